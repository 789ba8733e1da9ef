"""The shipped 100-proxy experiment: is it valid, with how many viewers, in how much memory?"""

import os
import time

import numpy as np
from figure import Figure
from harness import descendants, memory_bytes, play

from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_study

SAMPLE_EVERY_S = 10


def run() -> list[Figure]:
    plan = make_plan(load_study("hundred-proxies").points[0].experiment)
    peak, sample_at = 0, 0.0

    def watch(_what: str, _done: float) -> None:
        nonlocal peak, sample_at
        if time.monotonic() > sample_at:
            peak = max(peak, memory_bytes([os.getpid(), *descendants(os.getpid())]))
            sample_at = time.monotonic() + SAMPLE_EVERY_S

    figures = []
    for outcome in play(plan, watch):
        viewers = outcome.tables["viewers"].query("intact")
        starts = np.sort(viewers["time_s"] + viewers["wait_s"])
        ends = np.sort(viewers["time_s"] + viewers["wait_s"] + viewers["end_s"])
        at_once = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")).max()
        verdict = outcome.faults[0].cause if outcome.faults else "valid"
        name = f"100 proxies, {outcome.label} at speedup {outcome.summary['speedup']:g}, {verdict}"
        met = not outcome.faults and at_once >= 1000
        figures.append(Figure(name, at_once, "intact viewers at once", "asked", 1000, "≥ 1×", met))
    return [
        *figures,
        Figure("100 proxies, memory", peak / 1e9, "GB", "limit", 6, "< 1×", peak < 6e9),
    ]
