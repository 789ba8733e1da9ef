"""`prefix: auto` for a large catalogue and unequal proxies: the wait, and its longest silence.

The baselines are limits, since release 0.1.0 takes minutes over this.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from figure import Figure
from versions import THIS_TREE, start_python

VIDEOS = 3300
PROXY_SHARES = (0.4, 0.3, 0.2, 0.1)
REQUESTS = 8000
DURATION_S = 86_400
LIMIT_S = 30
SILENCE_LIMIT_S = 10
EXPERIMENT = f"""
topology: {{shape: star, proxies: {len(PROXY_SHARES)}}}
media: {{videos: {VIDEOS}, duration: 90min, bitrate: 1.5Mbit}}
workload: {{log: log.csv}}
cache: 10%
schemes: [unicast, {{scheme: mmpatch-dynamic, prefix: auto}}]
"""


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        write_log(Path(scratch) / "log.csv")
        (Path(scratch) / "large.yaml").write_text(EXPERIMENT)
        times = [time.perf_counter()]
        words = ("-m", "vodbed", "simulate", "large.yaml", "--no-report")
        piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with start_python(THIS_TREE, *words, cwd=scratch, **piped) as command:
            times += [time.perf_counter() for _line in command.stdout]
        times.append(time.perf_counter())
    if command.returncode:
        raise RuntimeError("vodbed did not answer the experiment")
    measured = [
        (f"Allocating and simulating {VIDEOS:,} videos", times[-1] - times[0], LIMIT_S),
        ("The longest wait for a line of its output", np.diff(times).max(), SILENCE_LIMIT_S),
    ]
    return [
        Figure(name, seconds, "s", "the limit", limit, "< 1×", seconds < limit)
        for name, seconds, limit in measured
    ]


def write_log(path: Path) -> None:
    """Every video is asked for once, and the other requests follow Zipf's law."""
    random = np.random.default_rng(1)
    weights = 1 / np.arange(1, VIDEOS + 1) ** 0.729
    more = random.choice(VIDEOS, REQUESTS - VIDEOS, p=weights / weights.sum())
    videos = random.permutation(np.append(np.arange(VIDEOS), more))
    proxies = random.choice(len(PROXY_SHARES), REQUESTS, p=PROXY_SHARES)
    times = np.sort(random.uniform(0, DURATION_S, REQUESTS))
    rows = np.column_stack([times, proxies + 1, videos + 1])
    np.savetxt(path, rows, "%.3f,%d,%d", header="time,proxy,video", comments="")
