"""`lru` by Che's approximation, where that can be trusted."""

import numpy as np

from vodbed.domain.experiment import Experiment, RandomWorkload
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.models.che import characteristic_time, miss_chances
from vodbed.planning.closed_form import Row
from vodbed.planning.demand import demand_varies, unsteadiness
from vodbed.planning.library import Library
from vodbed.planning.segment_demand import SegmentDemand
from vodbed.routing.link_loads import routings_of
from vodbed.schemes.lru import LRU

NOTE = (
    "The figures are Che's approximation, for a cache that has been running for a long time. "
    "`vodbed simulate` checks them."
)
# A video's segments come and go together, so a cache of few videos is far from Che's average.
_FEWEST_VIDEOS = 10
_FEWEST_SEGMENTS = 2  # in τ: with less, many pass through because the others are being sent
_MOST_SEGMENTS = 5_000_000


def approximate_row(plan: Plan, scheme_plan: SchemePlan) -> Row | str | None:
    """The row, or why the approximation does not hold. None for another scheme."""
    if scheme_plan.choice.scheme != LRU.name:
        return None
    experiment, library = plan.experiment, Library(plan.experiment.videos)
    segment = float(scheme_plan.choice.parameters["segment"])
    if reason := _obstacle(experiment, library.lengths.sum() / segment):
        return reason
    demand = SegmentDemand(experiment, segment)
    weights = library.weights[demand.video]
    amounts = np.stack([demand.seconds, demand.sizes * 8, demand.seconds * weights])
    fetched, cached = [], 0.0  # by proxy: streams, bits per second and Wang's cost
    for setup, by_video in zip(scheme_plan.proxies, plan.rates, strict=True):
        rates = demand.rates(by_video)
        time = characteristic_time(rates, demand.sizes, setup.capacity)
        few_videos = setup.capacity + 1 < _FEWEST_VIDEOS * library.sizes.max()
        if time < np.inf and few_videos:
            return f"a cache holds fewer than {_FEWEST_VIDEOS} of the largest video"
        if time < _FEWEST_SEGMENTS * segment:
            return f"a segment stays in a cache for less than {_FEWEST_SEGMENTS} times its length"
        misses = miss_chances(rates, time)
        fetched.append(amounts @ (rates * misses))
        cached += float((1 - misses) @ demand.sizes)
    origin_rate, origin_bps, origin_cost = np.sum(fetched, axis=0).tolist()
    played = plan.rates.sum(axis=0)[demand.video] * demand.played
    client_rate, client_bps, client_cost = (amounts @ played).tolist()
    paths = routings_of(experiment.topology, experiment.emulation.tree or "shortest-path")[0].paths
    return {
        **dict.fromkeys(("origin_rate", "wan_rate"), origin_rate),
        **dict.fromkeys(("origin_bps", "wan_bps"), origin_bps),
        "client_rate": client_rate,
        "client_bps": client_bps,
        "backbone_bps": float(np.array(fetched)[:, 1] @ [len(path) for path in paths]),
        "cost": experiment.cost.server * origin_cost + experiment.cost.client * client_cost,
        "byte_hit_ratio": 1 - origin_bps / client_bps if client_bps else None,
        "cache_mean_bytes": cached,
        **dict.fromkeys(("startup_mean_s", "join_rate", "prefix_bytes", "blocking"), 0.0),
        "blocked": 0,
    }


def _obstacle(experiment: Experiment, segments: float) -> str | None:
    workload = experiment.workload
    if demand_varies(experiment):
        return unsteadiness(experiment)
    habits = workload.interaction if isinstance(workload, RandomWorkload) else None
    if habits and habits.pause_rate + habits.seek_rate > 0:
        return "viewers pause or seek"
    if experiment.emulation.fec:
        return "it leaves out parity"
    if segments > _MOST_SEGMENTS:
        return f"the catalogue has more than {_MOST_SEGMENTS:,} segments"
    return None
