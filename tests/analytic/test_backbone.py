"""The traffic on all WAN links: the closed forms against the simulator, and the savings."""

import json
import shutil
from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from helpers import builders, networks
from helpers.written import experiment, outcome

import vodbed
from vodbed.analytic.engine import model
from vodbed.domain.experiment import Demand, Emulation, RandomWorkload, SchemeChoice
from vodbed.domain.topology import LinkEvent
from vodbed.domain.video import Video
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.planner import make_plan

VIDEOS = (Video(0, "long", 97.0, 2e5), Video(1, "short", 41.0, 5e5))
DEMANDS = (Demand(0.06, (0.7, 0.3)), *[Demand(0.02, (0.3, 0.7))] * 2, Demand(0.03, (1.0, 0.0)))
CACHES = (3.1e6, 3e5, 1e6, 1e5)
# Paths of 2, 4, 5 and 4 links. The cheapest tree does not follow them.
MESH = networks.wan(
    [(1, 2, 1, 1), (2, 3, 1, 5), (3, 4, 1, 1), (2, 5, 1, 1), (5, 3, 9, 1)], [1, 3, 4, 5]
)
PATCHING = ["mpatch", "mmpatch-baseline", "mmpatch-dynamic", "mmpatch-buffered"]


def planned(scheme, topology, tree="shortest-path", duration=40_000.0):
    """Proxies differ in demand and in prefix."""
    choice = SchemeChoice(
        scheme, scheme, {"prefix": "auto", "threshold": 35.0}, CACHES, "proportional"
    )
    plan = make_plan(
        builders.experiment(
            choice,
            catalogue=VIDEOS,
            topology=topology,
            workload=RandomWorkload(duration, DEMANDS),
            emulation=Emulation(tree=tree),
        )
    )
    roomy = tuple(replace(setup, capacity=inf) for setup in plan.schemes[0].proxies)
    return replace(plan, schemes=(replace(plan.schemes[0], proxies=roomy),))


@pytest.mark.parametrize("scheme", PATCHING)
def test_a_stars_backbone_is_the_origins_link_and_the_proxies(scheme):
    row = next(model(planned(scheme, builders.star(4), duration=100.0))).summary
    assert row["backbone_bps"] == pytest.approx(row["origin_bps"] + row["wan_bps"], rel=1e-9)


@pytest.mark.parametrize(
    ("scheme", "tree"),
    [*((scheme, "shortest-path") for scheme in PATCHING), ("mmpatch-baseline", "steiner")],
)
def test_the_closed_form_on_a_mesh_is_what_the_simulator_counts(scheme, tree):
    plan = planned(scheme, MESH, tree)
    exact, simulated = next(model(plan)), simulate_scheme(plan, plan.schemes[0]).summary
    assert not any("backbone" in note for note in exact.notes)
    assert exact.summary["backbone_bps"] == pytest.approx(simulated["backbone_bps"], rel=0.03)
    # Chance moves both figures alike, so their ratio is the sharper check.
    assert exact.summary["backbone_bps"] / exact.summary["wan_bps"] == pytest.approx(
        simulated["backbone_bytes"] / simulated["wan_bytes"], rel=0.01
    )


def test_trees_that_change_shape_are_simulated():
    plan = planned("mmpatch-dynamic", MESH, "steiner")
    found = next(model(plan))
    other = make_plan(plan.experiment, repeat=2, resolved=plan)
    simulated = simulate_scheme(other, other.schemes[0]).summary
    assert found.summary["model"] == "exact"
    assert found.summary["backbone_bps"] == pytest.approx(simulated["backbone_bps"], rel=0.03)
    assert "from simulating" in found.notes[-1]


def test_a_backbone_that_cannot_be_known_is_empty_and_a_note_says_why():
    cut = LinkEvent(50.0, networks.link_named(MESH, "s2-s3"), working=False)
    for plan, reason in (
        (planned("mmpatch-dynamic", MESH, None, 100.0), "trees are unknown"),
        (planned("mpatch", replace(MESH, events=(cut,)), duration=100.0), "links are cut"),
    ):
        found = next(model(plan))
        assert found.summary["backbone_bps"] is None
        assert reason in found.notes[-1]


def test_a_scheme_without_a_closed_form_has_a_backbone_too():
    row = outcome(experiment("mmerge", workload={"rate": "1/min"})).summary
    assert row["backbone_bps"] == pytest.approx(2 * row["origin_bps"])


@pytest.fixture
def worked(tmp_path):
    """Seconds on the origin's and the proxies' links: 280 + 280, 205 + 565 and 205 + 280."""
    (tmp_path / "log.csv").write_text("time,proxy\n0,1\n20,1\n25,2\n40,3\n")
    settings = {"prefix": "10s", "threshold": "30s"}
    return {
        "topology": {"proxies": 3},
        "workload": {"log": str(tmp_path / "log.csv")},
        "schemes": [{"scheme": scheme, **settings} for scheme in PATCHING[:3]],
    }


@pytest.mark.parametrize("engine", [vodbed.model, vodbed.simulate])
def test_a_scheme_can_save_at_the_origin_and_lose_on_the_backbone(worked, tmp_path, engine):
    summary = engine(worked, tmp_path / "out", report=False).summary
    assert list(summary["saving"]) == pytest.approx([0, 75 / 280, 75 / 280])
    assert list(summary["backbone_saving"]) == pytest.approx([0, -210 / 560, 75 / 560])
    assert list(summary["backbone_bps"]) == pytest.approx([n * 2e5 / 140 for n in (560, 770, 485)])


def as_first_released(folder, **changes):
    summary = pd.read_csv(folder / "summary.csv")
    summary.loc[:, ~summary.columns.str.contains("backbone")].to_csv(
        folder / "summary.csv", index=False
    )
    manifest = json.loads((folder / "manifest.json").read_text()) | changes
    del manifest["measures"]
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_older_results_get_the_backbone_from_their_links(worked, tmp_path):
    results = vodbed.simulate(worked, tmp_path / "out", report=False)
    as_first_released(results.folder)
    shutil.rmtree(results.path("mmpatch-dynamic"))
    summary = vodbed.load_results(results.folder).summary
    assert list(summary["backbone_bytes"][:2]) == [560 * 25_000, 770 * 25_000]
    assert summary["backbone_saving"][1] == pytest.approx(-210 / 560)
    assert summary.loc[2, ["backbone_bytes", "backbone_saving"]].isna().all()


def test_older_unfinished_results_are_not_mixed_with_new_rows(worked, tmp_path):
    folder = vodbed.simulate(worked, tmp_path / "out", report=False).folder
    as_first_released(folder, status="partial")
    with pytest.raises(vodbed.InputError, match="measured differently"):
        vodbed.simulate(worked, folder, report=False)
