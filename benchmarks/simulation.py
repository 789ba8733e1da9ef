"""How long the simulator takes on Wang's workload, and how time and memory grow with the job.

Each case runs in a process of its own, which reports its CPU time and the memory that it gained.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from figure import Figure

from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document

_SCHEMES = {
    "mpatch": {"prefix": "1min", "threshold": "20min"},
    "mmpatch-dynamic": {"prefix": "1min", "threshold": "3min"},
}
_GROWTH = 10
_ALLOWED_GROWTH = 12.5  # a quarter more, for sorting and for processor caches


def _measure(scheme: str, videos: int, per_minute: float, minutes: float) -> tuple[float, float]:
    """CPU seconds and megabytes, for 100 proxies."""
    document: dict[str, Any] = {
        "topology": {"shape": "star", "proxies": 100},
        "media": {"videos": videos, "duration": "120min", "bitrate": "2Mbit"},
        "workload": {"rate": f"{per_minute}/min", "duration": f"{minutes}min", "zipf_theta": 0.271},
        "schemes": [{"scheme": scheme, **_SCHEMES[scheme]}],
    }
    plan = make_plan(load_document(document, Path.cwd(), "benchmark").points[0].experiment)
    kilobytes, started = _peak_kilobytes(), time.process_time()
    simulate_scheme(plan, plan.schemes[0])
    return time.process_time() - started, (_peak_kilobytes() - kilobytes) / 1000


def _peak_kilobytes() -> int:
    """Not from getrusage, whose peak starts at that of the parent process."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _case(scheme: str, videos: int, per_minute: float, minutes: float) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, scheme, videos, per_minute, minutes).result()


def run() -> list[Figure]:
    figures = []
    full = {scheme: _case(scheme, 100, 50, 60) for scheme in _SCHEMES}
    for scheme, (seconds, _) in full.items():
        name = f"Simulating an hour of 100 proxies, 100 videos and 300,000 requests: {scheme}"
        figures.append(Figure(name, seconds, "CPU s", "one minute", 60, "< 1×", seconds < 60))
    scheme = "mmpatch-dynamic"
    small = _case(scheme, 100, 5, 60)
    larger = {
        "requests": full[scheme],
        "videos": _case(scheme, 100 * _GROWTH, 5, 60),
        "duration": _case(scheme, 100, 5, 60 * _GROWTH),
    }
    for what, large in larger.items():
        for measure, unit, value, base in zip(
            ("time", "memory"), ("CPU s", "MB"), large, small, strict=True
        ):
            name = f"Simulator's {measure} at {_GROWTH}× the {what}"
            target, met = f"≤ {_ALLOWED_GROWTH}×", value <= base * _ALLOWED_GROWTH
            figures.append(Figure(name, value, unit, "30,000 requests", base, target, met))
    return figures
