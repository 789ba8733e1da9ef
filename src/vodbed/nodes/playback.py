"""Judges what one viewer got: every byte, right, and by its deadline."""

from __future__ import annotations

import os
import zlib
from typing import NamedTuple

from vodbed.catalogue import CELL_BYTES, Video
from vodbed.nodes.flow import SAME_TIME
from vodbed.nodes.messages import TuningState, ViewerState
from vodbed.nodes.ranges import Ranges, Span
from vodbed.nodes.receiver import Inflow
from vodbed.nodes.timing import Clock


class Reception(Inflow):
    """A stream on the LAN. Each packet is checked once, for all the viewers tuned to it."""

    def attach(self, checksums: memoryview, player: Clock) -> None:
        """`checksums[n]` is the CRC-32 of the video's first n cells."""
        self._checksums = checksums
        self._player = player
        self.sound = Ranges()
        self.corrupt = Ranges()
        self.late: list[tuple[int, int, float]] = []  # cells, and the player's time as they came
        self.saved: tuple[int, int] | None = None  # a file to copy to, from this cell on

    def take(self, cell: int, payload: memoryview) -> None:
        end = cell + len(payload) // CELL_BYTES
        if zlib.crc32(payload, self._checksums[cell]) != self._checksums[end]:
            self.corrupt.add(cell, end)
        if self.saved and end > self.saved[1]:
            os.pwrite(self.saved[0], payload, cell * CELL_BYTES)

    def arrived(self, first_cell: int, end_cell: int, now: float) -> None:
        for span in self.corrupt.gaps(first_cell, end_cell):
            self.sound.add(*span)
        time = self._player.video_time(now)
        if time > self.offset + self.video.position_of(first_cell):
            self.late.append((first_cell, end_cell, time))


class Playback(NamedTuple):
    request: int
    blocked: bool
    missing: list[Span]  # cells that never came, or came wrong
    corrupt_cells: int
    stalls: int


class Watcher:
    def __init__(self, state: ViewerState, video: Video) -> None:
        self.state = state
        self.video = video
        self.tunings: dict[int, tuple[TuningState, Reception]] = {}

    def judge(self) -> Playback:
        state, video = self.state, self.video
        if state.blocked:
            return Playback(state.id, True, [], 0, 0)
        first, end = video.cell_at(state.start), video.cell_at(state.end)
        got, punctual, corrupt = Ranges(), Ranges(), 0
        arrivals = []
        for tuning, stream in self.tunings.values():
            if not tuning.kept:
                continue
            span = max(video.cell_at(tuning.start), first), min(video.cell_at(tuning.end), end)
            corrupt += Ranges(stream.corrupt.within(*span)).size
            sound = stream.sound.within(*span)
            late = [(max(a, span[0]), min(b, span[1]), time) for a, b, time in stream.late]
            if stream.offset > state.offset + SAME_TIME:
                late += [(a, b, stream.offset + video.position_of(a)) for a, b in sound]
            arrivals += late
            tardy = Ranges((a, b) for a, b, _ in late)
            for part in sound:
                got.add(*part)
                for gap in tardy.gaps(*part):
                    punctual.add(*gap)
        stalls = self._stalls(arrivals, punctual)
        return Playback(state.id, False, got.gaps(first, end), corrupt, stalls)

    def _stalls(self, arrivals: list[tuple[int, int, float]], punctual: Ranges) -> int:
        """Each stall moves the later deadlines back, as it does in a player."""
        stalls, waited = 0, 0.0
        needed = [(gap, time) for a, b, time in arrivals for gap in punctual.gaps(a, b)]
        for (first, _), time in sorted(needed):
            wait = time - self.state.offset - self.video.position_of(first)
            if wait > waited:
                stalls, waited = stalls + 1, wait
        return stalls
