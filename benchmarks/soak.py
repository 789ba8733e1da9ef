"""A 20-minute run. Do memory, sockets, groups or flows build up?

Each is the peak over the last fifth of the workload, against the peak over its second fifth.
"""

import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from figure import Figure
from harness import descendants, memory_bytes, plan_of, play

from vodbed.network.requirements import search_path

MINUTES, SPEEDUP = 20, 10
SAMPLE_EVERY_S = 5
ALLOWED = 1.25  # the traffic is random, so its peaks differ
DOCUMENT = {
    "speedup": SPEEDUP,
    "topology": "star",
    "media": {"videos": 5, "duration": "60s", "bitrate": "100kbit"},
    "workload": {"rate": "10/min", "duration": f"{MINUTES * SPEEDUP}min"},
    "schemes": [{"scheme": "mmpatch-buffered", "prefix": "4s", "threshold": "20s"}],
}


def sample() -> list[float]:
    pids = descendants(os.getpid())
    commands = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in pids}
    sockets = 0
    for pid in pids:
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                sockets += str(descriptor.readlink()).startswith("socket:")
    nodes = (pid for pid, command in commands.items() if "vodbed.nodes" in command)
    groups = sum(Path(f"/proc/{pid}/net/igmp").read_text().count("\n\t\t\t\t") for pid in nodes)
    (switch,) = (pid for pid, command in commands.items() if command.startswith("ovs-vswitchd"))
    (door,) = Path(f"/proc/{switch}/root/var/lib/openvswitch").glob("s1.mgmt")
    dump = ["ovs-ofctl", "-O", "OpenFlow13", "dump-flows", f"unix:{door}"]
    flows = subprocess.run(dump, capture_output=True, check=True, env={"PATH": search_path()})
    return [memory_bytes(pids) / 1e6, sockets, groups, flows.stdout.count(b"actions=")]


def run() -> list[Figure]:
    samples, sample_at = [], 0.0

    def watch(_what: str, done: float) -> None:
        nonlocal sample_at
        if 0.1 < done < 0.99 and time.monotonic() > sample_at:
            samples.append(sample())
            sample_at = time.monotonic() + SAMPLE_EVERY_S

    (outcome,) = play(plan_of(DOCUMENT), watch)
    row = outcome.summary
    verdict = outcome.faults[0].cause if outcome.faults else "valid"
    print(f"  {row['joins']} joins: {verdict}")
    sound, viewers = row["intact"] * row["valid"], row["requests"]
    intact = Figure(
        "Intact in a valid run", sound, "viewers", "all", viewers, "1×", sound == viewers
    )
    fifths = np.array_split(np.array(samples), 5)
    units = ("MB", "sockets", "groups", "flows")
    return [intact] + [
        Figure(
            "Late in the run", late, unit, "early", early, f"≤ {ALLOWED}×", late <= ALLOWED * early
        )
        for unit, early, late in zip(units, fifths[1].max(0), fifths[4].max(0), strict=True)
    ]
