"""What the origin, proxies and clients have in common."""

from __future__ import annotations

import mmap
from collections import Counter
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

from vodbed.nodes.control_channel import Control
from vodbed.nodes.job import Job
from vodbed.nodes.timing import Clock, Hop
from vodbed.system.pauses import Pauses


@cache
def map_file(path: Path) -> memoryview:
    with path.open("rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ))


class Node:
    """One node's part in one scheme."""

    def __init__(self, job: Job, peers: dict[str, Hop]) -> None:
        self.timing = job.timing
        self.videos = job.videos
        self.counts: Counter[str] = Counter()
        self.control = Control(job, peers, self.counts)
        self.epoch = inf
        self.pauses = Pauses()

    def start(self, epoch: float) -> None:
        """Video time 0 is at that wall time."""
        self.epoch = epoch

    def clock(self, stage: float) -> Clock:
        return Clock(self.epoch + stage, self.timing.speedup)

    def step(self, now: float) -> float:
        """Do what is due, and return when to be called again."""
        raise NotImplementedError

    def status(self) -> dict[str, Any]:
        """`busy` is the work in hand, `late_s` the longest that any of it was overdue."""
        raise NotImplementedError

    def note_pause(self, due: float, now: float) -> None:
        if now > self.epoch:
            self.pauses.note(max(due, self.epoch), now)

    def pong(self) -> dict[str, Any]:
        """In live timing a node is late even when idle, since a request may be waiting unread."""
        status = self.status()
        if self.timing.live:
            status["late_s"] = max(status["late_s"], self.pauses.longest)
        return status

    def report(self) -> dict[str, Any]:
        return {**self.pong(), "counts": self.counts, "pauses": self.pauses.take()}

    def close(self) -> None:
        self.control.socket.close()
