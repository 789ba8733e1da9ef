"""The models of periodic broadcast and of `lru`, against known values and the simulator."""

from dataclasses import replace
from math import log1p
from pathlib import Path

import numpy as np
import pytest
from helpers import builders

from vodbed.analytic.engine import model
from vodbed.domain.errors import InputError
from vodbed.domain.records import ProxySetup
from vodbed.models.broadcast import BROADCASTS, Broadcast, series
from vodbed.models.che import characteristic_time, miss_chances
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.simulation.cold_start import STILL_FILLING
from vodbed.simulation.engine import simulate
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document


def planned(scheme, videos=1, proxies=1, rate="0.2/s", duration="20000s", workload=(), **more):
    document = {
        "media": {"videos": videos, "duration": "100s"},
        "topology": {"proxies": proxies},
        "workload": {"rate": rate, "duration": duration, "zipf_theta": 0.2, **dict(workload)},
        "schemes": [scheme],
        **more,
    }
    return make_plan(load_document(document, Path(), "test").points[0].experiment)


def both(plan):
    return next(model(plan)).summary, next(simulate(plan)).summary


@pytest.mark.parametrize(
    ("name", "wait"), [("staggered", 1028.6), ("skyscraper", 184.6), ("fast-broadcast", 56.69)]
)
def test_the_longest_wait_of_seven_channels(name, wait):
    formula = Broadcast(name, 7, 7200, np.ones(1), np.zeros(1)).longest_wait
    scheme = builders.choice(name, channels=7, prefix=0.0)
    plan = builders.plan([0.001], scheme, catalogue=builders.videos(duration=7200.0))
    waited = next(simulate(plan)).summary["startup_max_s"]
    assert [formula, waited] == pytest.approx([wait] * 2, rel=2e-4)
    assert log1p(7200 / waited) < 7


def test_the_skyscraper_series():
    lengths = [1, 2, 2, 5, 5, 12, 12, 25, 25, 52, 52, 105]
    assert series("skyscraper", 12)[0].tolist() == lengths
    assert [each for each, _ in load_scheme("skyscraper").origin_half.segments(12)] == lengths


@pytest.mark.parametrize("name", BROADCASTS)
def test_the_closed_forms_hold_on_a_backbone_with_unequal_prefixes(name):
    scheme = {"scheme": name, "channels": 4, "prefix": "2s"}
    more = {"topology": "backbone", "network": {"tree": "shortest-path"}, "cost": {"client": 0.3}}
    plan = planned(scheme, rate="0.02/s", duration="15000s", **more)
    setups = [
        ProxySetup(({"channels": 4, "prefix": [2.0, 2.0, 30.0, 100.0][proxy % 4]},))
        for proxy in range(len(plan.rates))
    ]
    plan = replace(plan, schemes=(replace(plan.schemes[0], proxies=tuple(setups)),))
    formula, simulated = both(plan)
    assert formula["model"] == "exact"
    assert [formula["origin_rate"], simulated["origin_rate"]] == pytest.approx([4, 4], rel=1e-5)
    for column in ("wan_rate", "client_rate", "backbone_bps", "cost", "startup_mean_s"):
        assert formula[column] == pytest.approx(simulated[column], rel=0.04), column
    assert formula["join_rate"] == pytest.approx(simulated["joins"] / 15000, rel=0.04)
    assert formula["bound_rate"] < 4


@pytest.mark.parametrize(
    ("cache", "prefixes", "streams", "wait"),
    [("50%", [100, 12.5, 12.5], 6, 0), ("20%", [12.5] * 3, 9, 0), ("2%", [2] * 3, 9, 12)],
)
def test_auto_ends_the_wait_and_then_caches_whole_videos(cache, prefixes, streams, wait):
    scheme = {"scheme": "fast-broadcast", "channels": 3, "prefix": "auto"}
    outcome = next(simulate(planned(scheme, videos=3, duration="1000s", cache=cache)))
    assert list(outcome.tables["settings"]["prefix"]) == pytest.approx(prefixes, abs=1e-4)
    assert outcome.summary["origin_rate"] == pytest.approx(streams, rel=1e-5)
    assert 0.95 * wait <= outcome.summary["startup_max_s"] <= wait * 1.0001


@pytest.mark.parametrize("channels", [30, 10**9])
def test_too_many_channels_are_refused(channels):
    with pytest.raises(InputError, match="channels"):
        planned({"scheme": "fast-broadcast", "channels": channels})


def test_che_gives_the_known_hit_ratio():
    rates = np.arange(1, 1001) ** -0.8
    misses = miss_chances(rates, characteristic_time(rates, np.ones(1000), 100))
    assert 1 - np.average(misses, weights=rates) == pytest.approx(0.3778, abs=5e-5)


def test_che_is_labelled_an_approximation():
    row = next(model(planned("lru", videos=50, cache="20%"))).summary
    assert (row["model"], round(row["origin_rate"], 2)) == ("approximate", 12.25)


@pytest.mark.parametrize("viewers", [{}, {"viewers": {"leave": "1/min"}}])
def test_che_is_near_the_simulator(viewers):
    scheme = {"scheme": "lru", "segment": "20s"}
    plan = planned(scheme, videos=50, duration="40000s", workload=viewers, cache="20%")
    formula, simulated = both(plan)
    for column in ("origin_rate", "client_rate", "backbone_bps", "cost", "cache_mean_bytes"):
        assert formula[column] == pytest.approx(simulated[column], rel=0.04), column


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"cache": "2%"}, "a cache holds fewer than 10 of the largest video"),
        ({"cache": "20%", "workload": {"viewers": {"seek": "1/min"}}}, "viewers pause or seek"),
    ],
)
def test_lru_is_simulated_where_che_does_not_hold_and_the_note_says_why(more, reason):
    outcome = next(model(planned({"scheme": "lru", "segment": "50s"}, 50, rate="0.02/s", **more)))
    assert outcome.summary["model"] == "simulated"
    assert f"Che's approximation does not apply, because {reason}." in " ".join(outcome.notes)


@pytest.mark.parametrize(("duration", "warned"), [("1500s", True), ("30000s", False)])
def test_the_warm_up_waits_for_the_cache_to_fill_or_a_note_says_so(duration, warned):
    scheme = {"scheme": "lru", "segment": "100s"}
    plan = planned(scheme, videos=500, duration=duration, cache="80%")
    outcome = next(simulate(plan))
    assert (STILL_FILLING in outcome.notes) == warned
    assert any("lowers its savings" in note for note in outcome.notes)
    ratio = outcome.summary["origin_rate"] / next(model(plan)).summary["origin_rate"]
    assert ratio > 2 if warned else ratio == pytest.approx(1, abs=0.15)


def test_too_many_segments_are_refused():
    with pytest.raises(InputError, match="make `segment` at least"):
        planned({"scheme": "lru", "segment": "10ms"})
