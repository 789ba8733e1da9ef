"""All schemes of a point are measured over one span, so that their figures rank them alike."""

import json

import pandas as pd
import pytest
from helpers.builders import choice, plan
from helpers.written import experiment

import vodbed
from vodbed.results.reversals import reversal_notes
from vodbed.simulation import steady
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.planner import make_plan

SCHEMES = [
    {"scheme": "mpatch", "threshold": "4s", "label": "short"},
    {"scheme": "mpatch", "threshold": "70s", "label": "long"},
    {"scheme": "batching", "slot": "20s"},
]
STEADY = {"rate": "4/min", "duration": "9min"}
VARYING = {
    "crowd": {**STEADY, "flash_crowds": [{"start": "0s", "duration": "70s", "factor": 60}]},
    "daily": {**STEADY, "daily": {"period": "9min", "swing": "90%"}},
    "shift": {**STEADY, "shift": "2min"},
    "log": {"log": "log.csv"},
}


def answer(engine, folder, workload, schemes=SCHEMES):
    document = {"topology": {"proxies": 1}, "workload": workload, "schemes": schemes}
    return engine({**document, "media": {"videos": 2}}, folder, report=False, jobs=1)


@pytest.mark.parametrize("name", VARYING)
def test_under_varying_demand_every_figure_gives_the_same_saving(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(
        "time,video\n" + "".join(f"{time},1\n" for time in (*range(70), 300, 540))
    )
    simulated = answer(vodbed.simulate, "simulated", VARYING[name]).summary
    modelled = answer(vodbed.model, "modelled", VARYING[name]).summary
    # The span runs on until a last viewer has waited a slot and watched the video.
    streams = list(simulated["origin_s"] / (540 + 20 + 100))
    for summary in simulated, modelled:
        assert list(summary["origin_rate"]) == pytest.approx(streams)
        assert list(summary["cost"]) == pytest.approx(streams)
        assert list(summary["saving"]) == pytest.approx([1 - n / streams[0] for n in streams])
        assert list(summary["backbone_saving"]) == pytest.approx(list(summary["saving"]))
    assert list(modelled["origin_bps"]) == pytest.approx(list(simulated["origin_mean_bps"]))
    assert simulated["origin_rate_low"].notna().all() == (name == "log")


@pytest.mark.parametrize("workload", [STEADY, VARYING["crowd"]])
def test_a_resumed_scheme_has_the_span_of_those_before_it(tmp_path, workload):
    schemes = SCHEMES[::-1]
    results = answer(vodbed.simulate, tmp_path, workload, schemes)
    whole = (tmp_path / "summary.csv").read_bytes()
    (results.path("short") / "outcome.json").unlink()
    (tmp_path / "manifest.json").write_text(json.dumps(results.manifest | {"status": "partial"}))
    answer(vodbed.simulate, tmp_path, workload, schemes)
    assert (tmp_path / "summary.csv").read_bytes() == whole


def test_the_steady_window_waits_for_the_slowest_scheme():
    planned = make_plan(experiment(*SCHEMES, workload=STEADY))
    span = steady.span_of(planned.only(["short"]))
    assert (span.start, span.end) == (170, 540)


def test_a_short_workload_does_not_make_a_simulated_row_cheaper_than_an_exact_one(tmp_path):
    """With room for everything but half of the catalogue, moving the prefixes changes little."""
    fixed = {"scheme": "unicast", "prefix": "auto", "cache": "50%", "label": "fixed"}
    moving = {**fixed, "reallocate": "30s", "label": "moving"}
    document = {"workload": {"rate": "2/s", "duration": "1min"}, "schemes": [fixed, moving]}
    document |= {"topology": {"proxies": 1}, "media": {"videos": 1}}
    summary = vodbed.model(document, tmp_path, report=False).summary
    assert list(summary["model"]) == ["exact", "simulated"]
    assert abs(summary["saving"][1]) < 0.15


def test_no_mean_exceeds_its_peak_when_viewers_wait():
    planned = plan([0, 1, 100.5], choice("batching", slot=100.0))
    summary = simulate_scheme(planned, planned.schemes[0]).summary
    assert summary["origin_mean_bps"] == pytest.approx(summary["origin_bytes"] * 8 / 300.5)
    assert summary["origin_mean_bps"] <= summary["origin_peak_bps"]


@pytest.mark.parametrize(
    ("reversed_columns", "cause"),
    [
        ((), None),
        (("origin_bytes",), "b sends fewer origin bytes than a over the whole run"),
        (("backbone_bps",), "a sends fewer backbone bytes than b over the whole run"),
        (("origin_rate",), "differ in bitrate"),
        (("cost",), "a sends less from the origin than b but has the higher cost"),
    ],
)
def test_columns_that_rank_two_schemes_differently_get_a_note(reversed_columns, cause):
    names = ("origin_bytes", "origin_mean_bps", "origin_rate", "cost", "backbone_bytes")
    figures = {
        name: [5, 4] if name in reversed_columns else [4, 5] for name in (*names, "backbone_bps")
    }
    summary = pd.DataFrame({"point": 1, "label": ["a", "b"], "fault": None, **figures})
    notes = [note["text"] for note in reversal_notes(summary)]
    assert [cause in note for note in notes] == ([True] if cause else [])
