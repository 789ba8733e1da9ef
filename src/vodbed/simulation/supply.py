"""The supply audit: did a proxy have every position of a video at the moment that it sent it?

The audit uses only the record of arrivals and holds, never a scheme's own view of its cache. It
starts from a need, such as "positions 0 to 100, each at time 7 + p", and works back in time:

1. Positions that arrive from the origin at just that time, or were preloaded, are supplied.
2. For the rest, find a hold that covers them at that time. Without one, the proxy lacks them.
3. Those that arrived while that hold covered them are supplied. The others must have been there
   when its cover began, which is a new and earlier need.

A need's times lie on a `Line`, so whole ranges are traced at once. What must stay true:

- Each new need is strictly earlier than the one that it came from, so the search ends.
- A hold keeps whatever is in the cache, however it got there. Any covering hold therefore gives
  the same answer, and the search never goes back to try another.
- A need is remembered as proven only once all the needs that it led to are met.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from vodbed.domain.ranges import SLACK, Ranges, without
from vodbed.domain.records import Hold, Stream

_MOST_PERIODS = 1000


class Arrival(NamedTuple):
    offset: float
    start: float
    end: float


class Line(NamedTuple):
    """A time for each position p: `base + p` if it moves, and otherwise `base`."""

    base: float
    moves: bool

    def at(self, position: float) -> float:
        return self.base + position * self.moves


def _ordered(
    start: float, end: float, *lines: Line, gap: float = -SLACK / 4
) -> tuple[float, float]:
    """The part of a range in which the last line comes at least `gap` after each of the others."""
    *earlier, late = lines
    for early in earlier:
        lead = late.base - early.base - gap
        if late.moves == early.moves:
            end = end if lead >= 0 else -inf
        elif late.moves:
            start = max(start, -lead)
        else:
            end = min(end, lead)
    return start, end


def _cover(hold: Hold) -> tuple[list[Line], list[Line]]:
    """A hold covers a position from the latest of its beginnings to the earliest of its ends."""
    beginnings, ends = [Line(hold.since, False)], [Line(hold.until, False)]
    if hold.offset is not None:
        beginnings.append(Line(hold.offset, True))
        ends.append(Line(hold.offset + hold.length, True))
    return beginnings, ends


class _HoldIndex:
    """Holds by period of one video length, so that searches stay quick in a long run."""

    def __init__(self, holds: list[Hold], duration: float) -> None:
        self._duration = duration
        by_period: defaultdict[int | None, list[Hold]] = defaultdict(list)
        for hold in holds:
            lasting = hold.until - hold.since > _MOST_PERIODS * duration
            for period in (None,) if lasting else self._periods(hold.since, hold.until):
                by_period[period].append(hold)
        self._tables = {
            period: (those, np.array([_extent(hold) for hold in those]).T.copy())
            for period, those in by_period.items()
        }

    def near(self, line: Line, ranges: Ranges) -> Iterator[Hold]:
        """Those whose positions, times and offsets all overlap the ranges' on that line."""
        if not ranges:
            return
        start, end = ranges[0][0], ranges[-1][1]
        first, last = line.at(start), line.at(end)
        highs = end, last, first - start
        lows = start, first, last - end
        bounds = np.array([*highs, *(-low for low in lows)])[:, None] + SLACK
        for period in (None, *self._periods(first - SLACK, last)):
            if period in self._tables:
                holds, extents = self._tables[period]
                yield from map(holds.__getitem__, np.flatnonzero((extents <= bounds).all(axis=0)))

    def _periods(self, first: float, last: float) -> range:
        return range(int(first // self._duration), int(last // self._duration) + 1)


def _extent(hold: Hold) -> tuple[float, ...]:
    """Its lowest position, time and offset, and its highest ones negated."""
    low, high = (-inf, inf) if hold.offset is None else (hold.offset, hold.offset + hold.length)
    return hold.start, hold.since, low, -hold.end, -hold.until, -high


class Supply:
    def __init__(
        self, arrivals: list[Arrival], holds: list[Hold], preloaded: float, duration: float
    ) -> None:
        self._arrivals = sorted(arrivals)
        self._offsets = [arrival.offset for arrival in self._arrivals]
        self._preloaded = preloaded
        self._holds = _HoldIndex(holds, duration)
        self._proven: defaultdict[Line, Ranges] = defaultdict(list)

    def lacking(self, stream: Stream) -> tuple[float, float] | None:
        """A range that the stream carries and the proxy does not have, if there is one."""
        needs = [(Line(stream.offset, True), stream.start, stream.end)]
        for line, start, end in needs:  # the list grows as needs are traced back
            ranges = self._unproven(line, start, end)
            for hold in self._holds.near(line, ranges):
                ranges = self._trace_back(hold, line, ranges, needs)
                if not ranges:
                    break
            if ranges:
                return ranges[0]
        for line, start, end in needs:
            proven = self._proven[line]
            if not any(a <= start and end <= b for a, b in proven):
                proven.append((start, end))
        return None

    def _unproven(self, line: Line, start: float, end: float) -> Ranges:
        ranges = [(start, end)] if end - start > SLACK else []
        if line.moves:
            for arrival in self._arriving(line.base, line.base):
                ranges = without(ranges, arrival.start, arrival.end)
        elif line.base == 0:
            ranges = without(ranges, 0, self._preloaded)
        for proven in self._proven.get(line, ()):
            ranges = without(ranges, *proven)
        return ranges

    def _trace_back(
        self, hold: Hold, line: Line, ranges: Ranges, needs: list[tuple[Line, float, float]]
    ) -> Ranges:
        """Add what the hold must have had from its beginning, and return what it cannot cover."""
        start, end = max(hold.start, ranges[0][0]), min(hold.end, ranges[-1][1])
        beginnings, ends = _cover(hold)
        start, end = _ordered(start, end, *beginnings, line, gap=1e-7)
        for last in ends:
            start, end = _ordered(start, end, line, last)
        covered = [(max(a, start), min(b, end)) for a, b in ranges if min(b, end) > max(a, start)]
        if not covered:
            return ranges
        if hold.since == 0 and hold.offset is None:
            covered = without(covered, 0, self._preloaded)
        earliest = max(first.at(end) for first in beginnings) - end
        for arrival in self._arriving(earliest, line.at(start) - start):
            if not covered:
                break
            moment = Line(arrival.offset, True)
            caught = _ordered(arrival.start, arrival.end, *beginnings, moment)
            covered = without(covered, *_ordered(*caught, moment, line))
        for first in beginnings:
            for part in covered:
                low, high = _ordered(*part, *beginnings, first, gap=0)
                if high - low > SLACK:
                    needs.append((first, low, high))
        return without(ranges, start, end)

    def _arriving(self, first_offset: float, last_offset: float) -> Iterator[Arrival]:
        low = bisect_left(self._offsets, first_offset - SLACK / 4)
        high = bisect_right(self._offsets, last_offset + SLACK / 4)
        return map(self._arrivals.__getitem__, range(low, high))
