"""Finds `auto` settings by simulation, where the formulas do not describe what happens.

The formulas' settings are the start. Adjustments to them are simulated on one sample of requests:
first a coarse grid, then ever smaller steps from the best points of the grid. The best few are then
compared on further samples. What must stay true:

- The result depends on the experiment alone. Work is counted in requests, never on a clock.
- The formulas' settings stay unless others are clearly cheaper.
- Settings that the scheme refuses, or with which it fails, are never chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import inf

import numpy as np

from vodbed.domain.errors import InputError, SchemeError
from vodbed.domain.experiment import RandomWorkload
from vodbed.domain.plan import Outline, Plan, SchemePlan
from vodbed.domain.records import ProxySetup
from vodbed.models.batch_patching import BPC, PatchCache
from vodbed.models.local import LocalModel
from vodbed.models.mmpatch import Variant
from vodbed.models.patching import Unicast
from vodbed.models.rates import Floats, Indices
from vodbed.models.registry import model_of
from vodbed.models.window import whole_slots
from vodbed.planning.adjustment import Adjustable, Adjustment
from vodbed.planning.demand import unsteadiness
from vodbed.planning.entry import Entry
from vodbed.planning.per_proxy import Allocation, PerProxyOptimizer
from vodbed.planning.progress import UNWATCHED, Step
from vodbed.planning.resolve_auto import as_settings, resolve
from vodbed.planning.sample import sample_of
from vodbed.schemes.mmerge import MMerge

Simulate = Callable[[Plan, SchemePlan], float]  # the cost of serving all of the plan's requests

MOST_WORK = 400_000  # simulated requests, for one scheme
_MANY_VIDEOS, _WORK_ON_MANY_VIDEOS = 1000, 150_000  # where proxies share the origin's multicasts
_MOST_GROUPS = 4  # of proxies, each with a search of its own
_SAMPLED_PROXIES = 3  # of a group, unless they share the origin's multicasts
_SAMPLES = 4
_FIRST_SAMPLE_SHARE = 0.8  # of the work
_FINALISTS = 4
_NEAR_ENOUGH = 0.02  # settings that are provably within this share of the best need no search
_LEAST_GAIN = 0.01
_LEAST_GAIN_ON_SOME_VIDEOS = 0.03
_LEAST_STEP_GAIN = 0.002
_PROMISING = 1.25  # times the best cost on the grid
_STEPS = (1.0, 0.5, 0.25, 0.125)


@dataclass
class Search:
    """What a search did. Costs are on the samples, scaled to the whole experiment."""

    reason: str
    allocations: list[Allocation]  # by proxy
    tried: int = 0
    requests: int = 0  # in the samples
    before: float = 0.0
    after: float = 0.0
    some_videos: bool = False  # a sample left videos out
    cut_short: bool = False  # by the limit on work
    too_large: bool = False  # some proxies had no sample small enough


def search(
    plan: Plan | Outline,
    entry: Entry,
    start: list[Allocation],
    simulate: Simulate,
    step: Step = UNWATCHED,
) -> Search | None:
    """None if the formulas' settings, `start`, need no search."""
    if not (entry.head_is_free or entry.span_is_free):
        return None
    proxies = np.arange(len(start))
    reason = _why_formulas_fail(plan, entry)
    if reason is None:
        reason, proxies = "the cache can run out of room", _short_of_room(plan, entry, start)
    if not entry.shares_multicasts:
        proxies = proxies[plan.rates[proxies].any(axis=1)]
    if not plan.rates[proxies].any():
        return None
    result = Search(reason, list(start))
    groups = _groups(plan, entry, proxies)
    is_large = entry.shares_multicasts and len(entry.floors) > _MANY_VIDEOS
    work = (_WORK_ON_MANY_VIDEOS if is_large else MOST_WORK) / len(groups)
    for index, (members, sampled) in enumerate(groups):
        watched = _reporting(simulate, step.part(index, len(groups)), work)
        costs = _finalists(plan, entry, start, sampled, watched, work, result)
        if not costs:
            continue
        before = costs[Adjustment()]
        best = min(costs, key=costs.__getitem__)
        starts = [start[proxy] for proxy in members]
        adjusted = _Proxies(entry, plan.rates[members], entry.capacities[members], starts)(best)
        least_gain = _LEAST_GAIN_ON_SOME_VIDEOS if result.some_videos else _LEAST_GAIN
        gains = costs[best] < before * (1 - least_gain) and _accepts(entry, adjusted)
        if gains:
            for proxy, allocation in zip(members, adjusted, strict=True):
                result.allocations[proxy] = allocation
        result.before += plan.rates[members].sum() * before
        result.after += plan.rates[members].sum() * (costs[best] if gains else before)
    return result


def _reporting(simulate: Simulate, step: Step, work: float) -> Simulate:
    """Progress is the share of the allowed work that is used, so most searches end early."""
    used = 0

    def reported(sample: Plan, scheme_plan: SchemePlan) -> float:
        nonlocal used
        step.reached(used / work)
        used += len(sample.requests) + sample.rates.size
        return simulate(sample, scheme_plan)

    return reported


