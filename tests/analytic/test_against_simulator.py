"""Closed forms against the simulator, where the audit has no figures.

Videos differ in rate and are no multiple of the slot. Proxies differ in demand and prefix, and one
never asks for the second video.
"""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd
import pytest
from helpers import builders

import vodbed
from vodbed.domain.experiment import Cost, Demand, RandomWorkload, SchemeChoice
from vodbed.domain.video import Video
from vodbed.models.batch_patching import ABPC, BPC, PatchCache
from vodbed.planning.closed_form import closed_form_rates
from vodbed.simulation import steady
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.occupancy import Occupancy
from vodbed.simulation.planner import make_plan
from vodbed.simulation.rows import part_of, pieces_of
from vodbed.simulation.traffic import Traffic, last_end

VIDEOS = (Video(0, "long", 97.0, 2e5), Video(1, "short", 41.0, 5e5))
DEMANDS = (Demand(0.1, (0.7, 0.3)), *[Demand(0.04, (0.3, 0.7))] * 2, Demand(0.04, (1.0, 0.0)))
SLOTS = {"slot": 7.0, "window": 30.0}
UNEQUAL = {"prefix": "auto", "threshold": 35.0}
CACHES = (3.1e6, 3e5, 1e6, 1e5)


def planned(scheme, parameters, duration, cache=None, cost=None):
    experiment = builders.experiment(
        SchemeChoice(scheme, scheme, parameters, cache, "proportional"),
        proxies=4,
        catalogue=VIDEOS,
        workload=RandomWorkload(duration, DEMANDS),
        cost=cost or Cost(1.0, 0.3),
    )
    plan = make_plan(experiment)
    return plan, plan.schemes[0]


def with_capacities(scheme_plan, capacities):
    pairs = zip(scheme_plan.proxies, capacities, strict=True)
    return replace(scheme_plan, proxies=tuple(replace(s, capacity=c) for s, c in pairs))


@pytest.mark.parametrize(
    ("scheme", "parameters", "cost"),
    [
        ("unicast", {"prefix": "auto"}, None),
        ("sbatch", {"prefix": "auto"}, None),
        ("upatch", UNEQUAL, None),
        ("mpatch", UNEQUAL, None),
        ("mmpatch-baseline", UNEQUAL, Cost(1.0, 0.3, beta=0.6)),
        ("mmpatch-dynamic", UNEQUAL, Cost(1.0, 0.0, exponent=0.5)),
        ("mmpatch-buffered", UNEQUAL, Cost(2.0, 0.1, beta=0.4)),
        ("batching", {"slot": 7.0}, None),
        ("obp", SLOTS, None),
        ("prefix-batch", SLOTS, None),
        ("patch-cache", SLOTS, None),
        ("ring-cache", SLOTS, None),
        ("bpc", SLOTS, None),
        ("bpc", {**SLOTS, "grid": "restarted"}, None),
        ("abpc", SLOTS, None),
        ("abpc", {**SLOTS, "grid": "restarted"}, None),
    ],
)
def test_every_measure_is_within_four_standard_errors(scheme, parameters, cost):
    cache = CACHES if "prefix" in parameters else None
    plan, scheme_plan = planned(scheme, parameters, 60_000.0, cache, cost)
    scheme_plan = with_capacities(scheme_plan, [inf] * 4)
    exact = closed_form_rates(plan, scheme_plan)
    trace = simulate_trace(plan, scheme_plan)
    traffic = Traffic.of(trace, VIDEOS)
    span = steady.span_of(plan)
    edges = np.linspace(span.start, span.end, 31)
    width = edges[1] - edges[0]
    whole = part_of(pieces_of(trace, range(len(trace.proxies))))
    end = max(last_end(traffic.streams), plan.duration)
    occupancy = Occupancy([whole.holds], VIDEOS, traffic.scenes, end)
    batches = {
        "cost": traffic.priced(plan.experiment.cost).seconds_by_bin(edges) / width,
        "cache_mean_bytes": occupancy.means(edges),
    }
    for place in "origin", "wan", "client":
        batches[f"{place}_rate"] = getattr(traffic, place).seconds_by_bin(edges) / width
        batches[f"{place}_bps"] = getattr(traffic, place).bytes_by_bin(edges) * 8 / width
    for column, means in batches.items():
        margin = 4 * means.std(ddof=1) / len(means) ** 0.5
        assert margin <= 0.06 * means.mean(), column
        assert exact[column] == pytest.approx(means.mean(), abs=margin + 1e-6), column
    waits = pd.Series(whole.viewers["wait_s"])
    assert exact["startup_mean_s"] == pytest.approx(waits.mean(), abs=4 * waits.sem() + 1e-6)
    joins = exact["join_rate"] * plan.duration
    assert len(traffic.members) == pytest.approx(joins, abs=3 * joins**0.5)


@pytest.mark.parametrize("scheme", ["patch-cache", "ring-cache", "bpc", "abpc", "mmpatch-buffered"])
def test_the_smallest_cache_with_a_closed_form_never_binds(scheme):
    parameters = {"prefix": 5.0, "threshold": 35.0} if "mm" in scheme else {**SLOTS, "slot": 5.0}
    plan, unlimited = planned(scheme, parameters, 6000.0)
    low, high = 0, 5_000_000
    while high - low > 1000:
        middle = (low + high) // 2
        described = closed_form_rates(plan, with_capacities(unlimited, [middle] * 4))
        low, high = (low, middle) if described else (middle, high)

    def origin_seconds(capacity):
        return simulate_scheme(plan, with_capacities(unlimited, [capacity] * 4)).summary["origin_s"]

    assert origin_seconds(high) == origin_seconds(inf) < origin_seconds(high / 6 + 450_000)


def test_a_small_cache_does_not_make_bpc_dearer_than_keeping_nothing(tmp_path):
    document = {"topology": {"proxies": 2}, "media": {"videos": 5}, "cache": "20%"}
    document["schemes"] = ["obp", "bpc", "abpc"]
    obp, *caching = vodbed.simulate(document, tmp_path, report=False).summary["origin_s"]
    assert max(caching) <= obp


@pytest.mark.parametrize(
    ("scheme", "model", "cache"),
    [("patch-cache", PatchCache, "10%"), ("bpc", BPC, "0%"), ("abpc", ABPC, "0%")],
)
def test_the_cost_without_room_is_what_the_allocator_expects(tmp_path, scheme, model, cache):
    """The rate is high, so that refetching for each viewer and for each batch differ."""
    document = {
        "topology": {"proxies": 1},
        "workload": {"rate": "30/min", "duration": "4h"},
        "schemes": [{"scheme": scheme, "slot": "10s", "window": "30s", "cache": cache}],
    }
    (simulated,) = vodbed.simulate(document, tmp_path, report=False).summary["origin_rate"]
    assert simulated == pytest.approx(model(no_room=True).rates(100, 0.5, 10, 30).origin, rel=0.04)


def test_the_model_of_a_short_log_saves_what_the_simulator_does(tmp_path):
    (tmp_path / "log.csv").write_text("time\n0\n4\n25\n")
    schemes = ["unicast", {"scheme": "mpatch", "prefix": "10s", "threshold": "30s"}]
    document = {"topology": {"proxies": 1}, "workload": {"log": str(tmp_path / "log.csv")}}
    summary = vodbed.model({**document, "schemes": schemes}, tmp_path / "out", report=False).summary
    assert summary["saving"][1] == pytest.approx(1 - 105 / 300)
