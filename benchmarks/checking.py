"""`vodbed check` of a small experiment, as a whole process, against release 0.1.0."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from figure import Figure
from versions import RELEASE_NAME, THIS_TREE, released_tree, start_python

TIMINGS = 9
TARGET = 0.4
# With `auto`, this is the README's first example.
EXPERIMENT = """
topology: {shape: star, proxies: 3, wan: {delay: 20ms, loss: 1%}}
media: {videos: 2, duration: 100s, bitrate: 200kbit}
workload: {rate: 6/min, duration: 10min}
schemes:
  - {scheme: mpatch, prefix: 10s, threshold: THRESHOLD}
  - {scheme: mmpatch-dynamic, prefix: 10s, threshold: THRESHOLD}
"""


def run() -> list[Figure]:
    subprocess.run([sys.executable, "-m", "compileall", "-q", THIS_TREE / "src"], check=True)
    figures = []
    with released_tree() as released, tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "trial.yaml"
        for threshold in ("30s", "auto"):
            file.write_text(EXPERIMENT.replace("THRESHOLD", threshold))
            # In turns, so that a busy spell of the machine slows both alike.
            pairs = [(check(THIS_TREE, file), check(released, file)) for _ in range(TIMINGS)]
            ours, theirs = map(median, zip(*pairs, strict=True))
            name, met = f"Checking with `threshold: {threshold}`", ours <= TARGET * theirs
            figures.append(Figure(name, ours, "s", RELEASE_NAME, theirs, f"≤ {TARGET}×", met))
    return figures


def check(tree: Path, file: Path) -> float:
    began = time.perf_counter()
    if start_python(tree, "-m", "vodbed", "check", str(file), stdout=subprocess.DEVNULL).wait():
        raise RuntimeError(f"the vodbed in {tree} refused the experiment")
    return time.perf_counter() - began
