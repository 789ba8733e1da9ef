"""Stands in for a closed form by running the simulator."""

from dataclasses import replace

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import RandomWorkload
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.planning.demand import changes_with_time
from vodbed.planning.segment_demand import fill_time, segment_of
from vodbed.simulation import steady
from vodbed.simulation.cold_start import STILL_FILLING
from vodbed.simulation.engine import measure
from vodbed.simulation.parts import simulate_parts
from vodbed.simulation.planner import make_plan
from vodbed.workload.requests import MAX_REQUESTS

_ENOUGH_REQUESTS = 10_000
_ENOUGH_VIDEO_LENGTHS = 200
_PLENTY_OF_REQUESTS = 500_000
_PLENTY_OF_SEGMENTS = 2_000_000  # requests for them


def simulated_row(plan: Plan, scheme_plan: SchemePlan) -> tuple[dict[str, float | None], str]:
    """The columns of `model`, and a sentence or two on how they were found."""
    plan = _with_requests(plan, scheme_plan)
    (scheme_plan,) = plan.schemes
    span = replace(steady.span_of(plan), has_rates=True)
    outcome = measure(plan, scheme_plan, simulate_parts(plan, scheme_plan), span)
    row = {
        key.replace("_mean_bps", "_bps"): None if isinstance(value, str) else value
        for key, value in outcome.summary.items()
    }
    total = {key: value or 0.0 for key, value in row.items()}
    row["join_rate"] = total["joins"] / (plan.duration if span.is_steady else span.end)
    method = f"The figures are from simulating {total['requests']:,} requests"
    if span.is_steady:
        method += f", as means from {span.start:,.0f} s to {span.end:,.0f} s."
    else:
        method += f", as totals over {span.end:,.0f} s."
    if total["blocked"]:
        method += f" {total['blocking']:.1%} of requests were blocked, which lowers every rate."
    if STILL_FILLING in outcome.notes:
        method += " The cache was still filling, so the rates are too high."
    return row, method


def _with_requests(plan: Plan, scheme_plan: SchemePlan) -> Plan:
    """A plan of this scheme alone, with its requests drawn."""
    choice, workload = scheme_plan.choice, plan.experiment.workload
    if isinstance(workload, RandomWorkload):
        if not changes_with_time(workload):
            workload = replace(workload, duration=_long_enough(plan, scheme_plan))
        expected = plan.rates.sum() * workload.duration
        if expected > MAX_REQUESTS:
            raise InputError(
                f"scheme {choice.label!r} has no closed form here, and simulating it would take "
                f"about {expected:,.0f} requests, over the limit of {MAX_REQUESTS:,}: lower the "
                "rate or the duration, or use fewer proxies"
            )
    experiment = replace(plan.experiment, workload=workload, schemes=(choice,))
    alone = replace(plan.only([choice.label]), schemes=(scheme_plan,))
    return replace(make_plan(experiment, plan.repeat, resolved=alone), set_aside=alone.set_aside)


def _long_enough(plan: Plan, scheme_plan: SchemePlan) -> float:
    """Steady demand has long-run rates whatever the workload's duration, so that is only a wish."""
    shortest = steady.shortest_duration(plan)
    if any(each.choice.reallocate for each in plan.compared):
        # How well a cache learns the demand depends on how long it is given.
        return max(plan.duration, shortest)
    longest = max(video.duration for video in plan.experiment.videos)
    gap = 1 / (float(plan.rates.sum()) or 1.0)
    extra = min(_ENOUGH_REQUESTS * gap, _ENOUGH_VIDEO_LENGTHS * longest)
    wished = min(plan.duration, _PLENTY_OF_REQUESTS * gap)
    if segment := segment_of(scheme_plan):
        most = _PLENTY_OF_SEGMENTS * segment / longest * gap
        return max(shortest, min(max(shortest + extra + 2 * fill_time(plan), wished), most))
    return max(shortest + extra, wished)
