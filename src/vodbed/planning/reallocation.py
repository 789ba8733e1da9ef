"""Allocates the cache again each period, knowing only the requests seen by then."""

from dataclasses import replace
from math import ceil

import numpy as np

from vodbed.domain.experiment import Experiment, RandomWorkload
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Settings
from vodbed.models.rates import Floats
from vodbed.planning.entry import Entry
from vodbed.planning.notes import caveats
from vodbed.planning.progress import UNWATCHED, Step
from vodbed.planning.quality import Quality
from vodbed.planning.resolve_auto import resolve

MOST_PERIODS = 1000
_OLD_WEIGHT = 0.5  # the weight of the old estimate beside the period just seen


def starting_rates(experiment: Experiment, mean_rates: Floats) -> Floats:
    """The declared demand. A log declares none, so all its videos start as equally popular."""
    if isinstance(experiment.workload, RandomWorkload):
        demands = experiment.workload.demands
        return np.array([np.multiply(demand.rate, demand.popularity) for demand in demands])
    return np.broadcast_to(mean_rates.mean(axis=1, keepdims=True), mean_rates.shape).copy()


def check_period(entry: Entry, period: float, duration: float) -> None:
    if duration / period > MOST_PERIODS:
        raise entry.error(
            f"`reallocate` would allocate the cache {ceil(duration / period):,} times, and the "
            f"limit is {MOST_PERIODS:,}: make it at least {ceil(duration / MOST_PERIODS):,} s"
        )


def with_revisions(
    plan: Plan, scheme_plan: SchemePlan, period: float, step: Step = UNWATCHED
) -> SchemePlan:
    entry = Entry(plan.experiment, scheme_plan.choice)
    estimate = starting_rates(plan.experiment, plan.rates)
    # Proxies that were declared identical pool their counts, and so stay identical.
    pools = np.arange(len(estimate))
    if isinstance(plan.experiment.workload, RandomWorkload):
        pools = np.unique(estimate, axis=0, return_inverse=True)[1].ravel()
    members = np.bincount(pools)
    plays = plan.requests[plan.requests["action"] == "play"]
    times, proxies, videos = (plays[column].to_numpy() for column in ("time", "proxy", "video"))

    current = [setup.settings for setup in scheme_plan.proxies]
    revisions: list[list[tuple[float, tuple[Settings, ...]]]] = [[] for _ in current]
    worst = Quality()
    first = 0
    periods = ceil(plan.duration / period - 1e-9)
    for number in range(1, periods):
        time = round(number * period, 6)
        last = int(np.searchsorted(times, time))
        counts = np.zeros((len(members), estimate.shape[1]))
        np.add.at(counts, (pools[proxies[first:last]], videos[first:last]), 1)
        seen = (counts / members[:, None] / period)[pools]
        estimate, first = _OLD_WEIGHT * estimate + (1 - _OLD_WEIGHT) * seen, last
        resolved = resolve(entry, estimate, step.part(number, periods))
        for proxy, settings in enumerate(resolved.proxies):
            if settings != current[proxy]:
                revisions[proxy].append((time, settings))
        current = resolved.proxies
        worst = max(worst, resolved.quality)
    setups = tuple(
        replace(setup, revisions=tuple(changes))
        for setup, changes in zip(scheme_plan.proxies, revisions, strict=True)
    )
    notes = dict.fromkeys([*scheme_plan.notes, *caveats(worst)])
    return replace(scheme_plan, proxies=setups, notes=tuple(notes))
