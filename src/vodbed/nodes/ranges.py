"""A set of integers, stored as sorted half-open ranges."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

Span = tuple[int, int]


class Ranges:
    __slots__ = ("_edges",)

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._edges: list[int] = []  # start, end, start, end, ... strictly increasing
        for start, end in spans:
            self.add(start, end)

    def __bool__(self) -> bool:
        return bool(self._edges)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    @property
    def size(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])

    def add(self, start: int, end: int) -> None:
        edges = self._edges
        if edges and edges[-1] == start < end:  # as for nearly every packet
            edges[-1] = end
        else:
            self._set(start, end, outside=0)

    def remove(self, start: int, end: int) -> None:
        self._set(start, end, outside=1)

    def covers(self, start: int, end: int) -> bool:
        index = bisect_right(self._edges, start)
        return index % 2 == 1 and self._edges[index] >= end

    def within(self, start: int, end: int) -> list[Span]:
        """The parts of [start, end) that are in the set."""
        if start >= end:
            return []
        low, high = bisect_right(self._edges, start), bisect_left(self._edges, end)
        if low == high:
            return [(start, end)] * (low % 2)
        edges = [start] * (low % 2) + self._edges[low:high] + [end] * (high % 2)
        return list(zip(edges[::2], edges[1::2], strict=True))

    def gaps(self, start: int, end: int) -> list[Span]:
        """The parts of [start, end) that are not."""
        edges = [start, *(edge for span in self.within(start, end) for edge in span), end]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def _set(self, start: int, end: int, outside: int) -> None:
        if start < end:
            low, high = bisect_left(self._edges, start), bisect_right(self._edges, end)
            new = [start] * (low % 2 == outside) + [end] * (high % 2 == outside)
            self._edges[low:high] = new
