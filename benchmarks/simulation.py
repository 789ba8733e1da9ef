"""The simulator on Wang's workload: against release 0.1.0, and as the job grows.

Each case is a process of its own, measured from start to end together with its workers.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from figure import Figure
from harness import descendants, memory_bytes
from versions import RELEASE_NAME, THIS_TREE, released_tree, start_python

SCHEMES = {
    "mpatch": {"prefix": "1min", "threshold": "20min"},
    "mmpatch-dynamic": {"prefix": "1min", "threshold": "3min"},
}
_TIME_TARGET, _MEMORY_TARGET = 0.4, 0.33
_GROWTH = 10
_ALLOWED_GROWTH = 12.5  # a quarter more, for sorting and for processor caches
_SAMPLED_EVERY_S = 0.1


class Used(NamedTuple):
    seconds: float  # by the clock
    processor_seconds: float
    megabytes: float  # the most that all its processes had at once


def simulated(
    tree: Path,
    scheme: str,
    minutes: float,
    per_minute: float = 50,
    videos: int = 100,
    sampled: bool = True,
) -> Used:
    """The whole `vodbed simulate` command of that tree, with its report, for 100 proxies.

    Sampling its memory takes a part of a core from its workers, so times are taken without that.
    """
    document = {
        "topology": {"shape": "star", "proxies": 100},
        "media": {"videos": videos, "duration": "120min", "bitrate": "2Mbit"},
        "workload": {"rate": f"{per_minute}/min", "duration": f"{minutes}min", "zipf_theta": 0.271},
        "schemes": [{"scheme": scheme, **SCHEMES[scheme]}],
    }
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "wang.yaml"
        file.write_text(json.dumps(document))
        words = "-m", "vodbed", "simulate", str(file), "--out", f"{scratch}/results"
        with (Path(scratch) / "output").open("w+") as output:
            began, before, peak = time.perf_counter(), _processor_seconds(), 0
            process = start_python(tree, *words, stdout=output, stderr=output)
            while sampled and process.poll() is None:
                peak = max(peak, memory_bytes([process.pid, *descendants(process.pid)]))
                time.sleep(_SAMPLED_EVERY_S)
            if process.wait():
                output.seek(0)
                raise RuntimeError(f"the vodbed in {tree} failed:\n{output.read()}")
        return Used(time.perf_counter() - began, _processor_seconds() - before, peak / 1e6)


def _processor_seconds() -> float:
    """Of all processes below this one that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _timed_and_sampled(tree: Path, scheme: str) -> Used:
    timed = simulated(tree, scheme, 180, sampled=False)
    return timed._replace(megabytes=simulated(tree, scheme, 180).megabytes)


def against_release() -> list[Figure]:
    subprocess.run([sys.executable, "-m", "compileall", "-q", THIS_TREE / "src"], check=True)
    figures = []
    with released_tree() as released:
        for scheme in SCHEMES:
            ours, theirs = (_timed_and_sampled(tree, scheme) for tree in (THIS_TREE, released))
            for what, unit, value, base, target in zip(
                ("time", "processor time", "memory"),
                ("s", "CPU s", "MB"),
                ours,
                theirs,
                (_TIME_TARGET, 1, _MEMORY_TARGET),
                strict=True,
            ):
                name, met = f"Simulating 900,000 requests, {scheme}: {what}", value <= target * base
                figures.append(Figure(name, value, unit, RELEASE_NAME, base, f"≤ {target}×", met))
    return figures


def growth() -> list[Figure]:
    scheme, figures = "mmpatch-dynamic", []
    small = simulated(THIS_TREE, scheme, 60)
    larger = {
        "requests": simulated(THIS_TREE, scheme, 60, per_minute=50 * _GROWTH),
        "videos": simulated(THIS_TREE, scheme, 60, videos=100 * _GROWTH),
        "duration": simulated(THIS_TREE, scheme, 60 * _GROWTH),
    }
    for what, large in larger.items():
        for measure, unit, value, base in (
            ("time", "CPU s", large.processor_seconds, small.processor_seconds),
            ("memory", "MB", large.megabytes, small.megabytes),
        ):
            name = f"Simulator's {measure} at {_GROWTH}× the {what}"
            target, met = f"≤ {_ALLOWED_GROWTH}×", value <= base * _ALLOWED_GROWTH
            figures.append(Figure(name, value, unit, "300,000 requests", base, target, met))
    return figures


def run() -> list[Figure]:
    return against_release() + growth()
