"""The requests on which `auto` tries settings out: a small experiment that stands for the real one.

A random workload is drawn afresh, so that settings are never fitted to the requests that are then
measured. A log has no other requests, and is used as it is. A sample that would be too large keeps
evenly spaced stretches of time and then, if that is not enough, only some of the videos.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from vodbed.domain.experiment import RandomWorkload
from vodbed.domain.plan import Outline, Plan
from vodbed.models.rates import Indices
from vodbed.planning.demand import changes_with_time, habits_of
from vodbed.planning.entry import Entry
from vodbed.workload.draw import draw

if TYPE_CHECKING:
    import pandas as pd

MOST_REQUESTS = 12_000
_FEWEST_REQUESTS, _ENOUGH_REQUESTS = 750, 3_000
_FEWEST_LENGTHS, _ENOUGH_LENGTHS = 8, 20  # of the longest video, so that both ends matter little
_STRETCH_LENGTHS = 3
_FEWEST_STRETCHES = 6
_FEWEST_VIDEOS = 5
_MOST_DRAWS = 20
_MOST_DRAWN = 2_000_000
_UNMEASURED_REPEAT = 0  # measured repeats count from 1


def sample_of(plan: Plan | Outline, entry: Entry, proxies: Indices, number: int) -> Plan | None:
    """A plan for these proxies, whose experiment has this one scheme. None if it cannot be small.

    Each `number` draws other requests. The experiment's workload and topology are left whole, and
    do not describe the sample.
    """
    experiment, rates = plan.experiment, plan.rates[proxies]
    longest = max(video.duration for video in experiment.videos)
    if isinstance(experiment.workload, RandomWorkload):
        drawn = _drawn(plan, experiment.workload, proxies, longest, number)
        if drawn is None:
            return None
        requests, duration = drawn
    else:
        assert isinstance(plan, Plan)  # a log is always read
        requests, duration = _only(plan.requests, "proxy", proxies), plan.duration
    requests = _some_stretches(requests, duration, _STRETCH_LENGTHS * longest)

    kept = _some_videos(requests, np.argsort(-rates.sum(axis=0), kind="stable"))
    if kept is None:
        return None
    requests = _only(requests, "video", kept)
    videos = tuple(replace(experiment.videos[old], index=new) for new, old in enumerate(kept))
    caches = entry.capacities[proxies]
    if len(kept) < len(experiment.videos):
        # The least prefixes of the sampled videos must still fit, so only the rest is scaled.
        library = entry.library
        least = library.prefix_bytes(library.all, entry.floors) * entry.caches_head
        share = library.sizes[kept].sum() / library.sizes.sum()
        caches = least[kept].sum() + np.maximum(caches - least.sum(), 0) * share
    choice = replace(entry.choice, cache=tuple(caches.tolist()), grain=entry.grain)
    smaller = replace(experiment, videos=videos, schemes=(choice,))
    return Plan(smaller, _UNMEASURED_REPEAT, requests, duration, rates[:, kept], ())


def _drawn(
    plan: Plan | Outline, workload: RandomWorkload, proxies: Indices, longest: float, number: int
) -> tuple[pd.DataFrame, float] | None:
    """Steady demand is drawn once, for long enough. Other demand is drawn whole, several times."""
    rate = float(plan.rates[proxies].sum()) or 1 / workload.duration
    wanted = float(np.clip(4 * rate * workload.duration, _FEWEST_REQUESTS, _ENOUGH_REQUESTS))
    duration, draws = workload.duration, 1
    overtime = 0.0  # in which the last viewers go on pausing and leaving
    if changes_with_time(workload):
        draws = min(ceil(wanted / (rate * duration)), _MOST_DRAWS)
    else:
        lengths = np.clip(MOST_REQUESTS / 2 / rate / longest, _FEWEST_LENGTHS, _ENOUGH_LENGTHS)
        duration = max(wanted / rate, float(lengths) * longest)
        overtime = longest if habits_of(workload) else 0.0
        workload = RandomWorkload(
            duration + overtime, workload.demands, interaction=workload.interaction
        )
    if rate * duration > _MOST_DRAWN:
        return None
    # Each proxy has its own random stream, so copies of the proxies are independent draws.
    demands = tuple(workload.demands[proxy] for proxy in proxies) * draws
    copies = replace(
        plan.experiment,
        seed=plan.experiment.seed + number,
        workload=replace(workload, demands=demands),
    )
    requests = draw(copies, _UNMEASURED_REPEAT).requests
    if overtime:
        requests = requests[requests.groupby("viewer")["time"].transform("min") <= duration]
    copy, proxy = np.divmod(requests["proxy"].to_numpy(), len(proxies))
    period = duration + 3 * longest  # one draw's streams have ended before the next begins
    requests = requests.assign(proxy=proxy, time=requests["time"] + copy * period)
    return requests.sort_values("time", kind="stable"), duration + (draws - 1) * period


def _some_stretches(requests: pd.DataFrame, duration: float, length: float) -> pd.DataFrame:
    """Every n-th stretch of that length, moved up to follow the one before."""
    every = min(ceil(len(requests) / MOST_REQUESTS), int(duration / length / _FEWEST_STRETCHES))
    if every <= 1:
        return requests
    began = requests.groupby("viewer")["time"].transform("min")
    stretch = began // length
    moved = requests.assign(time=requests["time"] - (stretch - stretch // every) * length)
    return moved[stretch % every == every // 2].sort_values("time", kind="stable")


def _some_videos(requests: pd.DataFrame, by_popularity: Indices) -> Indices | None:
    """All videos, or else as many as fit, evenly spaced in popularity."""
    total = len(by_popularity)
    counts = np.bincount(requests["video"], minlength=total)
    for count in range(total, min(total, _FEWEST_VIDEOS) - 1, -1):
        kept = by_popularity[((np.arange(count) + 0.5) * total / count).astype(np.intp)]
        if counts[kept].sum() <= MOST_REQUESTS * (2 if count <= _FEWEST_VIDEOS else 1.25):
            return np.sort(kept)
    return None


def _only(requests: pd.DataFrame, column: str, kept: Indices) -> pd.DataFrame:
    """The rows of those proxies or videos, which are in order and are numbered again from 0."""
    rows = requests[requests[column].isin(kept)]
    return rows.assign(**{column: np.searchsorted(kept, rows[column])})
