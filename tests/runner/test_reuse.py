"""A sweep answers a scheme once for the points at which its inputs are the same."""

import json
from dataclasses import replace

import pytest
from helpers import studies

import vodbed
from vodbed.domain.plan import Fault
from vodbed.runner import point, reuse
from vodbed.runner.same_inputs import PREFIX_ONLY
from vodbed.schemes import PREFIX
from vodbed.schemes.machinery.cache import Cache
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation import engine
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document

MPATCH = {"scheme": "mpatch", "prefix": "10s", "threshold": "30s"}
THRESHOLDS = MPATCH | {"threshold": ["20s", "40s"]}
BUFFERED = MPATCH | {"scheme": "mmpatch-buffered"}
LRU = {"scheme": "lru", "segment": "50s"}
CACHES = {"cache": {"size": ["20%", "60%"]}}
SHORT = {"workload": {"rate": "6/min", "duration": "2min"}}
LEAVING = {"workload": {"rate": "6/min", "duration": "10min", "viewers": {"leave": "1/min"}}}


@pytest.fixture
def answered(monkeypatch):
    """The labels that an engine was given."""
    monkeypatch.setattr("vodbed.analytic.simulated._ENOUGH_REQUESTS", 100)
    labels, serve = [], point._serve

    def watched(engine, plan, waiting, *rest):
        labels.extend(waiting)
        serve(engine, plan, waiting, *rest)

    monkeypatch.setattr(point, "_serve", watched)
    return labels


@pytest.fixture
def spoiled(monkeypatch):
    """Stands in for the network. As many runs as the list has entries come out invalid."""
    spoil = []

    def emulate(plan, folders, progress):
        for outcome in engine.simulate(plan):
            (folders[outcome.label] / "viewer.ts").write_bytes(b"video")
            outcome.summary |= {"intact": outcome.summary["requests"], "stalls": 0}
            if spoil:
                outcome.faults.append(spoil.pop())
            yield outcome

    monkeypatch.setattr("vodbed.network.requirements.require", lambda: None)
    monkeypatch.setattr("vodbed.emulation.engine.emulate", emulate)
    return spoil


def stored(results):
    files = (path for path in results.folder.rglob("[!.]*") if path.is_file())
    contents = {path.relative_to(results.folder).as_posix(): path.read_bytes() for path in files}
    return contents | {"manifest.json": results.manifest["notes"]}


