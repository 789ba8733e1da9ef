"""The dynamic programmes against brute force, and the rules of thumb on cases done by hand."""

from itertools import product

import numpy as np
import pytest

from vodbed.models.allocation import knapsack
from vodbed.models.allocation.joint import JointTable
from vodbed.models.allocation.rules import SharedCache, proportional, trimming, whole_videos


def random_options(random, videos, whole_units):
    """Sizes and costs by video. Costs need not fall with size, nor smoothly."""
    counts = random.integers(1, 6, videos)
    steps = [random.integers(1, 4, n) if whole_units else random.uniform(0.1, 3, n) for n in counts]
    sizes = [1e6 * (each.cumsum() - each[0]) for each in steps]
    return sizes, [10 + random.uniform(-2, 0.5, n).cumsum() for n in counts]


def solve(sizes, costs, capacity):
    videos = np.repeat(np.arange(len(sizes)), list(map(len, sizes)))
    size, cost = np.concatenate(sizes), np.concatenate(costs)
    picks = knapsack.choose(videos, size, cost, capacity)
    assert list(videos[picks.options]) == list(range(len(sizes)))
    assert size[picks.options].sum() <= capacity
    return cost[picks.options].sum(), picks.shortfall


def brute_force(sizes, costs, capacity):
    fits = np.array([sum(each) <= capacity for each in product(*sizes)])
    return np.array([sum(each) for each in product(*costs)])[fits].min()


@pytest.mark.parametrize("whole_units", [True, False])
def test_one_cache_equals_brute_force(whole_units):
    random = np.random.default_rng(1)
    for _ in range(80):
        sizes, costs = random_options(random, random.integers(1, 7), whole_units)
        capacity = 1e6 * random.integers(0, 14)
        assert solve(sizes, costs, capacity) == (
            pytest.approx(brute_force(sizes, costs, capacity)),
            0,
        )


def test_a_table_cut_short_says_how_far_off_it_may_be(monkeypatch):
    random = np.random.default_rng(2)
    weights = random.uniform(1e6, 2e6, 14)
    sizes = [np.array([0, weight]) for weight in weights]
    costs = [np.array([weight, 0]) for weight in weights]
    best = brute_force(sizes, costs, 1e7)
    assert solve(sizes, costs, 1e7) == (pytest.approx(best), 0)
    monkeypatch.setattr(knapsack, "_MOST_UPDATES", 1)
    found, shortfall = solve(sizes, costs, 1e7)
    assert found * (1 - shortfall) <= best < found


def test_several_caches_equal_brute_force():
    random = np.random.default_rng(3)
    for trial in range(12):
        caches = 2 + trial % 2
        sizes = [[each[:3] for each in random_options(random, caches, trial % 3)[0]] for _ in "abc"]
        costs = [random.uniform(size=list(map(len, video))) for video in sizes]
        capacities = 1e6 * random.integers(0, 7, caches)

        def total(picks, sizes=sizes, costs=costs, capacities=capacities):
            used = np.sum([list(map(np.take, *pair)) for pair in zip(sizes, picks, strict=True)], 0)
            spent = sum(cost[tuple(pick)] for cost, pick in zip(costs, picks, strict=True))
            return spent if (used <= capacities).all() else np.inf

        best = min(map(total, product(*(np.ndindex(cost.shape) for cost in costs))))
        assert total(JointTable(sizes, capacities).choose(costs)) == pytest.approx(best)


def test_too_large_a_joint_table_is_refused_before_it_is_built():
    assert not JointTable([[np.arange(121.0)] * 2] * 100, [120, 120]).solvable
    assert not JointTable([[np.arange(20.0)] * 2] * 100, [2000, 2000]).solvable


def shelf(lengths, rates, seconds, floor=0.0, bytes_per_second=(1000,)):
    lengths = np.array(lengths, float)
    floors = np.minimum(floor, lengths)
    return SharedCache(
        lengths, np.array(rates, float), floors, 1.0, 1000 * seconds, lambda v: v * bytes_per_second
    )


def test_whole_videos_go_by_popularity_and_pass_over_what_does_not_fit():
    assert list(whole_videos(shelf([30, 80, 50, 10], [1, 3, 4, 0], 95))) == [30, 0, 50, 0]


def test_proportional_priority_weighs_size_and_popularity():
    assert list(proportional(shelf([100, 100, 50], [3, 1, 2], 50))) == [30, 10, 10]
    assert list(proportional(shelf([100, 100], [1, 1], 40, bytes_per_second=(3000, 1000)))) == [
        10,
        10,
    ]


def test_proportional_priority_passes_on_what_a_whole_video_cannot_use():
    assert list(proportional(shelf([20, 100, 100], [100, 1, 0], 70))) == [20, 50, 0]


def test_proportional_priority_adds_to_the_floor_and_leaves_no_grain_unused():
    assert list(proportional(shelf([100, 100, 4], [3, 1, 0], 54, floor=5))) == [35, 15, 4]
    assert list(proportional(shelf([100] * 3, [1] * 3, 8))) == [3, 3, 2]


def test_trimming_cuts_in_inverse_proportion_to_size_times_popularity():
    assert list(trimming(shelf([100, 100, 50], [4, 2, 2], 180))) == [90, 80, 10]
    assert list(trimming(shelf([100, 100, 100], [100, 1, 0], 51))) == [50, 1, 0]
    assert list(trimming(shelf([100, 100], [2, 1], 1))) == [1, 0]
