"""Reading MPEG-TS cells (ISO/IEC 13818-1), many at a time: one row of an array is one cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from vodbed.catalogue import CELL_BYTES

Cells = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]

VIDEO_PID = 0x100  # ffmpeg's number for the first stream
NULL_PID = 0x1FFF
BLOCK_CELLS = 1 << 15  # handled at once, so that memory does not grow with the video

RANDOM_ACCESS = 0x40
HAS_CLOCK = 0x10


@dataclass(frozen=True)
class Frames:
    first_cells: Numbers
    is_key: Mask
    cells: int  # in the whole file


def read_cells(file: IO[bytes], count: int) -> Cells:
    return np.frombuffer(file.read(count * CELL_BYTES), np.uint8).reshape(-1, CELL_BYTES)


def read_blocks(file: IO[bytes], first: int, end: int) -> Iterator[tuple[int, Cells]]:
    """Blocks of cells, each with the number of its first cell."""
    file.seek(first * CELL_BYTES)
    for start in range(first, end, BLOCK_CELLS):
        yield start, read_cells(file, min(BLOCK_CELLS, end - start))


def pids(cells: Cells) -> Numbers:
    return (cells[:, 1].astype(np.int64) & 0x1F) << 8 | cells[:, 2]


def carries_picture(cells: Cells) -> Mask:
    return (pids(cells) == VIDEO_PID) & (cells[:, 3] & 0x10 != 0)


def flagged(cells: Cells, flag: int) -> Mask:
    """Cells whose adaptation field has this flag set."""
    return (cells[:, 3] & 0x20 != 0) & (cells[:, 4] > 0) & (cells[:, 5] & flag != 0)


def find_frames(file: IO[bytes]) -> Frames:
    """ffmpeg starts a new payload unit with every frame."""
    count = file.seek(0, 2) // CELL_BYTES
    first_cells, is_key = [np.empty(0, np.int64)], [np.empty(0, np.bool_)]
    for start, cells in read_blocks(file, 0, count):
        rows = np.flatnonzero(carries_picture(cells) & (cells[:, 1] & 0x40 != 0))
        first_cells.append(start + rows)
        is_key.append(flagged(cells[rows], RANDOM_ACCESS))
    return Frames(np.concatenate(first_cells), np.concatenate(is_key), count)
