from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pandas as pd
import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Request
from vodbed.models.optimal_merging import OptimalMerging
from vodbed.simulation import optimum
from vodbed.simulation.engine import simulate_scheme

MMERGE = choice("mmerge", prefix=0.0)


def least(times, length, prefix=0.0):
    return OptimalMerging(np.array(times, float), length, prefix).origin_seconds()


def simulated(planned):
    return simulate_scheme(planned, planned.schemes[0])


def test_the_known_values():
    merging = [least(range(count), 1000) - 1000 for count in range(1, 13)]
    assert merging == [0, 1, 3, 6, 9, 13, 17, 21, 26, 31, 36, 41]
    assert least([0, 1, 3, 4, 9], 1000) == 1000 + 16
    assert (least(range(8), 15), least(range(14), 15)) == (36, 64)


@pytest.mark.parametrize(("load", "lengths", "streams"), [(10, 1000, 2.85), (100, 100, 6.76)])
def test_poisson_requests(load, lengths, streams):
    times = np.random.default_rng(1).exponential(100 / load, load * lengths).cumsum()
    assert least(times, 100) / times[-1] == pytest.approx(streams, rel=0.015)


def every_forest(times, length, prefix):
    """Each request's stream merges into any earlier one, or into none if it names itself."""
    for parents in product(*(range(index + 1) for index in range(len(times)))):
        last, total = list(times), 0
        for index in reversed(range(len(times))):
            parent = parents[index]
            last[parent] = max(last[parent], last[index])
            lasts = length if parent == index else 2 * last[index] - times[index] - times[parent]
            total += max(min(lasts, length) - prefix, 0)
        yield total


def test_no_forest_is_cheaper():
    random = Random(1)
    for _ in range(60):
        times = sorted(random.sample(range(random.choice([10, 40, 90])), 6))
        prefix = random.choice([0, 0, 3, 8, 20, 50])
        assert least(times, 50, prefix) == min(every_forest(times, 50, prefix))


def test_the_short_search_finds_what_the_full_one_does():
    """A prefix of a microsecond makes it try every split."""
    times = np.random.default_rng(2).integers(0, 900, 400)
    assert least(times, 100) == pytest.approx(least(times, 100, 1e-6), abs=1e-3)


def test_it_is_a_bound_for_mmerge_with_prefixes_proxies_and_videos():
    random, gaps = Random(3), []
    for _ in range(12):
        arrivals = [(random.randrange(300), *random.choices([0, 1], k=2)) for _ in range(60)]
        scheme = choice("mmerge", prefix=random.choice([0.0, 5.0, 30.0]))
        row = simulated(plan(arrivals, scheme, catalogue=videos(2))).summary
        gaps.append(row["origin_s"] / row["optimal_origin_s"] - 1)
    assert 0 <= min(gaps) < max(gaps) < 0.2


def test_proxies_do_not_merge_with_each_other():
    row = simulated(plan([(0, 0), (1, 1), (20, 1)], choice("mmerge", prefix=10.0))).summary
    assert row["optimal_origin_s"] == row["origin_s"] == 90 + 90 + 9


def test_other_schemes_have_none():
    assert simulated(plan([0, 1], choice("lru", segment=4))).summary["optimal_origin_s"] is None


def test_it_is_empty_beyond_its_limit(monkeypatch):
    monkeypatch.setattr(optimum, "MAX_PAIRS", 2)
    outcome = simulated(plan([0, 1, 2], MMERGE))
    assert outcome.summary["optimal_origin_s"] is None
    assert any("over 2 pairs" in note for note in outcome.notes)


@pytest.mark.parametrize(("leaves_at", "bound"), [(50.0, None), (100.0, 100)])
def test_it_is_empty_if_a_viewer_leaves_early(leaves_at, bound):
    requests = pd.DataFrame([Request(0, 0.0, 0, 0, 0), Request(1, leaves_at, 0, 0, 0, "leave")])
    row = simulated(replace(plan([leaves_at], MMERGE), requests=requests)).summary
    assert row["optimal_origin_s"] == bound
