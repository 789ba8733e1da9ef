"""`optimal_origin_s`: the least that any merging of a run's own requests could send."""

from vodbed.domain.plan import Outcome, Plan, SchemePlan
from vodbed.domain.records import exact
from vodbed.models.optimal_merging import OptimalMerging
from vodbed.schemes.machinery.prefixes import prefix_in
from vodbed.schemes.mmerge import MMerge

MAX_PAIRS = 10_000_000
MAX_TRIPLES = 100_000_000


def add_optimum(plan: Plan, scheme_plan: SchemePlan, outcome: Outcome) -> None:
    """Only `mmerge` has one: other schemes wait, cache or share in ways that could beat it."""
    found = (
        _optimum(plan, scheme_plan, outcome) if scheme_plan.choice.scheme == MMerge.name else None
    )
    if isinstance(found, str):
        outcome.notes.append(f"`optimal_origin_s` is empty, because {found}.")
    outcome.summary["optimal_origin_s"] = None if isinstance(found, str) else found


def _optimum(plan: Plan, scheme_plan: SchemePlan, outcome: Outcome) -> float | str:
    """Each proxy merges alone, with its own prefixes."""
    videos, viewers = plan.experiment.videos, outcome.tables["viewers"]
    lengths = viewers["video"].map({video.index + 1: exact(video.duration) for video in videos})
    if (viewers["start_s"] > 0).any() or (viewers["end_s"] < lengths).any():
        return "it is known only for viewers who watch from start to end"
    if any(setup.revisions for setup in scheme_plan.proxies):
        return "the prefixes change during the run"
    times, problems = viewers["time_s"].to_numpy(), []
    groups = viewers.groupby([viewers["proxy"] - 1, viewers["video"] - 1]).indices
    for (proxy, index), rows in groups.items():
        video, settings = videos[index], scheme_plan.proxies[proxy].settings[index]
        problems.append(OptimalMerging(times[rows], video.duration, prefix_in(settings, video)))
    for name, most in ("pairs", MAX_PAIRS), ("triples", MAX_TRIPLES):
        if sum(getattr(problem, name) for problem in problems) > most:
            return (
                f"over {most:,} {name} of requests could share a stream. A shorter workload or a "
                "lower rate has fewer"
            )
    return round(sum(problem.origin_seconds() for problem in problems), 6)
