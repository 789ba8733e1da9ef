"""How far the papers' formulas are from the exact ones. docs/formulas.md quotes these figures."""

from dataclasses import replace
from math import comb, exp, sqrt

import numpy as np
import pytest
from helpers import builders
from helpers.reference import (
    BATCHING,
    MINUTE_BYTES,
    PATCHING,
    at_batching_point,
    at_patching_point,
    percent_off,
    row,
    summary,
    to_digits,
)

from vodbed.domain.experiment import Cost, Demand, RandomWorkload
from vodbed.models.batch_patching import OBP
from vodbed.models.printed import verscheure
from vodbed.models.printed.wang import Appendix
from vodbed.models.window import Window

LENGTH = 90


def error(found, measure="origin_rate"):
    return percent_off(found[f"printed_{measure}"], found[measure])


@pytest.mark.parametrize(
    ("scheme", "grid", "errors"),
    [
        ("obp", "fixed", "0.000000 " * 7),
        ("prefix-batch", "fixed", "0.000000 " * 7),
        ("patch-cache", "fixed", "+448 +22.8 -7.9 -10.1 -31.6 +137 -20.0"),
        ("ring-cache", "fixed", "+48023 +8961 +5700 +5240 +14162 +55443 -165850"),
        ("bpc", "fixed", "-0.8 -3.2 -3.5 -1.1 -1.1 -6.0 -0.4"),
        ("abpc", "fixed", "-0.8 -3.2 -3.5 -1.1 -1.1 -6.0 -0.4"),
        ("abpc", "restarted", "0.000000 " * 7),
        ("segmented-batch", "fixed", "-48.8 -43.5 -35.6 -30.6 -16.3 -41.0 -31.8"),
    ],
)
def test_batch_patching_as_printed(scheme, grid, errors):
    assert [error(at_batching_point(scheme, point, grid=grid)) for point in BATCHING] == row(errors)


def cycle(slot, slots, rate):
    return slot * (slots + 1 / (1 - exp(-rate * slot)))


def ring_terms(slot, slots, rate):
    p, ticks = exp(-rate * slot), range(1, slots + 1)
    patches = slot * (1 - p) * p * sum(j * p ** (j - 1) for i in ticks for j in range(1, i + 1))
    return patches, slot * sum(i * (1 - p) * p ** (slots - i) for i in ticks)


