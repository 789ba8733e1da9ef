"""How often 95% intervals cover the closed form's exact rate, over seeded repeats.

Each bound is about three standard errors from 95%, for the number of intervals that is drawn.
"""

from functools import cache

import pandas as pd
import pytest
from helpers.written import experiment

from vodbed.planning.closed_form import closed_form_rates
from vodbed.results.means import means
from vodbed.simulation import steady
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.planner import make_plan
from vodbed.simulation.traffic import Traffic

REPEATS = 400
SCHEMES = [
    {"scheme": "unicast"},
    {"scheme": "mpatch", "threshold": "30s"},
    {"scheme": "mmpatch-dynamic", "threshold": "30s"},
    {"scheme": "obp", "slot": "10s", "window": "30s"},
]
ONE_VIDEO = {"topology": {"proxies": 1}, "media": {"videos": 1, "duration": "100s"}}


def repeated(written, repeats):
    """A summary of the origin's traffic alone, which is quick; and each label's exact rate."""
    resolved = make_plan(written, draw_requests=False)
    span, rows = steady.span_of(resolved), []
    for repeat in range(repeats):
        plan = make_plan(written, repeat + 1, resolved=resolved)
        for scheme in plan.schemes:
            origin = Traffic.of(simulate_trace(plan, scheme), written.videos).origin
            row = span.rate_columns("origin_bps", origin.seconds_by_bin(span.edges()))
            rows.append({"label": scheme.label, "repeat": repeat, **row})
    summary = pd.DataFrame(rows).assign(fault=None)
    first = summary.groupby("repeat")["origin_bps"].transform("first")
    summary["saving"] = 1 - summary["origin_bps"] / first
    exact = {each.label: closed_form_rates(resolved, each) for each in resolved.schemes}
    return summary, pd.Series({label: row and row["origin_rate"] for label, row in exact.items()})


def in_groups(summary, repeats):
    return means(summary.assign(point=summary["repeat"] // repeats), [])


def untapered(summary):
    """Its intervals over repeats are Student's alone."""
    return summary.drop(columns="origin_bps_tapered")


def coverage(table, name, exact):
    given = table.dropna(subset=f"{name}_low")
    covers = given["label"].map(exact).between(given[f"{name}_low"], given[f"{name}_high"])
    return covers.groupby(given["label"]).mean()


@cache
def ordinary():
    workload = {"rate": "2.5/min", "duration": "10min"}
    two_proxies = {**ONE_VIDEO, "topology": {"proxies": 2}}
    return repeated(experiment(*SCHEMES, workload=workload, **two_proxies), REPEATS)


@pytest.mark.parametrize(("repeats", "least"), [(1, 0.915), (4, 0.885), (10, 0.85)])
def test_rates_are_covered_about_95_times_in_100(repeats, least):
    summary, exact = ordinary()
    found = coverage(in_groups(summary, repeats), "origin_bps", exact)
    assert len(found) == len(SCHEMES)
    assert found.min() >= least


def test_intervals_are_no_wider_than_they_need_be():
    summary, exact = ordinary()
    assert coverage(in_groups(summary, 1), "origin_bps", exact).max() <= 0.985
    widths = [
        (table["origin_bps_high"] - table["origin_bps_low"]).mean()
        for table in (in_groups(each, 10) for each in (summary, untapered(summary)))
    ]
    assert widths[0] < 1.15 * widths[1]


def test_savings_are_covered_about_95_times_in_100():
    summary, exact = ordinary()
    found = coverage(in_groups(summary, 4), "saving", 1 - exact / exact["unicast"])
    assert len(found) == len(SCHEMES) - 1
    assert found.min() >= 0.885


def test_many_repeats_give_the_long_run_saving():
    summary, exact = ordinary()
    table = in_groups(summary, REPEATS).set_index("label")[1:]
    assert coverage(table.reset_index(), "saving", 1 - exact / exact["unicast"]).all()
    assert (table["saving_high"] - table["saving_low"]).max() < 0.025


@pytest.mark.parametrize("prefix", ["60s", "75s", "90s"])
def test_repeats_that_cut_a_cycle_at_the_same_place_are_not_trusted_for_agreeing(prefix):
    workload = {"rate": "30/min", "duration": "520s"}
    written = experiment({"scheme": "sbatch", "prefix": prefix}, workload=workload, **ONE_VIDEO)
    summary, exact = repeated(written, 20)
    assert coverage(in_groups(summary, 20), "origin_bps", exact).all()
    plain = in_groups(untapered(summary), 20)
    assert not coverage(plain, "origin_bps", exact).any()


def test_flat_traffic_claims_no_certainty():
    """Unless a slot is empty, each stream starts just as the last one ends."""
    scheme = {"scheme": "ring-cache", "slot": "20s", "window": "60s"}
    written = experiment(scheme, workload={"rate": "10/min", "duration": "9min"}, **ONE_VIDEO)
    summary, exact = repeated(written, 60)
    assert 0.2 < summary["origin_bps_low"].isna().mean() < 0.8
    assert coverage(in_groups(summary, 1), "origin_bps", exact).item() >= 0.85


@pytest.mark.parametrize(
    "viewers",
    [
        {"seek": "1/min"},
        {"seek": "6/min", "leave": "0.3/min"},
        {"pause": "2/min", "mean_pause": "1min"},
        {"pause": "1/min", "seek": "0.3/min"},
    ],
)
def test_the_warm_up_outlasts_nearly_all_viewers_who_pause_or_seek(viewers):
    workload = {"rate": "20/min", "duration": "100min", "viewers": viewers}
    plan = make_plan(experiment("cdc", workload=workload, **ONE_VIDEO))
    times = plan.requests.groupby("viewer")["time"]
    last_actions = times.max() - times.min()
    assert (last_actions > 100).mean() > 0.1
    assert (last_actions > steady.span_of(plan).start).mean() < 0.02
