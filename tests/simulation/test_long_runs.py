"""Long Poisson runs against reference rates and the closed forms.

Times are in minutes, which the simulator takes for seconds. With this many comparisons some would
fall outside a 95% interval by chance, so each is given a 99.99% one: 2.35 times as wide.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers.builders import choice, plan, videos

from vodbed.simulation.engine import simulate_scheme

WIDER = 2.35


def long_run(entry, length, rate, proxies=1, requests=6000):
    random = np.random.default_rng(1)
    duration = max(requests / (rate * proxies), 22 * length)
    count = random.poisson(rate * proxies * duration)
    table = pd.DataFrame(
        {
            "id": range(count),
            "time": np.sort(random.uniform(0, duration, count)),
            "proxy": random.integers(proxies, size=count),
            "video": 0,
            "viewer": range(count),
            "action": "play",
            "position": 0.0,
        }
    )
    planned = plan([1], entry, proxies=proxies, catalogue=videos(duration=length))
    planned = replace(planned, requests=table, duration=duration, rates=np.full((proxies, 1), rate))
    return simulate_scheme(planned, planned.schemes[0]).summary


def assert_agrees(summary, **references):
    for place in ("origin", "wan", "client"):
        rate = summary[f"{place}_rate"]
        half_width = summary[f"{place}_rate_high"] - rate
        assert half_width < 0.06 * rate
        # References have four digits, and a saturated scheme has an interval of no width.
        allowed = WIDER * half_width + 4e-4 * rate
        for expected in (references.get(place), summary[f"model_{place}_rate"]):
            assert expected is None or abs(rate - expected) <= allowed, place


@pytest.mark.parametrize(
    ("scheme", "proxies", "rate", "prefix", "threshold", "references"),
    [
        ("mpatch", 1, 0.05, 10, 40, {"origin": 2.208, "client": 2.667}),
        ("mpatch", 1, 0.5, 10, 20, {"origin": 6.136, "client": 10}),
        ("mpatch", 1, 0.5, 20, 10, {"origin": 8.333, "client": 12.083}),
        ("mpatch", 1, 2, 0, 10, {"origin": 20.952, "client": 20.952}),
        ("upatch", 1, 0.05, 10, 40, {"origin": 2.208, "client": 6}),
        ("upatch", 1, 0.5, 20, 10, {"origin": 8.333, "client": 60}),
        ("sbatch", 1, 0.5, 10, 0, {"origin": 9.167, "client": 60}),
        ("sbatch", 1, 2, 0, 0, {"origin": 240}),
        ("unicast", 1, 0.5, 10, 0, {"origin": 55, "client": 60}),
        ("mmpatch-baseline", 4, 0.05, 10, 30, {"origin": 4.286, "wan": 13.714, "client": 13.233}),
        ("mmpatch-baseline", 100, 0.1, 1, 3, {"origin": 44.839, "wan": 3845.161}),
        ("mmpatch-dynamic", 4, 0.05, 10, 30, {"origin": 4.286, "wan": 11.336, "client": 13.233}),
        ("mmpatch-dynamic", 4, 0.5, 5, 10, {"origin": 13.333, "wan": 45.936, "client": 54.459}),
        ("mmpatch-dynamic", 4, 0.02, 20, 10, {"origin": 4.444, "wan": 6.861, "client": 8.295}),
        ("mmpatch-dynamic", 100, 0.1, 1, 3, {"wan": 1024.750, "client": 1034.681}),
        ("mmpatch-buffered", 4, 0.05, 10, 30, {}),
    ],
)
def test_patching(scheme, proxies, rate, prefix, threshold, references):
    settings = {"prefix": prefix, **({"threshold": threshold} if threshold else {})}
    summary = long_run(choice(scheme, **settings), 120, rate, proxies)
    assert summary["bound_rate"] < summary["model_origin_rate"]
    assert_agrees(summary, **references)


POINTS = [(1, 10, 0.25), (1, 40, 0.25), (10, 2, 0.02)]
BATCH_RATES = {
    "obp": (7.0358, 6.0957, 1.2697),
    "prefix-batch": (6.9670, 6.0732, 1.1367),
    "patch-cache": (6.7004, 3.3004, 1.1323),
    "ring-cache": (6.4429, 2.6197, 1.0840),
    "bpc": (6.6641, 2.8409, 1.2653),
    "abpc": (6.5118, 2.6422, 1.2171),
    "abpc restarted": (6.3037, 2.6140, 1.1436),
}
HELD_MINUTES = {"patch-cache": (4.32, 28.11, 11.64), "ring-cache": (47.26, 71.49, 25.88)}


@pytest.mark.parametrize("point", range(len(POINTS)))
@pytest.mark.parametrize("name", BATCH_RATES)
def test_batch_patching(name, point):
    slot, slots, rate = POINTS[point]
    scheme, _, grid = name.partition(" ")
    settings = {"slot": slot, "window": slot * slots, "grid": grid or "fixed"}
    if scheme in ("prefix-batch", "patch-cache", "ring-cache"):
        settings["prefix"] = slot
    summary = long_run(choice(scheme, **settings), 90, rate)
    assert summary["model_origin_rate"] is not None
    assert_agrees(summary, origin=BATCH_RATES[name][point])
    if name in HELD_MINUTES:
        held = summary["cache_mean_bytes"] / videos()[0].bytes_before(1)
        assert held == pytest.approx(HELD_MINUTES[name][point], rel=0.03)


@pytest.mark.parametrize(
    ("load", "origin", "client"), [(1, 0.615, 0.711), (10, 2.24, 2.96), (100, 4.13, 7.09)]
)
def test_merging(load, origin, client):
    summary = long_run(choice("mmerge", prefix=12), 120, load / 120)
    assert summary["model_origin_rate"] is None
    assert summary["bound_rate"] < summary["origin_rate_high"]
    assert_agrees(summary, origin=origin, client=client)
