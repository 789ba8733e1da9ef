import csv
import errno
import json

import pandas as pd
import pytest
from helpers import studies

import vodbed
from vodbed.domain.errors import SchemeError
from vodbed.runner import point
from vodbed.runner.folder import locked
from vodbed.simulation import engine
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_study


def simulate(source, out, **options):
    return vodbed.simulate(source, out, **{"report": False, "jobs": 1, **options})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def break_after_first_scheme(monkeypatch, error):
    def broken(plan, folders, progress, calls):
        yield engine.simulate_scheme(plan, plan.schemes[0])
        raise error

    monkeypatch.setattr("vodbed.runner.point.simulate", broken)


def test_the_summary_of_a_log_is_what_one_works_out_on_paper(tmp_path):
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,1,1\n20,2,1\n")
    simulate(studies.write(tmp_path, workload={"log": "log.csv"}), tmp_path / "out")
    with (tmp_path / "out" / "summary.csv").open() as file:
        unicast, multicast = csv.DictReader(file)
    assert (unicast["label"], unicast["requests"], unicast["blocked"]) == ("unicast", "2", "0")
    assert [float(unicast[name]) for name in ("origin_s", "wan_s", "client_s")] == [200] * 3
    # One multicast of the 90 s after the prefix, and 10 s that the second proxy has missed.
    assert (float(multicast["origin_s"]), float(multicast["saving"])) == (100, 0.5)
    assert (unicast["server_paths"], multicast["server_paths"]) == ("unicast", "multicast")


def test_schemes_share_requests_within_a_repeat_and_repeats_differ(tmp_path):
    path = studies.write(tmp_path, repeats=3)
    results = simulate(path, tmp_path / "out")
    times = [list(results.requests(1, repeat)["time"]) for repeat in (1, 2, 3)]
    assert times[0] != times[1] != times[2]
    assert times[2] == list(make_plan(load_study(path).points[0].experiment, 3).requests["time"])
    for label in ("unicast", "mmpatch-dynamic"):
        assert list(results.table("viewers", label, 1, 2)["time_s"]) == times[1]
    assert results.means()["requests"][0] == pytest.approx(sum(map(len, times)) / 3)


def test_labels_stay_text_and_stay_inside_the_folder(tmp_path):
    labels = ["../../up", "=1+1", '<b>"x"</b>', "summary.csv", "Fast", "fast", "NA", "10"]
    schemes = [
        {"scheme": "unicast", "label": label, "prefix": f"{number}s"}
        for number, label in enumerate(labels)
    ]
    out = tmp_path / "a" / "b" / "out"
    results = simulate(studies.document(schemes=schemes), out)
    assert list(results.summary["label"]) == labels
    assert [results.table("settings", label)["prefix"][0] for label in labels] == list(range(8))
    assert all(path.is_relative_to(out) for path in contents(tmp_path))


@pytest.mark.parametrize(
    ("answer", "changes", "message"),
    [
        (vodbed.simulate, {}, "already holds this experiment's finished results"),
        (vodbed.simulate, {"seed": 2}, "a different experiment"),
        (vodbed.model, {}, "the results of `vodbed simulate`"),
    ],
)
def test_stored_results_are_never_overwritten(tmp_path, answer, changes, message):
    simulate(studies.document(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(vodbed.InputError, match=f"{message}.*--out"):
        answer(studies.document(**changes), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["summary.csv", "unicast", "requests.csv", "manifest.json"])
def test_a_users_own_files_are_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(vodbed.InputError, match=name):
        simulate(studies.document(), tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_unrelated_files_are_no_obstacle(tmp_path):
    (tmp_path / "log.txt").write_text("mine")
    assert simulate(studies.document(), tmp_path).valid
    assert (tmp_path / "log.txt").read_text() == "mine"


def test_a_folder_takes_one_command_at_a_time(tmp_path):
    with locked(tmp_path), pytest.raises(vodbed.InputError, match="another vodbed command"):
        simulate(studies.document(), tmp_path)
    assert simulate(studies.document(), tmp_path).valid


def test_without_a_folder_each_call_gets_a_fresh_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [simulate(studies.document(name="../a b"), None).folder for _ in range(2)]
    assert [each.as_posix() for each in folders] == [f"results/a-b-simulate-{n}" for n in (1, 2)]


def test_an_impossible_last_point_stops_everything_before_it_starts(tmp_path):
    schemes = [{"scheme": "mpatch", "cache": "1MB", "prefix": ["10s", "20s", "90s"]}]
    with pytest.raises(vodbed.InputError, match=r"point 3 \(schemes.mpatch.prefix = 90s\)"):
        simulate(studies.document(schemes=schemes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (vodbed.RunError("proxy 2 died"), "proxy 2 died"),
        (OSError(errno.ENOSPC, "No space left on device"), "the disk is full"),
    ],
)
def test_a_failure_keeps_what_had_finished_and_the_rest_resumes(
    tmp_path, monkeypatch, error, cause
):
    source, out = studies.document(repeats=2), tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(vodbed.RunError, match=cause):
        break_after_first_scheme(patch, error)
        simulate(source, out)
    failed = vodbed.load_results(out)
    assert (failed.manifest["status"], failed.manifest["done"]) == ("failed", 1)
    kept, lost = failed.summary.itertuples()
    assert kept.origin_s > 0 and pd.isna(kept.fault)
    assert cause in lost.fault and pd.isna(lost.origin_s)

    kept_file = failed.path("unicast") / "outcome.json"
    stamp = kept_file.stat().st_mtime_ns
    assert simulate(source, out).valid
    assert kept_file.stat().st_mtime_ns == stamp
    whole = simulate(source, tmp_path / "whole")
    assert (out / "summary.csv").read_bytes() == (whole.folder / "summary.csv").read_bytes()


def test_a_changed_input_file_or_version_is_not_resumed(tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,1,1\n")
    path = studies.write(tmp_path, workload={"log": "log.csv"})
    break_after_first_scheme(monkeypatch, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        simulate(path, tmp_path / "out")
    manifest = vodbed.load_results(tmp_path / "out").manifest
    assert manifest["status"] == "partial"
    manifest["versions"]["numpy"] = "0.1"
    (tmp_path / "out" / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(vodbed.InputError, match=r"begun with numpy 0\.1"):
        simulate(path, tmp_path / "out")
    (tmp_path / "log.csv").write_text("time,proxy,video\n5,1,1\n")
    with pytest.raises(vodbed.InputError, match="input files changed"):
        simulate(path, tmp_path / "out")


def test_a_schemes_own_mistake_spoils_only_its_row(tmp_path):
    with pytest.raises(SchemeError, match=r"gated.py, line \d+: ValueError: unlucky"):
        simulate(studies.gated_sweep(tmp_path, (13, 14)), tmp_path / "out")
    summary = vodbed.load_results(tmp_path / "out").summary
    assert list(summary["fault"].notna()) == [False, True, False, False]


def test_no_saving_is_stated_against_an_invalid_row(tmp_path, monkeypatch):
    write_outcome = point.write_outcome

    def spoil_first(outcome, folder):
        if outcome.label == "unicast":
            outcome.faults.append(vodbed.domain.plan.Fault("late sends", "lower the speedup"))
        write_outcome(outcome, folder)

    monkeypatch.setattr(point, "write_outcome", spoil_first)
    with pytest.warns(UserWarning, match="late sends"):
        results = simulate(studies.document(), tmp_path)
    assert not results.valid
    assert results.summary["saving"].isna().all()
    assert list(results.means()["left_out"]) == [1, 0]
