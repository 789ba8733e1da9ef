"""A server's log as an Arrow array of lines, which is cut up without a Python loop."""

from __future__ import annotations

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


def split_lines(text: str) -> Lines:
    """Those that are not blank."""
    whole = pa.array([text], pa.large_string())
    texts = pc.ascii_trim(pc.split_pattern(whole, "\n").flatten(), " ")
    lines = Lines(texts, np.arange(1, len(texts) + 1))
    return lines.where(flags(pc.not_equal(texts, "")))


def flags(truths: pa.Array) -> NDArray[np.bool_]:
    return truths.fill_null(False).to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return flags(pc.match_substring_regex(texts, pattern))


def nth(lists: pa.Array, place: Any) -> pa.Array:
    """The item at `place` of each list, or an empty text where the list is too short."""
    offsets = lists.offsets.to_numpy()
    places = offsets[:-1] + place
    missing = (places >= offsets[1:]) | (places < offsets[:-1])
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
