"""Judges what one viewer got: every byte, right, and by its deadline."""

from __future__ import annotations

import os
import zlib
from array import array
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.nodes.messages import TuningState, ViewerState
from vodbed.nodes.player import Arrival, stall_lengths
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
        if zlib.crc32(payload, self._checksums[ts_packet]) != self._checksums[end]:
            self.corrupt.add(ts_packet, end)
        if self.saved and end > self.saved[1]:
            os.pwrite(self.saved[0], payload, ts_packet * TS_PACKET_BYTES)

    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        for span in self.corrupt.gaps(first_ts_packet, end_ts_packet):
            self.uncorrupted.add(*span)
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


class ViewerPlayback:
    def __init__(self, state: ViewerState, video: Video) -> None:
        self.state = state
        self.video = video
        self.tunings: dict[int, tuple[TuningState, Reception]] = {}

    def judge(self, buffer: float) -> Playback:
        state, video = self.state, self.video
        if state.blocked:
            return Playback(state.id, True, [], 0, 0, 0.0)
        first, end = video.ts_packet_at(state.start), video.ts_packet_at(state.end)
        sources = [
            (
                stream,
                max(video.ts_packet_at(tuning.start), first),
                min(video.ts_packet_at(tuning.end), end),
            )
            for tuning, stream in self.tunings.values()
            if tuning.kept
        ]
        got = Ranges(part for stream, *span in sources for part in stream.uncorrupted.within(*span))
        corrupt = sum(Ranges(stream.corrupt.within(*span)).size for stream, *span in sources)
        stalls = []
        if any(stream.latest_offset > state.offset for stream, _, _ in sources):
            arrivals = (each for stream, *span in sources for each in stream.arrivals(*span))
            stalls = stall_lengths(arrivals, video, state.offset, buffer)
        return Playback(state.id, False, got.gaps(first, end), corrupt, len(stalls), sum(stalls))
