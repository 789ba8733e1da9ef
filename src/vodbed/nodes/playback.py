"""Judges what one viewer got: every byte, right, and by its deadline."""

from __future__ import annotations

import os
import zlib
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain
from math import inf
from typing import NamedTuple

from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.nodes.messages import TuningState, ViewerState
from vodbed.nodes.player import Arrival, Stall, play, play_at_once
from vodbed.nodes.ranges import Ranges, Span
from vodbed.nodes.receiver import Inflow
from vodbed.nodes.timing import Clock


class Reception(Inflow):
    """A stream on the LAN. Each packet is checked once, for all the viewers tuned to it."""

    def attach(self, checksums: memoryview, player: Clock) -> None:
        """`checksums[n]` is the CRC-32 of the video's first n TS packets."""
        self._checksums = checksums
        self._player = player
        self.uncorrupted = Ranges()
        self.corrupt = Ranges()
        self.latest_offset = -inf  # a viewer with a smaller offset may have had to wait
        # A first TS packet, an end TS packet and the player's time, for each run of packets.
        self._arrivals = array("q"), array("q"), array("d")
        self.saved: tuple[int, int] | None = None  # a file to copy to, from this TS packet on

    def take(self, ts_packet: int, payload: memoryview) -> None:
        end = ts_packet + len(payload) // TS_PACKET_BYTES
        intact = zlib.crc32(payload, self._checksums[ts_packet]) == self._checksums[end]
        if len(payload) > CHUNK_BYTES and (self.saved or not intact):  # both go by the packet
            for at in range(0, len(payload), CHUNK_BYTES):
                self.take(ts_packet + at // TS_PACKET_BYTES, payload[at : at + CHUNK_BYTES])
            return
        if not intact:
            self.corrupt.add(ts_packet, end)
        if self.saved and end > self.saved[1]:
            os.pwrite(self.saved[0], payload, ts_packet * TS_PACKET_BYTES)

    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        self.uncorrupted.add(first_ts_packet, end_ts_packet)
        for span in self.corrupt.within(first_ts_packet, end_ts_packet) if self.corrupt else ():
            self.uncorrupted.remove(*span)
        time = self._player.video_time(now)
        self.latest_offset = max(self.latest_offset, time - self.video.position_of(first_ts_packet))
        firsts, ends, times = self._arrivals
        firsts.append(first_ts_packet)
        ends.append(end_ts_packet)
        times.append(time)

    def arrivals(self, first_ts_packet: int, end_ts_packet: int) -> Iterator[Arrival]:
        for first, end, time in zip(*self._arrivals, strict=True):
            if first < end_ts_packet and end > first_ts_packet:
                yield Arrival(max(first, first_ts_packet), min(end, end_ts_packet), time)


class Playback(NamedTuple):
    request: int
    blocked: bool
    missing: list[Span]  # TS packets that never came, or came wrong
    corrupt_ts_packets: int
    stalls: int
    stall_s: float
    stall_times: Sequence[Stall] = ()
    asked_at: float | None = None  # this and the next in live timing only
    start_delay: float | None = None  # None if no video came


class ViewerPlayback:
    def __init__(self, state: ViewerState, video: Video) -> None:
        self.state = state
        self.video = video
        self.tunings: dict[int, tuple[TuningState, Reception]] = {}
        self.asked_at: float | None = None  # in live timing, where the player has no set start

    def missing(self) -> list[Span]:
        if self.state.blocked:
            return []
        parts = (stream.uncorrupted.within(*span) for stream, *span in self._sources())
        return Ranges(chain.from_iterable(parts)).gaps(*self._span())

    def judge(self, buffer: float) -> Playback:
        state, asked_at = self.state, self.asked_at
        if state.blocked:
            return Playback(state.id, True, [], 0, 0, 0.0)
        sources = self._sources()
        corrupt = sum(Ranges(stream.corrupt.within(*span)).size for stream, *span in sources)
        arrivals = (each for stream, *span in sources for each in stream.arrivals(*span))
        start_delay = None
        stalls: list[Stall] = []
        if asked_at is not None:
            start_delay, stalls = play_at_once(arrivals, self.video, asked_at, buffer)
        elif any(stream.latest_offset > state.offset for stream, _, _ in sources):
            stalls = play(arrivals, self.video, state.offset, buffer)
        stalled = len(stalls), sum(stall.length for stall in stalls), stalls
        return Playback(state.id, False, self.missing(), corrupt, *stalled, asked_at, start_delay)

    def _span(self) -> Span:
        return self.video.ts_packet_at(self.state.start), self.video.ts_packet_at(self.state.end)

    def _sources(self) -> list[tuple[Reception, int, int]]:
        """Each stream that the viewer recorded and kept, with the TS packets that it wanted."""
        (first, end), at = self._span(), self.video.ts_packet_at
        return [
            (stream, max(at(tuning.start), first), min(at(tuning.end), end))
            for tuning, stream in self.tunings.values()
            if tuning.kept
        ]
