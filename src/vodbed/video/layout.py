"""Spreads ffmpeg's cells over exactly `video.cells` slots, so that place in the file is time.

ffmpeg's own padding knows only one rate and overruns the end by whatever is left in its buffer.
Here a frame starts at its own time, or as soon after as earlier frames allow; the last frames
start early if they would not fit. Some slots are kept for clock references, and the rest are null.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np

from vodbed.catalogue import CELL_BYTES, Video
from vodbed.video.cells import (
    BLOCK_CELLS,
    HAS_CLOCK,
    NULL_PID,
    VIDEO_PID,
    Cells,
    Frames,
    Numbers,
    carries_picture,
    flagged,
    read_cells,
)
from vodbed.video.recipe import CLOCK_PERIOD_S, DECODE_DELAY_S, SOUND_PACKET_S

_NULL_HEADER = (0x47, NULL_PID >> 8, NULL_PID & 0xFF, 0x10)
_CLOCK_HEADER = (0x47, VIDEO_PID >> 8, VIDEO_PID & 0xFF, 0x20, CELL_BYTES - 5, HAS_CLOCK)
_CLOCK_HZ = 27_000_000


class Layout:
    """A frame's group is its cells and the sound and tables that follow it. A rank numbers the
    slots that are not kept for clock references."""

    def __init__(self, video: Video, frames: Frames, frame_rate: int) -> None:
        self._video = video
        self._clock_slots = np.fromiter(_clock_slots(video), np.int64)
        self._times = np.arange(len(frames.first_cells)) / frame_rate
        self._spare = video.cells - len(self._clock_slots) - frames.cells
        starts = np.concatenate(([0], frames.first_cells[1:]))
        nulls_before = np.maximum.accumulate(self._ranks_at(self._times) - starts)
        self._first_ranks = starts + np.minimum(nulls_before, self._spare)
        self._end_ranks = self._first_ranks + np.diff(starts, append=frames.cells)

    def fits(self) -> bool:
        """Whether there is room for every cell, each before it has to be decoded."""
        deadlines = self._ranks_at(self._times + DECODE_DELAY_S - SOUND_PACKET_S)
        return self._spare >= 0 and bool((self._end_ranks <= deadlines).all())

    def blocks(self, unpadded: IO[bytes], mark: int) -> Iterator[Cells]:
        """Null cells hold `mark` and their slot, so that no two are alike and a checksum notices
        one that is out of place."""
        unpadded.seek(0)
        counter = 0
        for start in range(0, self._video.cells, BLOCK_CELLS):
            slots = np.arange(start, min(start + BLOCK_CELLS, self._video.cells))
            ranks = self._ranks(slots)
            is_clock = self._ranks(slots + 1) == ranks
            groups = np.searchsorted(self._first_ranks, ranks, side="right") - 1
            is_data = (ranks < self._end_ranks[groups]) & ~is_clock
            is_null = ~is_data & ~is_clock

            cells = np.full((len(slots), CELL_BYTES), 0xFF, np.uint8)
            cells[is_data] = read_cells(unpadded, int(is_data.sum()))
            cells[is_clock, :6] = _CLOCK_HEADER
            cells[is_null, :4] = _NULL_HEADER
            cells[is_null, 4:12] = _big_endian(np.array([mark]))
            cells[is_null, 12:20] = _big_endian(slots[is_null])

            # A cell without payload repeats the continuity counter of the one before it.
            is_picture = carries_picture(cells)
            counters = np.append(np.uint8(counter), cells[is_picture, 3] & 0x0F)
            cells[is_clock, 3] |= counters[np.cumsum(is_picture)[is_clock]]
            counter = counters[-1]
            self._stamp_clocks(cells, start)
            yield cells

    def _stamp_clocks(self, cells: Cells, start: int) -> None:
        rows = np.flatnonzero(flagged(cells, HAS_CLOCK))
        positions = np.array([self._video.position_of(start + row) for row in rows.tolist()])
        base, extension = np.divmod(np.rint(positions * _CLOCK_HZ).astype(np.int64), 300)
        cells[rows, 6:12] = _big_endian(base << 15 | 0x7E00 | extension)[:, 2:]

    def _ranks(self, slots: Numbers) -> Numbers:
        return slots - np.searchsorted(self._clock_slots, slots)

    def _ranks_at(self, positions: np.ndarray) -> Numbers:
        return self._ranks(np.fromiter(map(self._video.cell_at, positions.tolist()), np.int64))


def _clock_slots(video: Video) -> Iterator[int]:
    slot, end = 0, video.cells
    while True:
        slot = int(video.bytes_before(video.position_of(slot) + CLOCK_PERIOD_S) / CELL_BYTES)
        if slot >= end:
            return
        yield slot


def _big_endian(numbers: Numbers) -> Cells:
    return numbers.astype(">u8").view(np.uint8).reshape(-1, 8)