def _finalists(
    plan: Plan | Outline,
    entry: Entry,
    start: list[Allocation],
    proxies: Indices,
    simulate: Simulate,
    work: float,
    result: Search,
) -> dict[Adjustment, float]:
    """The cost per request of no change and of the best few changes. Adds what it did to `result`.

    The cheapest of many on one sample is partly just lucky, so the best few get further samples.
    """
    draws = _SAMPLES if isinstance(plan.experiment.workload, RandomWorkload) else 1
    totals: dict[Adjustment, float] = {}
    requests = 0
    for number in range(draws):
        sample = sample_of(plan, entry, proxies, number)
        if sample is None:
            result.too_large |= not totals
            break
        some_videos = len(sample.experiment.videos) < len(plan.experiment.videos)
        allowed = work if totals or draws == 1 else work * _FIRST_SAMPLE_SHARE
        known = None if some_videos else [start[proxy] for proxy in proxies]
        trials = _Trials(sample, known, simulate, allowed)
        if trials.cost(Adjustment()) == inf:  # a scheme's mistake is for the engine to report
            result.too_large |= trials.cut_short and not totals
            break
        if not totals:
            totals = dict.fromkeys([Adjustment(), *trials.best(_FINALISTS)], 0.0)
            result.tried += trials.count
            result.some_videos |= some_videos
            result.cut_short |= trials.cut_short
        costs = {change: trials.cost(change) for change in totals}
        if number and trials.cut_short:
            break
        totals = {change: total + costs[change] for change, total in totals.items()}
        requests += len(sample.requests)
        work -= allowed - trials.work_left
    result.requests += requests
    return {change: total / max(requests, 1) for change, total in totals.items()}


def _why_formulas_fail(plan: Plan | Outline, entry: Entry) -> str | None:
    """A reason that holds for every proxy."""
    own = model_of(entry.choice.scheme, entry.choice.parameters)
    # Stream merging follows the lower bound closely enough to be allocated by it.
    if own is None and entry.scheme is not MMerge:
        return "this scheme has no closed form"
    if own is Variant.BUFFERED and entry.cache_is_short and len(plan.rates) > 1:
        return "the cache can run out of room for delay buffers"
    # Unicast's cost depends on how much is watched, and not on when.
    return None if isinstance(own, Unicast) else unsteadiness(plan.experiment)


def _short_of_room(plan: Plan | Outline, entry: Entry, start: list[Allocation]) -> Indices:
    """The proxies that might do better by risking a full cache."""
    model = entry.model
    if not (isinstance(model, LocalModel) and model.holds and entry.cache_is_short):
        return np.zeros(0, np.intp)
    firsts, kinds = _kinds(plan.rates, entry.capacities)
    short = []
    for proxy in firsts:
        optimizer = PerProxyOptimizer(entry, model, plan.rates[proxy], entry.capacities[proxy])
        least = optimizer.cost(optimizer.overbooked())
        short.append(optimizer.most_cost(start[proxy]) > least * (1 + _NEAR_ENOUGH))
    return np.flatnonzero(np.array(short)[kinds])


def _kinds(rates: Floats, capacities: Floats) -> tuple[Indices, Indices]:
    """The first proxy of each kind, in order of cache size and then rate, and each one's kind."""
    rows = np.column_stack([capacities, rates.sum(axis=1), rates])
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return firsts, kinds.ravel()


