"""Rates and occupancies that were derived and simulated apart from this code."""

import numpy as np
import pytest
from helpers.reference import (
    BATCHING,
    MINUTE_BYTES,
    at_batching_point,
    at_patching_point,
    row,
    to_digits,
)

from vodbed.domain.experiment import Cost
from vodbed.models.batch_patching import PatchCache
from vodbed.models.bound import multicast_bound, unicast_bound


@pytest.mark.parametrize(
    ("point", "origin", "multicast_client", "unicast_client", "sbatch_origin"),
    [
        ("A", "2.208", "2.667", "6.000", "3.667"),
        ("B", "6.136", "10.000", "60.000", "9.167"),
        ("C", "8.333", "12.083", "60.000", "4.545"),
        ("D", "20.952", "20.952", "240.000", "240.000"),
    ],
)
def test_one_proxy(point, origin, multicast_client, unicast_client, sbatch_origin):
    for scheme, expected in {
        "sbatch": (sbatch_origin, unicast_client),
        "upatch": (origin, unicast_client),
        "mpatch": (origin, multicast_client),
        "mmpatch-baseline": (origin, multicast_client),
        "mmpatch-dynamic": (origin, multicast_client),
        "mmpatch-buffered": (origin, multicast_client),
    }.items():
        found = at_patching_point(scheme, point)
        assert found["model"] == "exact"
        assert [found["origin_rate"], found["client_rate"]] == row(" ".join(expected)), scheme
        assert found["wan_rate"] == pytest.approx(found["origin_rate"])
        assert found["cost"] == pytest.approx(found["origin_rate"])


@pytest.mark.parametrize(
    ("point", "origin", "client", "baseline_wan", "dynamic_wan"),
    [
        ("E", "4.286", "13.233", "13.714", "11.336"),
        ("F", "13.333", "54.459", "46.190", "45.936"),
        ("G", "4.444", "8.295", "17.778", "6.861"),
        ("H", "44.839", "1034.681", "3845.161", "1024.750"),
    ],
)
def test_several_proxies(point, origin, client, baseline_wan, dynamic_wan):
    for scheme, wan in ("mmpatch-baseline", baseline_wan), ("mmpatch-dynamic", dynamic_wan):
        found = at_patching_point(scheme, point)
        rates = [found[f"{place}_rate"] for place in ("origin", "wan", "client")]
        assert rates == row(f"{origin} {wan} {client}")


@pytest.mark.parametrize("scheme", ["mmpatch-baseline", "mmpatch-dynamic", "mmpatch-buffered"])
@pytest.mark.parametrize("point", "EFGH")
def test_tree_cost_runs_from_the_origin_rate_to_the_wan_rate(scheme, point):
    free = at_patching_point(scheme, point, cost=Cost(exponent=0.0))
    assert free["cost"] == pytest.approx(free["origin_rate"], rel=1e-7)
    for cost in Cost(exponent=1.0), Cost(beta=1.0):
        assert at_patching_point(scheme, point, cost=cost)["cost"] == pytest.approx(
            free["wan_rate"], rel=1e-7
        )


@pytest.mark.parametrize(
    ("scheme", "grid", "rates"),
    [
        ("obp", "fixed", "1.5056 7.0358 10.7725 13.1797 6.0957 1.2697 4.0000"),
        ("prefix-batch", "fixed", "1.4890 6.9670 10.6861 13.0888 6.0732 1.1367 3.6667"),
        ("segmented-batch", "fixed", "1.4890 6.9670 10.6861 13.0888 6.0732 1.1367 3.6667"),
        ("patch-cache", "fixed", "1.4884 6.7004 8.6973 8.9999 3.3004 1.1323 3.3333"),
        ("ring-cache", "fixed", "1.4847 6.4429 7.9517 8.0909 2.6197 1.0840 2.6667"),
        ("bpc", "fixed", "1.5045 6.6641 8.5839 9.0906 2.8409 1.2653 3.6667"),
        ("abpc", "fixed", "1.5013 6.5118 8.0381 8.1818 2.6422 1.2171 3.0000"),
        ("abpc", "restarted", "1.4890 6.3037 7.7581 8.0902 2.6140 1.1436 2.9876"),
    ],
)
def test_batch_patching(scheme, grid, rates):
    found = [at_batching_point(scheme, point, grid=grid)["origin_rate"] for point in BATCHING]
    assert found == row(rates)


@pytest.mark.parametrize(
    ("scheme", "column", "minutes"),
    [
        ("patch-cache", "cache_mean_bytes", "1.09 4.32 9.07 11.00 28.11 11.64 30.00"),
        ("patch-cache", "printed_cache_bytes", "1.20 3.02 6.71 10.99 9.63 13.63 30.00"),
        ("ring-cache", "cache_mean_bytes", "3.90 47.26 80.54 89.99 71.49 25.88 90.00"),
    ],
)
def test_occupancy(scheme, column, minutes):
    found = [at_batching_point(scheme, point)[column] / MINUTE_BYTES for point in BATCHING]
    assert found == row(minutes)


def test_a_longer_window_does_not_always_help_patch_cache():
    one = np.ones(1)
    assert PatchCache().best_span(90 * one, 0.02 * one, one, Cost()) == 77


@pytest.mark.parametrize(
    ("requests", "uncached", "with_prefix"),
    [(1, "0.693", "0.598"), (10, "2.40", "1.70"), (100, "4.62", "2.22"), (1000, "6.91", "2.29")],
)
def test_lower_bound(requests, uncached, with_prefix):
    rate = requests / 120
    assert unicast_bound(120, rate, 0) == to_digits(uncached)
    assert unicast_bound(120, rate, 12) == to_digits(with_prefix)
    assert multicast_bound(120, np.full(4, rate / 4), np.full(4, 12.0)) == to_digits(with_prefix)


def test_a_proxy_counts_in_the_multicast_bound_only_beyond_its_prefix():
    bound = multicast_bound(100, np.array([0.3, 0.1]), np.array([40.0, 10.0]))
    assert bound == pytest.approx(np.log(5 / 2) + np.log(41 / 17))
