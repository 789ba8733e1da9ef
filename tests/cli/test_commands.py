import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import studies

from vodbed import load_results
from vodbed.cli.main import main
from vodbed.domain.plan import Fault
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation import engine
from vodbed.system import builtin


@pytest.fixture
def vodbed(capsys, monkeypatch, tmp_path):
    """Runs a command in `tmp_path`, drawing no report, and returns its status and output."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        draws = {"model", "simulate", "run", "rerun"}.intersection(words[:1])
        status = main([*map(str, words), *(["--no-report"] if draws else [])])
        return status, "".join(capsys.readouterr())

    return command


def test_version(vodbed):
    assert vodbed("--version") == (0, f"vodbed {version('vodbed')}\n")


def test_schemes_lists_every_scheme_with_every_parameter(vodbed):
    entries = {entry.split()[0]: entry for entry in vodbed("schemes")[1].split("\n\n")}
    for name, scheme in builtin_schemes().items():
        assert all(f"\n    {each.name} " in entries[name] for each in scheme.parameters)


def test_experiments_lists_the_shipped_names(vodbed, tmp_path, monkeypatch):
    (tmp_path / "first.yaml").write_text("# What it asks.\nseed: 1\n")
    monkeypatch.setattr(builtin, "folder", lambda name: tmp_path)
    assert vodbed("experiments")[1].startswith("first  What it asks.\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "usage"),
        ("simulat x", "invalid choice"),
        ("simulate absent.yaml", "absent.yaml"),
        ("simulate experiment.yaml --jobs 0", "whole number"),
        ("simulate experiment.yaml --out experiment.yaml", "it is a file"),
        ("simulate experiment.yaml --out experiment.yaml/x", "cannot make the folder"),
        ("simulate experiment.yaml --scheduler pigeon://x", "not a scheduler's address"),
        ("report .", "holds no manifest.json"),
        ("rerun absent", "is not a folder"),
        ("export experiment.yaml", "is not a folder"),
        ("watch experiment.yaml --scheme nope", "no label 'nope'"),
        ("watch experiment.yaml --viewer 9999", "no viewer 9999"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(vodbed, tmp_path, words, message):
    studies.write(tmp_path)
    status, output = vodbed(*words.split())
    assert status == 2
    assert message in output
    assert [path.name for path in tmp_path.iterdir()] == ["experiment.yaml"]


def test_check_goes_through_every_file_and_reads_logs(vodbed, tmp_path):
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,1,1\nsoon,1,1\n")
    (tmp_path / "net.yaml").write_text("shape: star\nproxies: 5\n")
    (tmp_path / "films.yaml").write_text("videos: 3\nduration: 1min\n")
    good = studies.write(tmp_path)
    bad = studies.write(tmp_path, "bad.yaml", workload={"log": "log.csv"})
    status, output = vodbed("check", bad, good, "net.yaml", "films.yaml")
    assert status == 2
    for expected in ("soon", "an experiment of 2 schemes", "5 proxies", "catalogue of 3 videos"):
        assert expected in output
    assert vodbed("check", good)[0] == 0


def test_a_setting_that_no_plan_can_meet_is_refused_with_its_line(vodbed, tmp_path):
    (tmp_path / "long.yaml").write_text("schemes:\n- unicast\n- {scheme: mpatch, prefix: 101s}\n")
    status, output = vodbed("check", "long.yaml")
    assert status == 2
    assert "long.yaml, line 3: schemes[2]: scheme 'mpatch': a prefix of 101 s" in output


def test_simulate_says_how_many_bytes_multicast_saves(vodbed, tmp_path):
    (tmp_path / "log.csv").write_text("time,proxy,video\n0,1,1\n20,2,1\n")
    status, output = vodbed("simulate", studies.write(tmp_path, workload={"log": "log.csv"}))
    assert status == 0
    # The origin sends 100 s against 200 s, and the proxies get 180 s against 200 s, at 25 kB/s.
    text = " ".join(output.split())
    assert text.startswith(
        "mmpatch-dynamic sends 30.0% fewer bytes over the backbone than unicast, and 50.0% fewer "
        "from the origin."
    )
    assert "mmpatch-dynamic 7.000 30.0% 2.500 50.0%" in text
    assert "results/experiment-simulate-1/summary.csv" in output


def test_no_saving_is_claimed_over_a_scheme_that_turns_viewers_away(vodbed, tmp_path):
    (tmp_path / "shut.py").write_text(
        "from vodbed.schemes import Scheme\n"
        "class Shut(Scheme):\n"
        "    def on_request(self, viewer):\n"
        "        self.block(viewer) if viewer.id else self.relay(viewer, self.video.duration)\n"
    )
    schemes = ["unicast", "shut.py", "mmpatch-dynamic"]
    output = vodbed("simulate", studies.write(tmp_path, schemes=schemes))[1]
    assert "Blocked" in output and "mmpatch-dynamic sends" in output
    assert "shut sends" not in output and "than shut" not in output


def test_rerun_needs_only_the_folder_and_notices_any_change(vodbed, tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "log.csv").write_text("time,proxy,video\n0,1,1\n20,2,1\n")
    path = studies.gated_sweep(tmp_path / "source", (1, 2), workload={"log": "log.csv"})
    vodbed("simulate", path, "--out", "first", "--jobs", 1)
    shutil.rmtree(tmp_path / "source")
    copy = (tmp_path / "first").rename(tmp_path / "copy")
    status, output = vodbed("rerun", copy, "--jobs", 1)
    assert status == 0
    assert "Reproduced: every number is the same in 4 rows" in output
    assert "changed" not in output

    manifest = json.loads((copy / "manifest.json").read_text())
    manifest["versions"]["numpy"] = "0.1"
    (copy / "manifest.json").write_text(json.dumps(manifest))
    (copy / "inputs" / "log.csv").write_text("time,proxy,video\n0,1,1\n")
    status, output = vodbed("rerun", copy, "--jobs", 1)
    assert status == 1
    for expected in (
        "inputs/ changed",
        f"numpy: 0.1, now {version('numpy')}",
        "mpatch, point 1: origin_s was 200, now 100",
        "DIFFERENT",
    ):
        assert expected in output


def test_export_writes_each_table_in_both_formats_and_only_once(vodbed, tmp_path):
    schemes = [{"scheme": "mpatch", "label": "=x"}]
    vodbed("simulate", studies.write(tmp_path, schemes=schemes), "--out", "out")
    assert vodbed("export", "out")[0] == 0
    results = load_results("out")
    folder = tmp_path / "out" / "export" / results.path("=x").name
    tables = {folder / name: results.table(name, "=x") for name in ("streams", "link_rates")}
    for stem, table in {**tables, folder.parent / "requests": results.requests()}.items():
        assert len(table) > 0
        pd.testing.assert_frame_equal(pd.read_parquet(f"{stem}.parquet"), table)
        from_csv = pd.read_csv(f"{stem}.csv")
        assert from_csv.to_dict("list") == {n: pytest.approx(list(table[n])) for n in table}
    with (folder.parent / "means.csv").open() as file:
        assert next(csv.DictReader(file))["label"] == "'=x"
    assert vodbed("export", "out")[0] == 2


def test_sigterm_is_like_ctrl_c(vodbed, tmp_path, monkeypatch):
    def terminated(plan, folders, progress, calls):
        yield engine.simulate_scheme(plan, plan.schemes[0])
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("vodbed.runner.point.simulate", terminated)
    status, output = vodbed("simulate", studies.write(tmp_path).name)
    assert status == 1
    assert "UNFINISHED: 1 of 2 rows done" in output
    assert (
        "vodbed simulate experiment.yaml --no-report --out results/experiment-simulate-1" in output
    )


@pytest.fixture
def emulation_that_spoils(monkeypatch):
    """Stands in for the network: the simulator's numbers, with a fault in the last scheme."""

    def emulate(plan, folders, progress):
        for outcome in engine.simulate(plan):
            summary = outcome.summary
            summary |= {"expected_origin_s": summary["origin_s"], "intact": 1, "stalls": 0}
            if outcome.label == plan.schemes[-1].label and plan.repeat == 1:
                outcome.faults.append(Fault("the capture dropped packets", "lower the speedup"))
            yield outcome

    monkeypatch.setattr("vodbed.network.requirements.require", lambda: None)
    monkeypatch.setattr("vodbed.emulation.engine.emulate", emulate)


