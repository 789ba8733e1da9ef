"""A proxy's processor time at 10% loss, as its streams grow in number and against release 0.1.0.

Without repair every stream soon waits for packets that never come, which is the hardest case for
finding the streams that a packet is owed to.
"""

from contextlib import suppress
from pathlib import Path

from figure import Figure
from harness import descendants, processor_seconds
from versions import RELEASE_NAME, THIS_TREE, released_tree
from whole_run import whole_run

FEW, MANY = 100, 400  # viewers, all of one video
PACKET_BYTES = 1316
NOISE = 1.25  # between two runs of one version


def cost(tree: Path, viewers: int, repair: bool) -> float:
    """Microseconds for each packet that the origin first sent."""
    document = {
        "seed": 1,
        "speedup": 1,
        "topology": {"proxies": 1, "wan": {"delay": "20ms", "loss": "10%"}},
        "media": {"videos": 1, "duration": "20s", "bitrate": "100kbit"},
        "workload": {"rate": f"{viewers * 6}/min", "duration": "10s"},
        "network": {"repair": repair},
        "schemes": ["unicast"],
    }
    seconds = [0.0]

    def watch(command: int) -> None:
        for pid in descendants(command):
            with suppress(OSError):
                if b"nodes.main\0proxy" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    seconds.append(processor_seconds([pid]))

    made = whole_run(tree, document, watch, every_s=0.2)
    version = "this tree" if tree == THIS_TREE else RELEASE_NAME
    print(f"  {version}, {viewers} viewers, repair {repair}: {made.verdict}", flush=True)
    if not made.row:
        raise RuntimeError("the run failed")
    return max(seconds) * 1e6 / (float(made.row["origin_bytes"]) / PACKET_BYTES)


def run() -> list[Figure]:
    figures = []
    with released_tree() as released:
        for repair in (True, False):
            few, many = cost(THIS_TREE, FEW, repair), cost(THIS_TREE, MANY, repair)
            theirs = cost(released, MANY, repair)
            name = f"A proxy at 10% loss {'with' if repair else 'without'} repair, {MANY} viewers"
            # Repair comes in time, so no stream waits and the versions differ only by noise.
            baselines = (f"{FEW} viewers", few, 1), (RELEASE_NAME, theirs, NOISE if repair else 1)
            for against, baseline, most in baselines:
                target, met = f"≤ {most}×", many <= most * baseline
                figures.append(Figure(name, many, "µs a packet", against, baseline, target, met))
    return figures
