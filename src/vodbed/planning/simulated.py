"""Stands in for a closed form by running the simulator."""

from dataclasses import replace

from vodbed.errors import InputError
from vodbed.experiment import RandomWorkload
from vodbed.plan import Plan, SchemePlan
from vodbed.planning.demand import changes_with_time
from vodbed.planning.plan import make_plan
from vodbed.simulation import steady
from vodbed.simulation.engine import measure
from vodbed.simulation.run import collector_paused, simulate_trace
from vodbed.simulation.traffic import Traffic
from vodbed.workload.requests import MAX_REQUESTS

_PLACES = ("origin", "wan", "client")
_ENOUGH_REQUESTS = 10_000
_ENOUGH_VIDEO_LENGTHS = 200
_PLENTY_OF_REQUESTS = 500_000


def simulated_row(plan: Plan, scheme_plan: SchemePlan) -> tuple[dict[str, float | None], str]:
    """The columns of `model`, and a sentence or two on how they were found."""
    plan = _with_requests(plan, scheme_plan)
    (scheme_plan,) = plan.schemes
    with collector_paused():
        trace = simulate_trace(plan, scheme_plan)
        summary = measure(plan, scheme_plan, trace).summary
    row = {key: None if isinstance(value, str) else value for key, value in summary.items()}
    total = {key: value or 0.0 for key, value in row.items()}
    method = f"The figures are from simulating {total['requests']:,} requests"
    if window := steady.window(plan, scheme_plan):
        method += f", as means from {window[0]:,.0f} s to {window[1]:,.0f} s."
        row["join_rate"] = total["joins"] / plan.duration
    else:
        traffic = Traffic(trace, plan.experiment.videos)
        end = steady.whole_span(plan)
        method += f". The workload is too short to settle, so they are totals over {end:,.0f} s."
        row |= {f"{place}_rate": total[f"{place}_s"] / end for place in _PLACES}
        row["cost"] = traffic.priced(plan.experiment.cost).seconds / end
        row["join_rate"] = total["joins"] / end
    for place in _PLACES:
        bitrate = 8 * total[f"{place}_bytes"] / (total[f"{place}_s"] or 1.0)
        row[f"{place}_bps"] = (row[f"{place}_rate"] or 0.0) * bitrate
    if total["blocked"]:
        method += f" {total['blocking']:.1%} of requests were blocked, which lowers every rate."
    return row, method


def _with_requests(plan: Plan, scheme_plan: SchemePlan) -> Plan:
    """A plan of this scheme alone, with its requests drawn."""
    choice, workload = scheme_plan.choice, plan.experiment.workload
    if isinstance(workload, RandomWorkload):
        if not (changes_with_time(workload) or choice.reallocate):
            workload = replace(workload, duration=_long_enough(plan, scheme_plan))
        expected = plan.rates.sum() * workload.duration
        if expected > MAX_REQUESTS:
            raise InputError(
                f"scheme {choice.label!r} has no closed form here, and simulating it would take "
                f"about {expected:,.0f} requests, over the limit of {MAX_REQUESTS:,}: lower the "
                "rate or the duration, or use fewer proxies"
            )
    experiment = replace(plan.experiment, workload=workload, schemes=(choice,))
    return make_plan(experiment, plan.repeat, settled=replace(plan, schemes=(scheme_plan,)))


def _long_enough(plan: Plan, scheme_plan: SchemePlan) -> float:
    """Steady demand has long-run rates whatever the workload's duration, so that is only a wish."""
    longest = max(video.duration for video in plan.experiment.videos)
    gap = 1 / (float(plan.rates.sum()) or 1.0)
    extra = min(_ENOUGH_REQUESTS * gap, _ENOUGH_VIDEO_LENGTHS * longest)
    wished = min(plan.duration, _PLENTY_OF_REQUESTS * gap)
    return max(steady.shortest_duration(plan, scheme_plan) + extra, wished)
