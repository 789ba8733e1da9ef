"""A server's log as an Arrow array of lines, which is cut up without a Python loop."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import listed
from vodbed.workload.requests import Ints

MOST_UNREADABLE = 0.01  # of the lines; more suggests a second layout rather than damage
_BLOCK = 1 << 19  # bytes searched at a time, to stay in the processor's cache


class Lines(NamedTuple):
    texts: pa.Array
    numbers: Ints  # from 1

    def where(self, kept: NDArray[np.bool_]) -> Lines:
        return self if kept.all() else Lines(self.texts.filter(kept), self.numbers[kept])

    def without_comments(self) -> Lines:
        return self.where(~flags(pc.starts_with(self.texts, "#")))

    def series(self, cells: pa.Array) -> pd.Series:
        """One cell for each line, indexed by its number."""
        return cells.to_pandas().set_axis(self.numbers)


class Spans(NamedTuple):
    """A stretch of each of some texts. Unlike Arrow's own splitting, this copies nothing."""

    data: pa.Buffer
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, texts: pa.Array) -> Spans:
        _, offsets, data = texts.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
        return cls(data, bounds[:-1], bounds[1:])

    def split(self, mark: str) -> Callable[[int], Spans]:
        """A function that gives the part of that number, from 0. A missing part is empty."""
        marks = _places_of(mark, self.data)
        first = np.searchsorted(marks, self.starts)

        def part(number: int) -> Spans:
            start = marks.take(first + number - 1, mode="clip") + 1 if number else self.starts
            end = marks.take(first + number, mode="clip")
            return Spans(
                self.data, np.minimum(start, self.ends), np.minimum(end, self.ends, out=end)
            )

        return part

    def texts(self) -> pa.Array:
        """They are every other text of an array that holds the gaps between them too."""
        offsets = np.empty(2 * len(self.starts) + 1, np.int64)
        offsets[:-1:2], offsets[1::2], offsets[-1] = self.starts, self.ends, self.data.size
        return _array(self.data, offsets).take(np.arange(0, len(offsets) - 1, 2))


def split_lines(text: bytes) -> Lines:
    """Those that are not blank, without their indentation but with their line ends."""
    data = pa.py_buffer(text)
    offsets = np.append(0, _places_of("\n", data)[:-1] + 1)
    texts = _array(data, offsets if offsets[-1] == data.size else np.append(offsets, data.size))
    if flags(pc.starts_with(texts, " ")).any():
        texts = pc.ascii_ltrim(texts, " ")
    lines = Lines(texts, np.arange(1, len(texts) + 1))
    return lines.where(flags(pc.and_(pc.not_equal(texts, "\n"), pc.not_equal(texts, ""))))


def _array(data: pa.Buffer, offsets: Ints) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), data]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _places_of(character: str, data: pa.Buffer) -> Ints:
    """Wherever it is, and then the end of the data."""
    octets = np.frombuffer(data, np.uint8)
    found = [
        np.flatnonzero(octets[start : start + _BLOCK] == ord(character)) + start
        for start in range(0, len(octets), _BLOCK)
    ]
    return np.concatenate([*found, [len(octets)]])


def as_arrow(cells: pd.Series) -> pa.Array:
    texts = pa.array(cells, pa.large_string())
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


def flags(truths: pa.Array) -> NDArray[np.bool_]:
    return truths.fill_null(False).to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return flags(pc.match_substring_regex(texts, pattern))


def nth(lists: pa.Array, place: Any) -> pa.Array:
    """The item at `place` of each list, or an empty text where the list is too short."""
    offsets = lists.offsets.to_numpy()
    places = offsets[:-1] + place
    missing = (places >= offsets[1:]) | (places < offsets[:-1])
    if not missing.any():
        return lists.values.take(places)
    return lists.values.take(pa.array(places, mask=missing)).fill_null("")


def captured(texts: pa.Array, pattern: str) -> list[pa.Array]:
    """What each named group of an RE2 pattern matches, or an empty text."""
    return [group.fill_null("") for group in pc.extract_regex(texts, pattern).flatten()]


def note_unreadable(
    path: Path, numbers: Ints, readable: NDArray[np.bool_], layout: str, notes: list[str]
) -> None:
    """A live log has a few broken lines, and often ends in half a line. More are refused."""
    broken = numbers[~readable]
    if not len(numbers):
        raise InputError(f"{path} holds no requests.")
    if not readable.any() or (~readable[:-1]).sum() > MOST_UNREADABLE * len(numbers):
        others = f" (and {len(broken) - 1:,} more)" if len(broken) > 1 else ""
        raise InputError(
            f"{path}, line {broken[0]}{others}: this is not a request of {layout}. Delete such "
            "lines, or name the file's layout in `workload.format`."
        )
    if len(broken):
        notes.append(f"Skipped as unreadable: line {listed([str(line) for line in broken])}.")
