"""100 proxies and 984 viewers against release 0.1.0: highest valid bit rate, start-up and memory.

`python benchmarks/large_network.py SCHEME` finds only this tree's highest rate, for that scheme.
"""

import sys
from pathlib import Path
from typing import Any

from figure import Figure
from harness import descendants, memory_bytes
from versions import RELEASE_NAME, THIS_TREE, released_tree
from whole_run import whole_run

SCHEME = "mmpatch-dynamic"
STEP_KBITS = 150
COMMON_KBITS = 300  # where start-up and memory are compared
LEAST_KBITS = 750


def experiment(kbits: int, scheme: str, proxies: int = 100) -> dict[str, Any]:
    """Everyone arrives within one video's length, so all are watching at the 30th second."""
    return {
        "seed": 1,
        "speedup": 1,
        "topology": {"shape": "star", "proxies": proxies, "wan": {"delay": "20ms"}},
        "media": {"videos": 100, "duration": "30s", "bitrate": f"{kbits}kbit"},
        "workload": {"rate": "20/min", "duration": "30s", "zipf_theta": 0.271},
        "cache": {"size": "1%", "grain": "1s"},
        "schemes": [{"scheme": scheme, "prefix": "auto"}],
    }


def holds(tree: Path, kbits: int, scheme: str) -> bool:
    """A rate gets two tries, since other programs can spoil one."""
    for _ in range(2):
        made = whole_run(tree, experiment(kbits, scheme))
        version = "this tree" if tree == THIS_TREE else RELEASE_NAME
        print(f"  {version}, {kbits} kbit/s: {made.verdict}", flush=True)
        if made.valid:
            return True
    return False


def highest_rate(tree: Path, kbits: int, scheme: str = SCHEME) -> int:
    """Goes up in steps from that rate, or down if it does not hold."""
    if holds(tree, kbits, scheme):
        while holds(tree, kbits + STEP_KBITS, scheme):
            kbits += STEP_KBITS
        return kbits
    lower = range(kbits - STEP_KBITS, 0, -STEP_KBITS)
    return next((each for each in lower if holds(tree, each, scheme)), 0)


def start_up_and_memory(tree: Path) -> tuple[float, float]:
    """Seconds and megabytes. A short run first puts the videos in the cache."""
    whole_run(tree, {**experiment(COMMON_KBITS, SCHEME, proxies=1), "speedup": "auto"})
    sizes = [0]
    made = whole_run(
        tree,
        experiment(COMMON_KBITS, SCHEME),
        lambda pid: sizes.append(memory_bytes([pid, *descendants(pid)])),
    )
    if not made.row:
        raise RuntimeError(f"the run failed: {made.said}")
    return made.first_request_s, max(sizes) / 1e6


def run() -> list[Figure]:
    with released_tree() as released:
        costs = zip(start_up_and_memory(THIS_TREE), start_up_and_memory(released), strict=True)
        theirs = highest_rate(released, COMMON_KBITS)
    ours = highest_rate(THIS_TREE, LEAST_KBITS)
    target, met = f"≥ 2×, and {LEAST_KBITS} kbit/s", ours >= max(2 * theirs, LEAST_KBITS)
    name = "100 proxies, highest valid bit rate"
    figures = [Figure(name, ours, "kbit/s", RELEASE_NAME, theirs, target, met)]
    measures = ("time before the first request", "s"), ("memory", "MB")
    for (what, unit), (now, before) in zip(measures, costs, strict=True):
        name, met = f"100 proxies, {what}", now <= 0.33 * before
        figures.append(Figure(name, now, unit, RELEASE_NAME, before, "≤ 0.33×", met))
    return figures


if __name__ == "__main__":
    print(highest_rate(THIS_TREE, LEAST_KBITS, sys.argv[1]), "kbit/s")