def test_an_invalid_run_is_marked_and_claims_no_saving(
    vodbed, tmp_path, monkeypatch, emulation_that_spoils
):
    monkeypatch.setenv("COLUMNS", "80")
    status, output = vodbed("run", studies.write(tmp_path), "--out", "out")
    assert status == 1
    assert output.startswith("Estimate: about")
    first, second = (line for line in output.splitlines() if line.endswith(("valid", "INVALID")))
    assert "(" not in first
    assert second.startswith("mmpatch-dynamic") and second.count("(") == 4
    assert "Remedy: lower the speedup" in output
    assert "than unicast" not in output
    assert max(map(len, (first, second))) <= 80
    with (tmp_path / "out" / "summary.csv").open() as file:
        assert [row["valid"] for row in csv.DictReader(file)] == ["true", "false"]


def test_the_table_shows_lost_video_and_stalls(
    vodbed, tmp_path, monkeypatch, emulation_that_spoils
):
    def emulate(plan, folders, progress):
        for outcome in engine.simulate(plan):
            outcome.summary |= {"intact": 1, "lost_s": 7.25, "stalls": 3}
            outcome.summary |= {"stall_s": 1.5, "stall_ratio": 0.01}
            yield outcome

    monkeypatch.setattr("vodbed.emulation.engine.emulate", emulate)
    monkeypatch.setenv("COLUMNS", "80")
    text = " ".join(vodbed("run", studies.write(tmp_path))[1].split())
    assert text.index("Viewers lost video") < text.index("Playback stalled") < text.index(" sends ")
    assert text.count(" 7.250 3 1.500 valid") == 2


