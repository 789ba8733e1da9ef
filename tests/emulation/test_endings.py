"""However a run ends, it says why and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import runs

import vodbed

pytestmark = pytest.mark.emulation

LONG = {"arrivals": [(time, 1 + time % 2, 1) for time in range(0, 1200, 1)], "schemes": ["unicast"]}
PROMPT_S = 30  # the run itself would take a minute


def interfaces():
    return sorted(path.name for path in Path("/sys/class/net").iterdir())


def disturb(tmp_path, act):
    """Returns the exit status and the output, once nothing of the run is left."""
    before = interfaces()
    with runs.start(runs.write(tmp_path, **LONG), tmp_path / "out") as process:
        try:
            runs.wait_for_video(tmp_path / "out" / "unicast" / "origin.pcap", process)
            processes = runs.descendants(process.pid)
            act(process, processes)
            output = process.communicate(timeout=PROMPT_S)[0]
        finally:
            process.kill()
    deadline = time.monotonic() + 10
    while runs.alive(processes) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(processes) > 10
    assert [processes[pid] for pid in runs.alive(processes)] == []
    assert interfaces() == before
    assert "Traceback" not in output
    return process.returncode, " ".join(output.split())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_nothing(tmp_path, number):
    status, _ = disturb(tmp_path, lambda process, _: process.send_signal(number))
    assert status != 0


@pytest.mark.parametrize(
    ("command", "number", "said"),
    [
        ("nodes.main origin", signal.SIGSTOP, "the origin is frozen"),
        ("nodes.main proxy 2", signal.SIGKILL, "proxy 2 was killed by SIGKILL"),
        ("nodes.main client 1", signal.SIGTERM, "the client of proxy 1 was killed by SIGTERM"),
        ("control.main", signal.SIGKILL, "the controller was killed"),
        ("ovs-vswitchd", signal.SIGSTOP, "the switch is frozen"),
        ("links.relay", signal.SIGKILL, "the link emulator was killed"),
        ("capture.record", signal.SIGSTOP, "the capture is frozen"),
    ],
)
def test_a_dead_or_frozen_process_is_named(tmp_path, command, number, said):
    def act(_, processes):
        (pid,) = (pid for pid, line in processes.items() if command in line)
        os.kill(pid, number)

    status, output = disturb(tmp_path, act)
    assert status == 1
    assert said in output


def test_two_runs_work_at_once(tmp_path):
    experiment = runs.write(tmp_path)
    processes = [runs.start(experiment, tmp_path / name) for name in "ab"]
    outputs = [process.communicate()[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    for name in "ab":
        runs.assert_valid(runs.rows(vodbed.load_results(tmp_path / name))["mmpatch-dynamic"])


FILL_THE_DISK = """
import os, subprocess, sys, time
from pathlib import Path
disk, experiment = Path(sys.argv[1]), sys.argv[2]
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=60m", "small", disk], check=True)
run = subprocess.Popen([sys.executable, "-m", "vodbed", "run", experiment, "--out", disk / "out"])
while run.poll() is None and not (disk / "out/second/origin.pcap").exists():
    time.sleep(0.05)
subprocess.run(["cp", "/dev/zero", disk / "ballast"], stderr=subprocess.DEVNULL)
print("status", run.wait(), "kept", (disk / "out/first/outcome.json").exists())
"""


def test_a_full_disk_is_named_and_finished_schemes_are_kept(tmp_path):
    (tmp_path / "disk").mkdir()
    schemes = [{"scheme": "unicast", "label": label} for label in ("first", "second")]
    experiment = runs.write(tmp_path, schemes=schemes)
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    argv = [sys.executable, "-c", FILL_THE_DISK, tmp_path / "disk", experiment]
    done = subprocess.run(
        ["unshare", *as_root, "--mount", *argv], capture_output=True, text=True, timeout=120
    )
    assert "status 1 kept True" in done.stdout
    assert "No space left" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
