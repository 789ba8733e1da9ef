"""Everything that a scheme did, in its final state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from struct import Struct
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.records import Join, Record, Stream

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Rows = NDArray[Any]  # with named fields
Stretch = tuple[float, float, list[tuple[int, float]]]  # start, end, and who joins where
_R = TypeVar("_R", bound=Record)


class Member(NamedTuple):
    """A proxy receives positions [start, end) of one of the origin's multicasts."""

    proxy: int
    start: float
    end: float


def between_leaves(stream: Stream, members: list[Member]) -> Iterator[Stretch]:
    """Cuts a multicast wherever a proxy leaves it, so that within each stretch they only join."""
    start = stream.start
    for end in sorted({stream.end, *(member.end for member in members)}):
        yield start, end, [(p, max(a, start)) for p, a, b in members if a < end <= b]
        start = end


@dataclass(frozen=True)
class Trace:
    origin: list[Stream]  # its multicasts
    proxies: list[list[Record]]  # in the order in which each proxy created them

    def at(self, proxy: int, kind: type[_R]) -> list[_R]:
        return self.by_kind[proxy][kind]

    def all(self, kind: type[_R]) -> tuple[list[_R], Integers]:
        """Every proxy's records of one kind, and the proxy of each."""
        lists = [kinds[kind] for kinds in self.by_kind]
        proxies = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
        return [record for each in lists for record in each], proxies

    @cached_property
    def members(self) -> dict[Stream, list[Member]]:
        """Each group's members, earliest first. A proxy that comes back is listed again."""
        members: defaultdict[Stream, list[Member]] = defaultdict(list)
        for proxy in range(len(self.proxies)):
            for join in sorted(self.at(proxy, Join), key=attrgetter("start")):
                start, end = join.start, min(join.end, join.stream.end)
                if start < end:
                    known = members[join.stream]
                    if known and known[-1].proxy == proxy and start <= known[-1].end:
                        start, end = known[-1].start, max(end, known.pop().end)
                    known.append(Member(proxy, start, end))
        return {stream: sorted(each, key=attrgetter("start")) for stream, each in members.items()}

    @cached_property
    def by_kind(self) -> list[dict[type, list[Any]]]:
        return [by_kind(records) for records in self.proxies]


def by_kind(records: Iterable[Record]) -> dict[type, list[Any]]:
    kinds: defaultdict[type, list[Any]] = defaultdict(list)
    for record in records:
        kinds[type(record)].append(record)
    return kinds


class Packer:
    """Turns records into rows. Packing each as bytes is twice as quick as NumPy's conversions."""

    def __init__(self, **codes: str) -> None:
        """Each field's name, with its type as `struct` writes it."""
        self.pack = Struct("=" + "".join(codes.values())).pack
        self._fields = np.dtype(list(codes.items()))

    def rows(self, packed: list[bytes]) -> Rows:
        return np.frombuffer(bytearray().join(packed), self._fields)


def rows_of(**columns: NDArray[Any]) -> Rows:
    fields = [(name, column.dtype) for name, column in columns.items()]
    rows = np.empty(len(next(iter(columns.values()))), fields)
    for name, column in columns.items():
        rows[name] = column
    return rows