def test_means_say_that_invalid_repeats_are_left_out(vodbed, tmp_path, emulation_that_spoils):
    status, output = vodbed("run", studies.write(tmp_path, repeats=3), "--jobs", 1)
    assert status == 1
    assert any(line.endswith("2 of 3") for line in output.splitlines() if "mmpatch" in line)
    assert "INVALID: 1 of 6 rows. Their numbers are left out of the means." in output


def test_a_sweep_whose_captures_cannot_fit_is_refused(
    vodbed, tmp_path, monkeypatch, emulation_that_spoils
):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e9))
    status, output = vodbed("run", studies.write(tmp_path, repeats=1000))
    assert status == 2
    assert "the captures of all points need about" in output


def test_labels_cannot_style_or_drive_the_terminal(vodbed, tmp_path):
    schemes = [{"scheme": "unicast", "label": "[red]a[/] :smile:"}]
    status, output = vodbed("model", studies.write(tmp_path, schemes=schemes), "--out", "\x1b[2J")
    assert status == 0
    assert "[red]a[/] :smile:" in output
    assert "\\x1b[2J/summary.csv" in output and "\x1b" not in output


def command(*words, **options):
    words = [sys.executable, *words]
    return subprocess.run(words, stderr=subprocess.PIPE, text=True, timeout=180, **options)


def test_no_report_stores_the_tables_without_importing_matplotlib(tmp_path):
    script = "import sys, vodbed.cli.main as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    words = "simulate", studies.write(tmp_path), "--out", tmp_path / "out", "--no-report"
    said = command("-c", script, *words, stdout=subprocess.PIPE).stdout.split()
    assert "Summary:" in said and not {"matplotlib", "Report:"}.intersection(said)
    assert load_results(tmp_path / "out").valid
    assert not any((tmp_path / "out" / name).exists() for name in ("report.html", "figures"))


