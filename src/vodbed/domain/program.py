"""A user's command, run on one of the emulated hosts beside the video."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Program:
    number: int  # from 1, in the order written
    host: str  # the id of the origin, a proxy or a client host
    host_name: str  # what messages call it
    command: tuple[str, ...]  # with addresses in place of the hosts that it names
    peers: tuple[str, ...] = ()  # the ids of those hosts
    time: float | None = None  # in video seconds of the workload; None is before it begins
    folder: Path = field(default=Path(), compare=False)  # its working directory
    place: str = field(default="", compare=False)  # the file, line and key of its command

    def __str__(self) -> str:
        return f"program {self.number} ({Path(self.command[0]).name} on {self.host_name})"
