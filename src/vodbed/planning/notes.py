"""What users should know of how a scheme's settings were found."""

from collections.abc import Iterator

import numpy as np

from vodbed.domain.experiment import LoggedWorkload
from vodbed.domain.plan import Outline, Plan
from vodbed.models.allocation.joint import MOST_GROUPS, MOST_PAIRINGS, MOST_UPDATES
from vodbed.models.allocation.rules import RULES
from vodbed.models.batch_patching import BPC, PatchCache, RingCache
from vodbed.models.bound import Ideal
from vodbed.models.mmpatch import Variant
from vodbed.models.registry import model_of
from vodbed.planning.demand import unsteadiness
from vodbed.planning.entry import Entry
from vodbed.planning.quality import Quality
from vodbed.planning.search import Search
from vodbed.schemes.machinery.registry import builtin_schemes


def notes_on(
    plan: Plan | Outline, entry: Entry, quality: Quality, searched: Search | None
) -> Iterator[str]:
    choice = entry.choice
    if searched and searched.requests:
        approximations = [_account_of(searched, plan)]
    else:
        approximations = [*_approximations(plan, entry), *caveats(quality)]
    if searched and searched.too_large:
        approximations.append(
            f"{'At some proxies there' if searched.requests else 'There'} are too many requests "
            "to try `auto` settings out by simulation, so they come from formulas. Sweep the "
            "settings to check them."
        )
    if quality.video_classes:
        approximations.append(
            f"The {len(entry.floors):,} videos were allocated as {quality.video_classes} classes "
            "of like demand, each video caching the same share as the others of its class. The "
            "prefixes may therefore miss the optimum."
        )
    yield from approximations
    if entry.head is None and np.isinf(entry.capacities).any():
        yield "No `cache` size is given, so the allocator may keep whole videos."
    elif entry.head is None and entry.allocator not in RULES and not approximations:
        alike = ", given that identical proxies cache alike" if quality.alike else ""
        yield f"The prefixes are optimal in grains of {entry.grain:g} s{alike}."
    if entry.window_is_one_slot:
        yield (
            f"With `allocator: {entry.allocator}` in a limited cache, `window: auto` is one slot, "
            "as in Verscheure's paper. A longer window may cost less."
        )
    if choice.reallocate and entry.head is not None:
        yield "`reallocate` does nothing for this scheme, since it has no `prefix: auto`."
    elif choice.reallocate and choice.reallocate >= plan.duration:
        yield "The workload ends before the first reallocation."
    sized = (np.isfinite(entry.capacities) & (entry.capacities > 0)).any()
    prefix_only = choice.scheme in builtin_schemes() and choice.scheme != Variant.BUFFERED
    if sized and prefix_only and choice.parameters.get("prefix") == 0:
        yield "The cache is unused, since the prefix is 0: give a prefix, or `prefix: auto`."


def caveats(quality: Quality) -> Iterator[str]:
    if quality.shortfall:
        yield (
            "The allocator's table was too large to keep whole, so the optimum may be up to "
            f"{100 * quality.shortfall:.2g}% cheaper. A larger `grain` shrinks the table."
        )
    if quality.heuristic_kinds:
        yield (
            f"The prefixes for these {quality.heuristic_kinds} kinds of proxy come from a "
            "heuristic, which starts from the best common allocation and may miss the optimum. "
            f"The exact table is limited to {MOST_GROUPS} kinds, {MOST_PAIRINGS:,} / kinds² "
            f"combinations of prefixes and {MOST_UPDATES:,} updates; a larger `grain` shrinks it."
        )


def _account_of(searched: Search, plan: Plan | Outline) -> str:
    logged = isinstance(plan.experiment.workload, LoggedWorkload)
    source = "of the log itself" if logged else "drawn apart from those that are measured"
    text = (
        f"The `auto` settings were found by simulation, because {searched.reason}. "
        f"{searched.tried:,} sets of settings were tried, the best of them on "
        f"{searched.requests:,} requests {source}"
        f"{', for a sample of the videos' if searched.some_videos else ''}. "
    )
    if searched.after < searched.before:
        gain = 1 - searched.after / searched.before
        text += f"On those, the best cost {gain:.1%} less than the settings from formulas."
    else:
        text += "None was clearly cheaper than the settings from formulas, so those were kept."
    if searched.cut_short:
        text += " The search reached its limit of work, so other settings may cost less."
    return text


def _approximations(plan: Plan | Outline, entry: Entry) -> Iterator[str]:
    """Why the formulas that chose the settings may not describe what happens."""
    choice, nearest = entry.choice, entry.model
    weighs_cost = entry.head is None and entry.allocator not in RULES
    if not weighs_cost and entry.span is not None:
        return
    own = model_of(choice.scheme, choice.parameters)
    if own is None:
        name = nearest if isinstance(nearest, Variant) else type(nearest).__name__
        basis = "perfect merging" if isinstance(nearest, Ideal) else f"the closed form of {name}"
        yield (
            f"This scheme has no closed form, so its `auto` settings are the best for {basis}. "
            "Others may suit it better."
        )
    elif own is Variant.BUFFERED and nearest is Variant.DYNAMIC:
        yield (
            "`prefix: auto` fills the cache and leaves little room for delay buffers, so the "
            "settings are those of mmpatch-dynamic. To see the buffers at work, give a prefix and "
            "a larger cache."
        )
    elif own is Variant.BUFFERED and entry.cache_is_short:
        yield "The thresholds are the best for a cache with room for every delay buffer."
    elif isinstance(own, RingCache) and entry.cache_is_short:
        yield (
            "The `auto` settings leave room for the mean size of the rings. Rings that do not fit "
            "cost more than the allocator expects, so these may not be the best settings."
        )
    elif isinstance(own, PatchCache | BPC) and entry.span is None and entry.cache_is_short:
        yield (
            "In a limited cache, the `auto` settings are those whose worst case costs least. "
            "Another `window` may cost less."
        )
    if unsteadiness(plan.experiment) and not (choice.reallocate and entry.head is None):
        note = "The `auto` settings are those for Poisson requests at the workload's mean rates"
        watched = weighs_cost and entry.viewing
        yield f"{note}, with prefixes weighed by how much is watched." if watched else f"{note}."
