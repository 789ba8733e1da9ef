"""Wang's evaluation: 100 proxies, 100 videos, and a cache of 1%."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers.reference import percent_off, row, summary, to_digits, wang_popularity, wang_setting

from vodbed.domain.experiment import Cost
from vodbed.models.allocation.knapsack import choose
from vodbed.models.audience import Audience
from vodbed.models.mmpatch import MMPatch, Variant
from vodbed.models.printed import xu
from vodbed.models.printed.wang import Appendix

CASES = [(50, 0.0), (50, 0.3), (500, 0.0), (500, 0.3)]  # requests a minute, and c_p


@cache
def exact_cost(scheme, per_minute, client):
    return summary(wang_setting(scheme, per_minute, client, beta=0.4))["cost"]


def savings(multicast, unicast):
    return [-percent_off(multicast(*case), unicast(*case)) for case in CASES]


def exact_multicast(*case):
    return exact_cost("mmpatch-baseline", *case)


def exact_unicast(*case):
    return exact_cost("mpatch", *case)


def test_multicast_against_unicast():
    assert savings(exact_multicast, exact_unicast) == row("32.7 20.6 40.1 26.9")
    multicast, unicast = [51892, 83046, 137090, 236333], [77122, 104581, 228809, 323324]
    # These were found on a grid of thresholds, which leaves them up to one stream too high.
    assert [exact_multicast(*case) for case in CASES] == pytest.approx(multicast, abs=1)
    assert [exact_unicast(*case) for case in CASES] == pytest.approx(unicast, abs=1)


@pytest.mark.parametrize(("client", "expected"), [(0.0, "8.8 295"), (0.3, "4.5 262")])
def test_baseline_against_dynamic(client, expected):
    baseline = summary(wang_setting("mmpatch-baseline", 10, client))
    dynamic = summary(wang_setting("mmpatch-dynamic", 10, client))
    assert [percent_off(baseline["cost"], dynamic["cost"]), dynamic["join_rate"] * 60] == row(
        expected
    )


def optimum(formula, per_minute, client):
    """Thresholds from a fine grid, and prefixes from the dynamic programme. All by video."""
    minutes = np.arange(21)
    prefixes = 60.0 * minutes[:, None]
    thresholds = np.hstack([prefixes, np.tile(np.geomspace(5, 7200, 300), (len(minutes), 1))])
    costs, best = [], []
    for rate in per_minute / 60 * wang_popularity():
        rates = formula(rate, prefixes, thresholds)
        prices = rates.tree + client * rates.client
        costs.extend(prices.min(axis=1))
        best.extend(thresholds[minutes, prices.argmin(axis=1)])
    videos, cached = np.divmod(np.arange(len(costs)), len(minutes))
    picks = choose(videos, 1.0 * cached, np.array(costs), 120).options
    assert cached[picks].max() < minutes.max()
    return np.take(costs, picks), 60.0 * cached[picks], np.take(best, picks)


def least_cost(*arguments):
    return optimum(*arguments)[0].sum()


@cache
def xu_unicast(*case):
    return 100 * least_cost(lambda *point: xu.mpatch(7200.0, *point), *case)


def test_the_papers_savings_come_back_with_xus_equation_5():
    assert savings(exact_multicast, xu_unicast) == row("32.7 18.9 40.1 23.9")


@pytest.mark.parametrize(
    ("faults", "unit", "expected"),
    [
        ("E", 60.0, "32.6 18.9 40.0 23.8"),
        ("EGN", 60.0, "23.9 8.7 39.7 22.0"),
        ("EGN", 1.0, "20.2 4.9 36.8 18.0"),
    ],
)
def test_savings_from_the_appendix_as_printed(faults, unit, expected):
    def formula(rate, prefix, threshold):
        appendix = Appendix(7200.0, rate, 100, prefix, threshold, False, faults, unit)
        return appendix.printed(Cost(beta=0.4))

    assert savings(lambda *case: least_cost(formula, *case), xu_unicast) == row(expected)


def hundred_proxies(variant, rate):
    audience = Audience(np.array([rate]), np.array([100]), np.array([0]))
    return MMPatch(variant, 7200.0, audience, Cost(beta=0.4))


def test_delay_buffers_save_more_but_take_fifteen_times_the_cache():
    def baseline_with_buffers(rate, prefixes, thresholds):
        baseline, buffered = (
            hundred_proxies(variant, rate).rates(prefixes.T, thresholds)
            for variant in (Variant.BASELINE, Variant.BUFFERED)
        )
        return replace(buffered, tree=baseline.tree + buffered.origin - baseline.origin)

    found = {case: optimum(baseline_with_buffers, *case) for case in CASES}
    assert savings(lambda *case: found[case][0].sum(), exact_unicast) == row("40.2 28.5 43.0 29.8")
    _, prefixes, thresholds = found[50, 0.0]
    buffers = [
        hundred_proxies(Variant.BUFFERED, rate).mean_buffered(prefixes[[video]], thresholds[video])
        for video, rate in enumerate(50 / 60 * wang_popularity())
    ]
    assert sum(buffers) / 100 / prefixes.sum() == to_digits("15")
