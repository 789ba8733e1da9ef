"""Spreads ffmpeg's TS packets over the file's exact size, so that place in the file is time.

ffmpeg's own padding knows only one rate and overruns the end by whatever is left in its buffer.
Here a frame starts at its own time, or as soon after as earlier frames allow; the last frames
start early if they would not fit. Some slots are kept for clock references and for tables, so
that a large frame cannot delay them. The rest are null.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np

from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.video.recipe import CLOCK_PERIOD_S, DECODE_DELAY_S, SOUND_PACKET_S, TABLE_PERIOD_S
from vodbed.video.ts_packets import (
    BLOCK_TS_PACKETS,
    HAS_CLOCK,
    NULL_PID,
    TABLE_PIDS,
    VIDEO_PID,
    Frames,
    Numbers,
    TsPackets,
    carries_picture,
    flagged,
    read_ts_packets,
)

_PAYLOAD_ONLY = 0x10
_NULL_HEADER = (0x47, NULL_PID >> 8, NULL_PID & 0xFF, _PAYLOAD_ONLY)
_CLOCK_HEADER = (0x47, VIDEO_PID >> 8, VIDEO_PID & 0xFF, 0x20, TS_PACKET_BYTES - 5, HAS_CLOCK)
_CLOCK_HZ = 27_000_000


class Layout:
    """A frame's group is its TS packets and the sound that follows it. A rank numbers the slots
    that are not kept."""

    def __init__(self, video: Video, frames: Frames, frame_rate: int) -> None:
        self._video = video
        self._clock_slots = np.fromiter(_clock_slots(video), np.int64)
        self._table_slots = _table_slots(video, self._clock_slots)
        self._kept_slots = np.sort(np.concatenate((self._clock_slots, self._table_slots)))
        self._times = np.arange(len(frames.first_ts_packets)) / frame_rate
        self._spare = video.ts_packets - len(self._kept_slots) - frames.ts_packets
        starts = np.concatenate(([0], frames.first_ts_packets[1:]))
        nulls_before = np.maximum.accumulate(self._ranks_at(self._times) - starts)
        self._first_ranks = starts + np.minimum(nulls_before, self._spare)
        self._end_ranks = self._first_ranks + np.diff(starts, append=frames.ts_packets)

    def fits(self) -> bool:
        """Whether there is room for every TS packet, each before it has to be decoded."""
        deadlines = self._ranks_at(self._times + DECODE_DELAY_S - SOUND_PACKET_S)
        return self._spare >= 0 and bool((self._end_ranks <= deadlines).all())

    def blocks(
        self, unpadded: IO[bytes], tables: dict[int, TsPackets], mark: int
    ) -> Iterator[TsPackets]:
        """Null TS packets hold `mark` and their slot, so that no two are alike and a checksum
        notices one that is out of place."""
        unpadded.seek(0)
        counter = 15  # a clock reference may come before the first picture, whose counter is 0
        for start in range(0, self._video.ts_packets, BLOCK_TS_PACKETS):
            slots = np.arange(start, min(start + BLOCK_TS_PACKETS, self._video.ts_packets))
            ranks = self._ranks(slots)
            is_kept = self._ranks(slots + 1) == ranks
            is_clock = is_kept & ~np.isin(slots, self._table_slots)
            groups = np.searchsorted(self._first_ranks, ranks, side="right") - 1
            is_data = (ranks < self._end_ranks[groups]) & ~is_kept
            is_null = ~is_data & ~is_kept

            ts_packets = np.full((len(slots), TS_PACKET_BYTES), 0xFF, np.uint8)
            ts_packets[is_data] = read_ts_packets(unpadded, int(is_data.sum()))
            ts_packets[is_clock, :6] = _CLOCK_HEADER
            ts_packets[is_null, :4] = _NULL_HEADER
            ts_packets[is_null, 4:12] = _big_endian(np.array([mark]))
            ts_packets[is_null, 12:20] = _big_endian(slots[is_null])
            for number, pid in enumerate(TABLE_PIDS):
                own = self._table_slots[number :: len(TABLE_PIDS)]
                repeats = np.flatnonzero((own >= start) & (own <= slots[-1]))
                ts_packets[own[repeats] - start] = tables[pid]
                ts_packets[own[repeats] - start, 3] = _PAYLOAD_ONLY | repeats % 16

            # A TS packet without payload repeats the continuity counter of the one before it.
            is_picture = carries_picture(ts_packets)
            counters = np.append(np.uint8(counter), ts_packets[is_picture, 3] & 0x0F)
            ts_packets[is_clock, 3] |= counters[np.cumsum(is_picture)[is_clock]]
            counter = counters[-1]
            self._stamp_clocks(ts_packets, start)
            yield ts_packets

    def _stamp_clocks(self, ts_packets: TsPackets, start: int) -> None:
        rows = np.flatnonzero(flagged(ts_packets, HAS_CLOCK))
        positions = np.array([self._video.position_of(start + row) for row in rows.tolist()])
        base, extension = np.divmod(np.rint(positions * _CLOCK_HZ).astype(np.int64), 300)
        ts_packets[rows, 6:12] = _big_endian(base << 15 | 0x7E00 | extension)[:, 2:]

    def _ranks(self, slots: Numbers) -> Numbers:
        return slots - np.searchsorted(self._kept_slots, slots)

    def _ranks_at(self, positions: np.ndarray) -> Numbers:
        return self._ranks(np.fromiter(map(self._video.ts_packet_at, positions.tolist()), np.int64))


def _clock_slots(video: Video) -> Iterator[int]:
    slot, end = 0, video.ts_packets
    while True:
        slot = int(video.bytes_before(video.position_of(slot) + CLOCK_PERIOD_S) / TS_PACKET_BYTES)
        if slot >= end:
            return
        yield slot


def _table_slots(video: Video, clock_slots: Numbers) -> Numbers:
    """Each period opens with one slot for each table: the first that no clock reference takes."""
    starts = map(video.ts_packet_at, np.arange(0, video.duration, TABLE_PERIOD_S).tolist())
    due = np.fromiter(starts, np.int64)
    free_before = due - np.searchsorted(clock_slots, due)
    free_before = (free_before[:, None] + np.arange(len(TABLE_PIDS))).ravel()
    free_before_clocks = clock_slots - np.arange(len(clock_slots))
    slots = free_before + np.searchsorted(free_before_clocks, free_before, side="right")
    return slots[slots < video.ts_packets]


def _big_endian(numbers: Numbers) -> TsPackets:
    return numbers.astype(">u8").view(np.uint8).reshape(-1, 8)
