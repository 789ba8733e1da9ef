"""Finding the records of a capture without reading them one by one.

Each record gives its own length, so the records form a chain that can only be followed from its
start. The readers guess where records start, all at once, from bytes that headers have in common.
Wherever each guess ends exactly on the next, the chain is followed in one leap. A wrong or missing
guess costs time and never changes the answer.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.source import Bytes, Offsets

MAX_CAPTURED_BYTES = 262_144  # libpcap's largest snap length


class Frames(NamedTuple):
    """Frame i is `data[start[i]:end[i]]`, until the source slides."""

    data: Bytes
    start: Offsets
    end: Offsets
    time: NDArray[np.float64]
    length: NDArray[np.int64]  # on the wire
    link_type: NDArray[np.uint16]

    @property
    def link_types(self) -> set[int]:
        others = self.link_type[self.link_type != self.link_type[:1]]
        return {*self.link_type[:1].tolist(), *others.tolist()}


def follow_chain(
    position: int, guesses: Offsets, ends: Offsets, step: Callable[[int], int | None]
) -> tuple[Offsets, int]:
    """Where the records from `position` on start, and where the last one ends.

    `ends` is where each guess would end, were it a record. `step` gives the end of the record at
    any other position, or None to stop there.
    """
    last_of_run = np.append(np.flatnonzero(ends[:-1] != guesses[1:]), len(guesses) - 1).tolist()
    starts = guesses.data  # bisects far faster than an array
    leaps, steps = [], []
    while True:
        first = bisect_left(starts, position)
        if first < len(starts) and starts[first] == position:
            last = last_of_run[bisect_left(last_of_run, first)]
            leaps.append(guesses[first : last + 1])
            position = int(ends[last])
        elif (end := step(position)) is not None:
            steps.append(position)
            position = end
        else:
            found = np.concatenate([*leaps, np.array(steps, np.int64)])
            return np.sort(found, kind="stable"), position
