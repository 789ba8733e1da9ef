"""Finds which streams from the origin feed which streams on the LAN, for one video at one proxy.

A LAN stream takes each position from a stream that arrives in step with it, which is to say with
the same offset, or else from one that runs ahead of it and is delayed by a chain of sliding holds.
So streams matter to each other only within a *run*: a stretch of offsets that sliding holds join.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Container
from dataclasses import dataclass, field
from math import inf

from vodbed.domain.ranges import SLACK, Ranges, within, without
from vodbed.domain.records import Hold, Join, Stream

_SAME = SLACK / 4  # offsets that differ by less are in step


@dataclass(slots=True, eq=False)
class Passage:
    """A stream as it passes through this proxy, from `start` on."""

    stream: Stream
    start: float
    event: int  # in which it was opened
    join: Join | None = None
    cached: float = 0.0  # on the LAN: the prefix supplies it up to here
    stopped_at: float = inf
    listeners: set[object] = field(default_factory=set)  # tunings, and viewers in a batch
    deserted: bool = False  # by at least one viewer
    successor: Passage | None = None  # carries on after it has stopped


@dataclass(slots=True, eq=False)
class Step:
    """The streams of one offset."""

    arriving: list[Passage] = field(default_factory=list)
    sent: list[Passage] = field(default_factory=list)
    deserted: bool = False  # a viewer who depended on one of them has stopped


class Streams:
    """One video's streams by offset, and its sliding holds."""

    def __init__(self) -> None:
        self.sliding: dict[Hold, tuple[float, float]] = {}  # the offsets that each one covers
        self._steps: dict[float, Step] = {}
        self._offsets: list[float] = []

    def step(self, offset: float) -> Step:
        if offset not in self._steps:
            self._steps[offset] = Step()
            insort(self._offsets, offset)
        return self._steps[offset]

    def between(self, low: float, high: float) -> list[Step]:
        """Those that are furthest ahead in the video come first."""
        offsets = self._offsets
        found = offsets[bisect_left(offsets, low - _SAME) : bisect_right(offsets, high + _SAME)]
        return [self._steps[offset] for offset in found]

    def run_at(self, offset: float) -> tuple[float, float, list[Hold]]:
        """Its lowest and highest offset, and its holds."""
        low = high = -inf
        holds: list[Hold] = []
        for hold in sorted(self.sliding, key=self.sliding.__getitem__):
            first, last = self.sliding[hold]
            if first > high + _SAME:
                if first > offset + _SAME:
                    break
                low, holds = first, []
            high = max(high, last)
            holds.append(hold)
        return (low, high, holds) if offset <= high + _SAME else (offset, offset, [])

    def forget_before(self, offset: float) -> None:
        old = bisect_left(self._offsets, offset)
        for each in self._offsets[:old]:
            del self._steps[each]
        del self._offsets[:old]


class Sources:
    """Traces the LAN streams of one run back to the origin, and notes what they need."""

    def __init__(self, streams: Streams, holds: list[Hold], dropped: Container[Hold]) -> None:
        self.needed_to: dict[Passage, float] = {}  # a position
        self.used: set[Hold] = set()
        self._streams = streams
        self._holds = [(*streams.sliding[hold], hold) for hold in holds]
        self._dropped = dropped
        self._whole: set[tuple[Hold, tuple[tuple[float, float], ...]]] = set()  # traced, no gaps

    def trace(self, sent: Passage) -> Ranges:
        """Returns what it was to take from streams that have stopped."""
        offset, ranges = sent.stream.offset, [(sent.start, sent.stream.end)]
        in_step = self._arriving(offset, offset)
        # Viewers of one instant have streams that are alike. Each uses its own.
        in_step.sort(key=lambda passage: passage.event != sent.event)
        for passage in in_step:
            ranges = self._take(passage, ranges, 0.0)
        ranges = without(ranges, 0.0, sent.cached)
        if not ranges:
            return ranges
        return self._through_holds(self._covering(offset, ranges), _unsent(in_step, ranges))

    def fill(self, hold: Hold) -> None:
        """Note what a sliding hold needs for itself."""
        self._through_holds([(hold, self._streams.sliding[hold][1], [(hold.start, hold.end)])], [])

    def _through_holds(self, needs: list[tuple[Hold, float, Ranges]], gaps: Ranges) -> Ranges:
        supplied: Ranges = []
        traced = set()
        for hold, offset, ranges in needs:  # the list grows as needs are traced back
            if hold in self._dropped:
                gaps += ranges
                continue
            self.used.add(hold)
            first = self._streams.sliding[hold][0]
            start, end = ranges[0][0], ranges[-1][1]
            arriving = [
                passage
                for passage in self._arriving(first, offset)
                if passage.stream.end > start and passage.start < end
            ]
            for passage in reversed(arriving):
                caught_from = hold.since - passage.stream.offset
                supplied += within(ranges, max(passage.start, caught_from), _sent_to(passage))
                if not (ranges := self._take(passage, ranges, caught_from)):
                    break
            if not ranges:
                continue
            gaps += _unsent(arriving, ranges)
            key = hold, tuple(ranges)
            if key not in self._whole and key not in traced:
                traced.add(key)
                needs += self._covering(first, ranges)
        if not gaps:
            self._whole |= traced
        merged: Ranges = []
        for gap in gaps:
            merged = [*without(merged, *gap), gap]
        for part in supplied if merged else ():
            merged = without(merged, *part)
        return sorted(merged)

    def _covering(self, offset: float, ranges: Ranges) -> list[tuple[Hold, float, Ranges]]:
        """The holds that bring some of those ranges to that offset from further ahead."""
        return [
            (hold, offset, part)
            for first, last, hold in self._holds
            if first + _SAME < offset <= last + _SAME
            and hold.end > ranges[0][0]
            and hold.start < ranges[-1][1]
            and (part := within(ranges, hold.start, hold.end))
        ]

    def _arriving(self, low: float, high: float) -> list[Passage]:
        return [passage for step in self._streams.between(low, high) for passage in step.arriving]

    def _take(self, passage: Passage, ranges: Ranges, first: float) -> Ranges:
        start, end = max(passage.start, first), _sent_to(passage)
        taken = within(ranges, start, end)
        if not taken:
            return ranges
        self.needed_to[passage] = max(self.needed_to.get(passage, 0.0), taken[-1][1])
        return without(ranges, start, end)


def _sent_to(passage: Passage) -> float:
    return min(passage.stream.end, passage.stopped_at)


def _unsent(passages: list[Passage], ranges: Ranges) -> Ranges:
    stopped = (passage for passage in passages if passage.stopped_at < inf)
    return [gap for each in stopped for gap in within(ranges, each.stopped_at, each.stream.end)]
