"""The way to make a plan: planning, with the simulator at hand to try `auto` settings out."""

from functools import partial

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Viewer
from vodbed.models.rates import tie_broken
from vodbed.planning import plan as planning


def total_cost(plan: Plan, scheme_plan: SchemePlan) -> float:
    """Of all the plan's requests. A blocked viewer costs a unicast, so blocking saves nothing."""
    # Most plans need no simulation, and `vodbed check` should not wait for the simulator to load.
    from vodbed.simulation.event_loop import collector_paused, simulate_trace
    from vodbed.simulation.traffic import Traffic

    videos, cost = plan.experiment.videos, tie_broken(plan.experiment.cost)
    with collector_paused():
        trace = simulate_trace(plan, scheme_plan)
        flows = Traffic.of(trace, videos).priced(cost)
    sent = flows.seconds
    blocked = sum(videos[each.video].size for each in trace.all(Viewer)[0] if each.blocked)
    mean_bitrate = sum(video.bitrate for video in videos) / len(videos)
    return sent + (cost.server + cost.client) * blocked * 8 / mean_bitrate


make_plan = partial(planning.make_plan, simulate=total_cost)