def patch_cache_repaired(slot, slots, rate):
    p = exp(-rate * slot)
    patches = sum(
        i * (1 - p) * p ** (i // 2)
        + sum((2 * j - 1) * (1 - p) ** 2 * p ** (j - 1) for j in range(1, i // 2 + 1))
        for i in range(1, slots + 1)
    )
    return (slot * patches + LENGTH - slot) / cycle(slot, slots, rate)


def ring_cache_repaired(*point):
    patches, ring = ring_terms(*point)
    streams = max(int((LENGTH - point[0]) / cycle(*point)), 1)
    total = sum(patches + LENGTH - point[0] - earlier * ring for earlier in range(streams))
    return total / streams / cycle(*point)


def ring_cache_without_credit(*point):
    return (LENGTH - point[0] + ring_terms(*point)[0]) / cycle(*point)


def xu_repaired(slot, slots, rate):
    return verscheure.obp(LENGTH, rate, slot, slots * slot).origin


@pytest.mark.parametrize(
    ("scheme", "formula", "errors"),
    [
        ("patch-cache", patch_cache_repaired, "0.000000 " * 7),
        ("ring-cache", ring_cache_repaired, "+3.4 -7.2 -28.5 -39.3 +75.8 +4.8 -12.5"),
        ("ring-cache", ring_cache_without_credit, "+3.4 +10.8 +2.2 0.0 +75.8 +4.8 0.0"),
        ("segmented-batch", xu_repaired, "+1.1 +1.0 +0.8 +0.7 +0.4 +11.7 +9.1"),
    ],
)
def test_batch_patching_with_misprints_repaired(scheme, formula, errors):
    exact = [at_batching_point(scheme, point)["origin_rate"] for point in BATCHING]
    assert [percent_off(formula(*p), e) for p, e in zip(BATCHING, exact, strict=True)] == row(
        errors
    )


def test_printed_ring_occupancy():
    found = [at_batching_point("ring-cache", point)["printed_cache_bytes"] for point in BATCHING]
    repaired = [ring_terms(*point)[1] * (LENGTH - point[0]) / cycle(*point) for point in BATCHING]
    assert repaired == row("1.51 41.48 72.37 80.90 72.92 5.44 53.33")
    assert [each / MINUTE_BYTES for each in found] == row(
        "8.29 53.92 74.62 80.90 78.86 129.83 533.33"
    )


@pytest.mark.parametrize("rate", [0.02, 0.25, 8])
def test_verscheure_equation_2_gives_slots_rather_than_seconds(rate):
    slot, p, one = 2.0, exp(-rate * 2.0), np.ones(1)
    printed = (-slot + sqrt(p * slot**2 + 2 * (1 - p) * slot * LENGTH)) / (slot * (1 - p))
    best = OBP().best_span(LENGTH * one, rate * one, slot * one, Cost()).item()
    assert abs(best / slot - printed) < 1 < abs(best - printed)


@pytest.mark.parametrize("p", [0.05, 0.5, 0.98])
@pytest.mark.parametrize("n", [1, 2, 9])
def test_qin_equation_3_is_exact(p, n):
    patches = sum(
        i * comb(n - j, i) * (1 - p) ** (n - i - j + 1) * p ** (i + j - 1)
        for i in range(1, n)
        for j in range(1, n - i + 1)
    )
    assert Window(-np.log(p), n).gaps == pytest.approx(patches, abs=1e-12)


def test_qin_equation_5_is_furthest_off_at_one_slot():
    errors = [error(at_batching_point("abpc", (1, 1, rate))) for rate in np.arange(0.6, 2, 0.1)]
    assert min(errors) == to_digits("-14")


def test_qin_client_rate_and_occupancy():
    found = [at_batching_point("abpc", point) for point in BATCHING]
    assert [error(each, "client_rate") for each in found] == row(
        "+0.3 +3.4 +4.3 +7.2 +12.3 +0.9 +47.6"
    )
    ratios = [each["printed_cache_bytes"] / each["cache_mean_bytes"] for each in found]
    assert ratios == pytest.approx([cycle(*point) / (point[0] * point[1]) for point in BATCHING])


@pytest.mark.parametrize(
    ("point", "client"), [("A", "-9.4"), ("B", "-22.7"), ("C", "0.0"), ("D", "0.0")]
)
def test_xu_equations_1_4_and_5(point, client):
    assert error(at_patching_point("sbatch", point)) == pytest.approx(0, abs=1e-9)
    found = at_patching_point("mpatch", point)
    assert [error(found), error(found, "client_rate")] == row(f"0.000000 {client}")


@pytest.mark.parametrize(("point", "expected"), [("A", "-86"), ("B", "-89")])
def test_xu_equation_3_for_a_video_with_a_tenth_of_the_requests(point, expected):
    assert error(at_patching_point("upatch", point)) == pytest.approx(0, abs=1e-9)
    _, rate, prefix, threshold = PATCHING[point]
    choice = builders.choice("upatch", prefix=prefix * 60.0, threshold=threshold * 60.0)
    workload = RandomWorkload(1.0, (Demand(10 * rate / 60, (0.1,) * 10),))
    catalogue = builders.videos(10, 7200.0)
    found = summary(builders.experiment(choice, catalogue=catalogue, workload=workload))
    assert error(found) == to_digits(expected)


def appendix(point, dynamic, faults):
    proxies, rate, prefix, threshold = PATCHING[point]
    literal = Appendix(7200.0, rate / 60, proxies, prefix * 60.0, threshold * 60.0, dynamic)
    return replace(literal, faults=faults).printed(Cost())


@pytest.mark.parametrize(
    ("fault", "variant", "measure", "points", "errors"),
    [
        ("E", "baseline", "tree", "ABEFGH", "+11.3 +37.0 +2.7 +3.3 0.0 0.0"),
        ("E", "baseline", "client", "ABEFGH", "0.000000 " * 6),
        ("G", "baseline", "client", "EFGH", "+747 +257 0.000000 +335"),
        ("N", "baseline", "tree", "EFGH", "+45 +9.4 +37 +110"),
        ("N", "baseline", "client", "EFGH", "+45 +9.4 +37 +110"),
        ("D", "dynamic", "tree", "EFGH", "-0.8 0.0 -39 0.0"),
        *(
            ("", variant, measure, "ABCDEFGH", "0.000000 " * 8)
            for variant in ("baseline", "dynamic")
            for measure in ("tree", "client", "origin")
        ),
    ],
)
def test_each_of_wangs_faults_alone(fault, variant, measure, points, errors):
    column = "cost" if measure == "tree" else f"{measure}_rate"
    found = [
        percent_off(
            getattr(appendix(point, variant == "dynamic", fault), measure),
            at_patching_point(f"mmpatch-{variant}", point)[column],
        )
        for point in points
    ]
    assert found == row(errors)


def test_wang_as_printed():
    baseline = [at_patching_point("mmpatch-baseline", point) for point in "EFGH"]
    assert [error(each, "cost") for each in baseline] == row("+49 +13 +37 +110")
    assert [error(each, "client_rate") for each in baseline] == row("+1131 +290 +37 +814")
    dynamic = [at_patching_point("mmpatch-dynamic", point) for point in "EFGH"]
    assert [error(each, "join_rate") for each in dynamic] == row("-6.7 -0.2 -53 -2.8")


def test_fault_d_makes_a_threshold_of_zero_free():
    literal = Appendix(7200.0, 0.01, 4, 0.0, 0.0, dynamic=True, faults="D")
    assert literal.printed(Cost()).tree == pytest.approx(0, abs=1e-9)
