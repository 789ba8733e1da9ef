"""`optimal_origin_s`: the least that any merging of a run's own requests could send."""

from collections.abc import Iterator, Sequence

import numpy as np

from vodbed.domain.plan import Outcome, Plan, SchemePlan
from vodbed.domain.records import exact
from vodbed.models.optimal_merging import OptimalMerging
from vodbed.schemes.machinery.prefixes import prefix_in
from vodbed.schemes.mmerge import MMerge
from vodbed.simulation.trace import Floats, Rows

MAX_PAIRS = 10_000_000
MAX_TRIPLES = 100_000_000


def add_optimum(
    plan: Plan, scheme_plan: SchemePlan, viewers: Sequence[Rows], outcome: Outcome
) -> None:
    """Only `mmerge` has one: other schemes wait, cache or share in ways that could beat it."""
    found = (
        _optimum(plan, scheme_plan, viewers) if scheme_plan.choice.scheme == MMerge.name else None
    )
    if isinstance(found, str):
        outcome.notes.append(f"`optimal_origin_s` is empty, because {found}.")
    outcome.summary["optimal_origin_s"] = None if isinstance(found, str) else found


def _optimum(plan: Plan, scheme_plan: SchemePlan, viewers: Sequence[Rows]) -> float | str:
    """Each proxy merges alone, with its own prefixes."""
    videos = plan.experiment.videos
    lengths = np.array([exact(video.duration) for video in videos])
    if any(
        (rows["start_s"] > 0).any() or (rows["end_s"] < lengths[rows["video"] - 1]).any()
        for rows in viewers
    ):
        return "it is known only for viewers who watch from start to end"
    if any(setup.revisions for setup in scheme_plan.proxies):
        return "the prefixes change during the run"
    problems = []
    for proxy, index, times in _by_proxy_and_video(viewers):
        video, settings = videos[index], scheme_plan.proxies[proxy].settings[index]
        problems.append(OptimalMerging(times, video.duration, prefix_in(settings, video)))
    for name, most in ("pairs", MAX_PAIRS), ("triples", MAX_TRIPLES):
        if sum(getattr(problem, name) for problem in problems) > most:
            return (
                f"over {most:,} {name} of requests could share a stream. A shorter workload or a "
                "lower rate has fewer"
            )
    return round(sum(problem.origin_seconds() for problem in problems), 6)


def _by_proxy_and_video(viewers: Sequence[Rows]) -> Iterator[tuple[int, int, Floats]]:
    """The times of each pair's requests. Each proxy's viewers are all in one of the arrays."""
    for rows in filter(len, viewers):
        order = np.lexsort((rows["video"], rows["proxy"]))
        proxy, video, times = (rows[name][order] for name in ("proxy", "video", "time_s"))
        firsts = np.flatnonzero(np.diff(proxy, prepend=0) | np.diff(video, prepend=0))
        for first, own in zip(firsts, np.split(times, firsts[1:]), strict=True):
            yield int(proxy[first]) - 1, int(video[first]) - 1, own
