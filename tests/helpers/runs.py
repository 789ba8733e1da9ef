"""Real runs for tests: small experiments, and ways to reach into one from outside."""

import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import yaml

import vodbed

# Wider than the default, since the machine may be busy with anything.
MARGIN = "400ms"
MPATCH = {"scheme": "mpatch", "prefix": "2s", "threshold": "8s"}
BASELINE = {**MPATCH, "scheme": "mmpatch-baseline"}
DYNAMIC = {**MPATCH, "scheme": "mmpatch-dynamic"}
ARRIVALS = [(0, 1, 1), (1, 2, 1), (3, 1, 1), (5, 2, 1), (11, 2, 1), (14, 1, 1)]


def write(folder, arrivals=ARRIVALS, network=(), **changes):
    """Arrivals are (time, proxy, video), numbered from 1. None leaves the workload to `changes`."""
    folder.mkdir(parents=True, exist_ok=True)
    document = {
        "speedup": 20,
        "topology": {"proxies": 2, "wan": {"delay": "20ms"}},
        "media": {"videos": 1, "duration": "20s", "bitrate": "100kbit"},
        "workload": {"log": "requests.csv"},
        "schemes": [DYNAMIC],
        "network": {"margin": MARGIN, **dict(network)},
        **changes,
    }
    if arrivals:
        rows = [",".join(map(str, row)) for row in [("time", "proxy", "video"), *arrivals]]
        (folder / "requests.csv").write_text("\n".join(rows))
    path = folder / "experiment.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def run(folder, *arguments, **changes):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has invalid rows")
        return vodbed.run(write(folder, *arguments, **changes), folder / "out", report=False)


def rows(results):
    return results.summary.set_index("label").to_dict("index")


def assert_valid(row):
    assert row["valid"], row["fault"]
    assert row["intact"] == row["requests"] - row["blocked"] > 0
    assert row["stalls"] == 0
    assert abs(row["origin_s"] / row["expected_origin_s"] - 1) < 0.005


def start(experiment, out):
    argv = [sys.executable, "-m", "vodbed", "run", experiment, "--out", out, "--no-report"]
    return subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def descendants(pid):
    """The command line of every process below that one, by id."""
    found = {}
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, task.read_text().split()):
                found[child] = Path(f"/proc/{child}/cmdline").read_text().replace("\0", " ").strip()
                found |= descendants(child)
    return found


def hold_up(pid):
    """For twice the margin."""
    os.kill(pid, signal.SIGSTOP)
    time.sleep(0.8)
    os.kill(pid, signal.SIGCONT)


def alive(pids):
    living = []
    for pid in pids:
        with suppress(OSError):
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z":
                living.append(pid)
    return living


def wait_for_video(capture, process=None):
    deadline = time.monotonic() + 120
    while not (capture.exists() and capture.stat().st_size > 20_000):
        assert time.monotonic() < deadline, "no video flowed"
        assert not process or process.poll() is None, process.stdout.read()
        time.sleep(0.05)
