"""Sweeps in real processes, which are really killed."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import distributed
import psutil
import pytest
from helpers import studies

import vodbed
from vodbed.runner.archive import unpack
from vodbed.runner.checks import Checked
from vodbed.runner.local import LocalWorkers
from vodbed.runner.point import Task
from vodbed.spec.load import load_study


@pytest.fixture
def sweep(tmp_path):
    """Four points of two repeats, and the table that they give when nothing goes wrong."""
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "gated.py").write_text(studies.GATED_SCHEME)
    # The first is answered at every point, and the last only at the first point.
    schemes = [
        {"scheme": "gated.py", "label": "open"},
        {"scheme": "gated.py", "n": [1, 2, 3, 4]},
        {"scheme": "mpatch"},
    ]
    path = studies.write(tmp_path / "source", schemes=schemes, repeats=2)
    whole = vodbed.simulate(path, tmp_path / "whole", report=False, jobs=1)
    return path, (whole.folder / "summary.csv").read_bytes()


@pytest.fixture
def gate(tmp_path):
    (tmp_path / "gate").touch()
    return tmp_path / "gate"


@pytest.fixture
def start(gate):
    """Starts Python processes that stop at the gate in point 3."""
    started = []

    def start(*words, **options):
        environment = {**os.environ, "GATE": str(gate), "STOP_AT": "3"}
        started.append(subprocess.Popen([sys.executable, *words], env=environment, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_sweep_killed_half_way_resumes_to_the_same_table(tmp_path, sweep, gate, start):
    (path, table), out = sweep, tmp_path / "out"
    command = start("-m", "vodbed", "simulate", path, "--out", out, "--jobs", "2", "--no-report")
    studies.wait_until(lambda: len(studies.held_at(gate)) == 2)
    workers = [psutil.Process(pid) for pid in studies.held_at(gate)]
    assert {worker.ppid() for worker in workers} == {command.pid}
    command.kill()
    command.wait()
    studies.wait_until(lambda: all(map(is_gone, workers)))

    finished = {file: file.stat().st_mtime_ns for file in out.rglob("outcome.json")}
    assert len(finished) == 14  # two points, and the first scheme of both repeats of the third
    assert not vodbed.load_results(out).valid
    assert vodbed.simulate(path, out, report=False, jobs=1).valid
    assert (out / "summary.csv").read_bytes() == table
    assert {file: file.stat().st_mtime_ns for file in finished} == finished


def test_ctrl_c_ends_a_sweep_with_its_summary_and_report(tmp_path, gate, start):
    path, out = studies.gated_sweep(tmp_path), tmp_path / "out"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    words = ("-m", "vodbed", "simulate", path, "--out", out, "--jobs", "2")
    command = start(*words, start_new_session=True, **pipes)
    studies.wait_until(lambda: len(studies.held_at(gate)) == 2)
    os.killpg(command.pid, signal.SIGINT)  # a terminal's Ctrl-C reaches the workers too
    output = command.communicate(timeout=180)[0]
    assert command.returncode == 1
    assert "To resume: vodbed simulate" in output
    assert "Traceback" not in output
    assert len(vodbed.load_results(out).summary) == 4  # two points
    assert (out / "report.html").is_file()


def test_a_sweep_on_dask_survives_a_killed_worker(tmp_path, sweep, gate, start):
    path, table = sweep
    cluster = distributed.LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, ThreadPoolExecutor() as thread:
        address, workers = cluster.scheduler_address, {}
        for name in ("one", "two"):
            (tmp_path / name).mkdir()
            flags = "--nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1 --local-directory ."
            words = ("-m", "distributed.cli.dask_worker", address, *flags.split())
            worker = start(*words, cwd=tmp_path / name)
            workers[worker.pid] = worker
        studies.wait_until(lambda: len(cluster.scheduler.workers) == 2)
        sweeping = thread.submit(
            vodbed.simulate, path, tmp_path / "out", report=False, scheduler=address
        )
        try:
            studies.wait_until(lambda: sweeping.done() or len(studies.held_at(gate)) == 2)
            assert not sweeping.done(), sweeping.result()
            (path.parent / "gated.py").unlink()  # the workers have copies of their own
            workers[studies.held_at(gate)[0]].kill()
        finally:
            gate.unlink()
        results = sweeping.result(timeout=180)
    assert (results.folder / "summary.csv").read_bytes() == table
    assert len(results.table("streams", "gated", 4, 2)) > 0


@pytest.mark.parametrize(
    ("machine", "estimate", "at_once"), [(2, 0.3, 1), (8, 0.3, 4), (8, 2.5, 2), (8, 30.0, 1)]
)
def test_emulated_points_run_only_as_many_at_once_as_the_machine_holds(
    tmp_path, monkeypatch, machine, estimate, at_once
):
    monkeypatch.setattr("loky.cpu_count", lambda: machine)
    workers = LocalWorkers(load_study(studies.write(tmp_path, repeats=9)), "run", 9, tmp_path)
    tasks = [
        Task(None, {}, None, Checked(None, 0, SimpleNamespace(cores=cores)))
        for cores in [0.1] * 8 + [estimate]
    ]
    assert workers.at_once(tasks) == at_once


def test_a_dask_task_that_finds_the_cores_taken_goes_back_to_the_scheduler(monkeypatch):
    from vodbed.runner import dask_worker

    monkeypatch.setattr("loky.cpu_count", lambda: 4)
    monkeypatch.setattr(dask_worker, "_CORE_NAME", f"\0vodbed-test-{os.getpid()}-")
    with dask_worker.hold_cores(3):
        with pytest.raises(distributed.Reschedule), dask_worker.hold_cores(2):
            pass
        with dask_worker.hold_cores(1):
            pass
    with dask_worker.hold_cores(4):
        pass


@pytest.mark.parametrize("parts", [("..", "x"), ("a/../../x",), ("/x",)])
def test_a_parcel_stays_inside_its_folder(tmp_path, parts):
    parts = tuple(f"{tmp_path}{part}" if part.startswith("/") else part for part in parts)
    with pytest.raises(vodbed.RunError, match="outside"):
        unpack({parts: b"x"}, tmp_path / "in")
    assert list(tmp_path.iterdir()) == []