def test_the_table_comes_before_the_report_is_drawn(tmp_path, monkeypatch, capsys):
    def draw(folder):
        print("DRAWING")
        (folder / "report.html").touch()

    monkeypatch.setattr("vodbed.report.page.write_report", draw)
    assert main(["model", str(studies.write(tmp_path)), "--out", str(tmp_path / "out")]) == 0
    before, after = capsys.readouterr().out.split("DRAWING")
    assert "Backbone" in before and "report.html" not in before
    assert after.split() == ["Report:", str(tmp_path / "out" / "report.html")]
    assert main(["report", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().out.split("DRAWING") == [before, after]


def test_resuming_without_a_report_leaves_no_outdated_one(vodbed, tmp_path):
    path = studies.write(tmp_path)
    vodbed("model", path, "--out", "out")
    manifest = tmp_path / "out" / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"finished"', '"partial"'))
    (tmp_path / "out" / "figures").mkdir()
    files = [
        tmp_path / "out" / name for name in ("report.html", "figures/cost.png", "figures/my.png")
    ]
    for file in files:
        file.touch()
    assert vodbed("model", path, "--out", "out")[0] == 0
    assert [file.exists() for file in files] == [False, False, True]


def test_analyze_can_leave_out_its_report(vodbed, tmp_path):
    vodbed("trace", studies.write(tmp_path), "--out", "traces", "--links", "lan-1")
    assert vodbed("analyze", "traces/unicast/lan-1.pcap", "--out", "out", "--no-report")[0] == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"flows.csv", "rates.csv"}


def test_only_a_run_has_captures_to_rescale(vodbed, tmp_path):
    vodbed("model", studies.write(tmp_path), "--out", "out")
    status, output = vodbed("export", "out", "--video-time")
    assert status == 2 and "holds no captures" in output


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = command("-m", "vodbed", "schemes", stdout=writer)
    os.close(writer)
    assert done.stderr == ""


def test_output_to_a_full_disk_is_a_message():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = command("-m", "vodbed", "schemes", stdout=full)
    assert done.returncode == 1
    assert done.stderr.startswith("vodbed: the disk is full")
    assert done.stderr.count("\n") == 1


def test_the_package_and_the_parser_import_nothing_heavy():
    script = "import sys, vodbed.cli.main as cli; cli.main(['--help']); print(*sys.modules)"
    modules = command("-c", script, stdout=subprocess.PIPE).stdout.split()
    assert "vodbed.cli.parser" in modules
    assert not {"numpy", "pandas", "rich", "yaml", "mininet"}.intersection(modules)


def test_checking_a_small_experiment_imports_nothing_heavy_but_numpy(tmp_path):
    schemes = ["unicast", "lru", "obp", {"scheme": "mmpatch-dynamic", "prefix": "auto"}]
    path = studies.write(tmp_path, schemes=schemes, cache="50%")
    script = (
        "import sys, vodbed.cli.main as cli, vodbed.cli.check as check; check._QUIET_S = 1e9; "
        "cli.main(sys.argv[1:]); print(*sys.modules)"
    )
    said = command("-c", script, "check", path, stdout=subprocess.PIPE).stdout.split()
    assert "ok," in said
    heavy = {"scipy", "pandas", "pyarrow", "matplotlib", "networkx", "jinja2", "rich", "scapy"}
    assert not heavy.intersection(said)


@pytest.mark.parametrize("viewers", [{}, {"viewers": {"leave": "1/min"}}])
def test_check_counts_the_requests_that_simulate_draws(vodbed, tmp_path, viewers):
    path = studies.write(tmp_path, workload={"rate": "6/min", "duration": "10min", **viewers})
    vodbed("simulate", path, "--out", "out")
    drawn = len(pd.read_csv(tmp_path / "out" / "requests.csv"))
    assert f" {drawn} requests" in vodbed("check", path)[1]


def test_check_refuses_too_many_segment_requests(vodbed, tmp_path):
    schemes = [{"scheme": "lru", "segment": "0.1s"}]
    path = studies.write(tmp_path, schemes=schemes, workload={"rate": "10/s"})
    status, output = vodbed("check", path)
    assert status == 2 and "segments, over the limit" in output


@pytest.mark.parametrize("name", ["check", "model", "simulate"])
def test_planning_shows_its_progress_in_a_pipe(vodbed, tmp_path, monkeypatch, name):
    for constant in ("check._QUIET_S", "progress._LOG_GAP_S", "progress._LOG_GAP_SHARE"):
        monkeypatch.setattr(f"vodbed.cli.{constant}", 0)
    schemes = [{"scheme": "mmpatch-dynamic", "prefix": "auto"}]
    path = studies.write(tmp_path, schemes=schemes, media={"videos": 5}, cache="20%")
    lines = [line.split() for line in vodbed(name, path)[1].splitlines() if "choosing" in line]
    shares = [int(line[1].rstrip("%")) for line in lines]
    assert len(set(shares)) >= 5 and shares == sorted(shares)