def _groups(plan: Plan | Outline, entry: Entry, proxies: Indices) -> list[tuple[Indices, Indices]]:
    """Proxies that get the same adjustment, and those of them that are simulated."""
    if entry.shares_multicasts:
        return [(proxies, proxies)]
    firsts, kinds = _kinds(plan.rates[proxies], entry.capacities[proxies])
    groups = []
    for part in np.array_split(np.arange(len(firsts)), min(len(firsts), _MOST_GROUPS)):
        pieces = np.array_split(part, min(len(part), _SAMPLED_PROXIES))
        sampled = firsts[[piece[len(piece) // 2] for piece in pieces]]
        groups.append((proxies[np.isin(kinds, part)], np.sort(proxies[sampled])))
    return groups


def _accepts(entry: Entry, allocations: list[Allocation]) -> bool:
    try:
        as_settings(entry, allocations)
    except (InputError, SchemeError):
        return False
    return True


class _Proxies:
    """Applies an adjustment to several proxies, working it out once for each kind."""

    def __init__(
        self, entry: Entry, rates: Floats, capacities: Floats, start: list[Allocation]
    ) -> None:
        firsts, self._kinds = _kinds(rates, capacities)
        self._each = [Adjustable(entry, rates[at], capacities[at], start[at]) for at in firsts]
        # Proxies that share multicasts must keep one threshold for each video.
        self._demands = [
            rates.sum(axis=0) if entry.shares_multicasts else rates[at] for at in firsts
        ]

    def __call__(self, change: Adjustment) -> list[Allocation]:
        pairs = zip(self._each, self._demands, strict=True)
        by_kind = [each.adjusted(change, demand) for each, demand in pairs]
        return [by_kind[kind] for kind in self._kinds]


class _Trials:
    """Simulates adjustments on one sample, until the allowed work is used up."""

    def __init__(
        self, sample: Plan, start: list[Allocation] | None, simulate: Simulate, work: float
    ) -> None:
        self.cut_short = False
        self._sample = sample
        self._entry = entry = Entry(
            sample.experiment, sample.experiment.schemes[0], sample.requests
        )
        if start is None:
            start = resolve(entry, sample.rates).allocations
        self._adjusted = _Proxies(entry, sample.rates, entry.capacities, start)
        self._simulate = simulate
        self.work_left = work
        self._costs: dict[bytes, float] = {}  # by settings, which many adjustments share
        self._changes: list[Adjustment] = []  # one for each of those

    @property
    def count(self) -> int:
        return len(self._costs)

    def best(self, count: int) -> list[Adjustment]:
        kept_for_steps = self.work_left / 2
        best_of_grid: dict[tuple[bool, float], tuple[float, Adjustment]] = {}
        for change in self._grid():
            if self.work_left < kept_for_steps:
                self.cut_short = True
                break
            family = change.overbooked, change.span_evenness
            cost = self.cost(change)
            if family not in best_of_grid or cost < best_of_grid[family][0]:
                best_of_grid[family] = cost, change
        ranked = sorted(best_of_grid.values(), key=lambda pair: pair[0])
        for cost, change in ranked[:2]:
            if cost <= _PROMISING * ranked[0][0]:
                self._descend(change)
        costs = dict(zip(self._changes, self._costs.values(), strict=True))
        return sorted(costs, key=costs.__getitem__)[:count]

    def cost(self, change: Adjustment) -> float:
        """Infinite for settings that fail, or that there is no work left for."""
        allocations = self._adjusted(change)
        key = b"".join(each.key for each in allocations)
        if key not in self._costs:
            work = self._work(allocations)
            if work > self.work_left:
                self.cut_short = True
                return inf
            self.work_left -= work
            self._costs[key] = self._simulated(allocations)
            self._changes.append(change)
        return self._costs[key]

    def _grid(self) -> Iterator[Adjustment]:
        """The likeliest come first, in case the work runs out."""
        entry = self._entry
        shares = (1.0, 0.5, 0.2) if entry.head_is_free and entry.may_hold else (1.0,)
        factors: tuple[float, ...] = (1.0,)
        if entry.span_is_free:
            factors = (1, 1 / 2, 1 / 4, 2, 1 / 8, 1 / 16) if entry.may_hold else (1, 1 / 2, 2)
        yield Adjustment()
        if entry.span_is_free:
            yield from (Adjustment(span_factor=factor) for factor in (1.5, 2.5))
        for factor, share, evenness in product(factors, shares, (0.0, 1.0)):
            yield Adjustment(True, share, evenness, factor, evenness)

    def _descend(self, change: Adjustment) -> None:
        for step in _STEPS:
            while True:
                enough = self.cost(change) * (1 - _LEAST_STEP_GAIN)
                nearby = self._neighbours(change, step)
                better = next((each for each in nearby if self.cost(each) < enough), None)
                if better is None:
                    break
                change = better

    def _neighbours(self, change: Adjustment, step: float) -> Iterator[Adjustment]:
        entry = self._entry
        for move in step, -step:
            if entry.span_is_free:
                yield replace(change, span_factor=change.span_factor * 2 ** (move / 2))
            if entry.head_is_free and entry.may_hold:
                yield replace(change, head_share=min(max(change.head_share + move / 4, 0), 1))
        if step >= 0.5:
            for move in step / 2, -step / 2:
                if entry.span_is_free:
                    yield replace(change, span_evenness=change.span_evenness + move)
                if entry.head_is_free:
                    yield replace(change, head_evenness=change.head_evenness + move)

    def _work(self, allocations: list[Allocation]) -> float:
        """In requests. Schemes that go through a window's segments at each batch count for more."""
        rates, model = self._sample.rates, self._entry.model
        slots_per_request = 0.0
        if isinstance(model, PatchCache | BPC) and rates.any():
            heads = np.array([each.heads for each in allocations])
            slots = whole_slots(np.array([each.spans for each in allocations]), heads)
            batches = np.minimum(rates, 1 / np.maximum(heads, 1e-9))
            slots_per_request = float((slots * batches).sum() / rates.sum())
        slots_as_slow_as_a_request = 15 if isinstance(model, PatchCache) else 200
        each = 1 + slots_per_request / slots_as_slow_as_a_request
        return len(self._sample.requests) * each + rates.size

    def _simulated(self, allocations: list[Allocation]) -> float:
        entry = self._entry
        try:
            settings = as_settings(entry, allocations)
            setups = tuple(map(ProxySetup, settings, entry.capacities.tolist()))
            return self._simulate(self._sample, SchemePlan(entry.choice, setups))
        except (InputError, SchemeError):
            return inf