# The changes to the experiment, and how often `model` and `simulate` answer its first scheme.
SWEEPS = {
    "cache": ({"schemes": [MPATCH, BUFFERED], **CACHES}, 1, 1),
    "cache, with other notes": ({"schemes": ["unicast"], "cache": ["0%", "10%"]}, 1, 1),
    "cache that is used": ({"schemes": [BUFFERED], **CACHES}, 2, 2),
    "cache that is shared out": ({"schemes": [MPATCH | {"prefix": "auto"}], **CACHES}, 2, 2),
    "a rival's cache fills later": ({"schemes": ["unicast", LRU], **CACHES}, 1, 2),
    "a rival's prefix": ({"schemes": ["unicast", MPATCH | {"prefix": ["5s", "9s"]}]}, 1, 1),
    "a rival's threshold": ({"schemes": ["unicast", THRESHOLDS]}, 1, 2),
    "the same, too short for a window": ({"schemes": ["unicast", THRESHOLDS], **SHORT}, 1, 1),
    "the same, with no formula": ({"schemes": ["unicast", THRESHOLDS], **LEAVING}, 2, 2),
    "the first scheme's setting": (
        {"schemes": [MPATCH | {"prefix": ["5s", "9s"]}, "unicast"]},
        2,
        2,
    ),
    "prices": ({"schemes": ["unicast"], "cost": {"client": [0, 1]}}, 2, 2),
    "seed": ({"schemes": ["unicast"], "seed": [1, 2]}, 2, 2),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.parametrize("answer", [vodbed.model, vodbed.simulate])
def test_every_file_is_as_it_would_be_without_reuse(tmp_path, monkeypatch, answered, answer, name):
    changes, by_model, by_simulation = SWEEPS[name]
    source = studies.document(**changes)
    reused = answer(source, tmp_path / "reused", report=False, jobs=1)
    assert answered.count(answered[0]) == (by_model if answer is vodbed.model else by_simulation)
    monkeypatch.setattr(reuse, "groups_with_same_inputs", lambda *_: [])
    assert stored(reused) == stored(answer(source, tmp_path / "whole", report=False, jobs=1))


@pytest.mark.parametrize("scheme", sorted(PREFIX_ONLY))
def test_a_prefix_only_scheme_never_asks_for_room(tmp_path, monkeypatch, scheme):
    viewers = {"leave": "1/min", "seek": "1/min", "pause": "1/min"}
    takes_prefix = scheme != "full-cache" and PREFIX in builtin_schemes()[scheme].parameters
    entry = {"scheme": scheme, **({"prefix": "5s"} if takes_prefix else {})}
    source = studies.document(
        schemes=[entry], cache="50%", workload={"duration": "5min", "viewers": viewers}
    )
    plan = make_plan(load_document(source | {"search": False}, tmp_path, "e").points[0].experiment)
    (tight,) = plan.schemes
    monkeypatch.delattr(Cache, "room")
    monkeypatch.delattr("vodbed.schemes.machinery.base.Scheme.capacity")
    roomy = replace(tight, proxies=tuple(replace(each, capacity=1e15) for each in tight.proxies))
    rows = [engine.simulate_scheme(plan, each).summary for each in (tight, roomy)]
    assert rows[0] == rows[1]
    assert rows[0]["cache_peak_bytes"] == pytest.approx(rows[0]["preload_s"] * 25_000, abs=2)


def test_a_users_scheme_is_answered_at_every_point(tmp_path, answered):
    (tmp_path / "gated.py").write_text(studies.GATED_SCHEME)
    path = studies.write(tmp_path, schemes=["gated.py", MPATCH | {"prefix": ["5s", "9s"]}])
    vodbed.simulate(path, tmp_path / "out", report=False, jobs=1)
    assert answered.count("gated") == 2


def emulated(tmp_path, **changes):
    schemes = ["unicast", MPATCH | {"prefix": ["5s", "7s", "9s"]}]
    source = studies.document(schemes=schemes, **changes)
    return vodbed.run(source, tmp_path / "out", report=False, jobs=1)


def test_a_measurement_shown_again_says_so_and_is_no_further_repeat(tmp_path, spoiled, answered):
    results = emulated(tmp_path, repeats=2)
    assert answered.count("unicast") == 2
    rows = results.summary.query("label == 'unicast'")
    assert rows["reused_from"].fillna(0).tolist() == [0, 0, 1, 1, 1, 1]
    assert rows.groupby("point")["origin_s"].nunique().tolist() == [2, 2, 2]
    means = results.means().query("label == 'unicast'")
    assert means["repeats"].tolist() == [2, 2, 2] and "reused_from" not in means
    assert means["origin_s_low"].nunique() == 1
    notes = [note["label"] for note in results.manifest["notes"] if "shown again" in note["text"]]
    assert notes == ["unicast"]
    assert (results.path("unicast", 3, 2) / "viewer.ts").read_bytes() == b"video"


def test_an_invalid_measurement_is_not_shown_again(tmp_path, spoiled):
    spoiled.append(Fault("the capture dropped packets", "lower the speedup"))
    with pytest.warns(UserWarning, match="invalid rows"):
        summary = emulated(tmp_path).summary
    assert summary.query("label == 'unicast'")["valid"].tolist() == [False, True, True]
    assert "reused_from" not in summary


def test_resuming_copies_what_was_measured_before(tmp_path, spoiled, answered):
    results = emulated(tmp_path)
    (results.path("unicast", 3) / "outcome.json").unlink()
    (results.folder / "manifest.json").write_text(
        json.dumps(results.manifest | {"status": "partial"})
    )
    answered.clear()
    summary = emulated(tmp_path).summary
    assert answered == []
    assert summary.query("label == 'unicast'")["reused_from"].fillna(0).tolist() == [0, 1, 1]
