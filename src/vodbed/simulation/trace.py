"""Everything that a scheme did, in its final state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.records import Join, Record, Stream

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_R = TypeVar("_R", bound=Record)


@dataclass(frozen=True)
class Trace:
    origin: list[Stream]  # its multicasts
    proxies: list[list[Record]]  # in the order in which each proxy created them

    def at(self, proxy: int, kind: type[_R]) -> list[_R]:
        return self._by_kind[proxy][kind]

    def all(self, kind: type[_R]) -> tuple[list[_R], Integers]:
        """Every proxy's records of one kind, and the proxy of each."""
        lists = [kinds[kind] for kinds in self._by_kind]
        proxies = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
        return [record for each in lists for record in each], proxies

    @cached_property
    def members(self) -> dict[Stream, list[tuple[int, float]]]:
        """Each group's proxies and where they join, earliest first. A second join adds nothing."""
        starts: defaultdict[Stream, dict[int, float]] = defaultdict(dict)
        for proxy in range(len(self.proxies)):
            for join in self.at(proxy, Join):
                joined = starts[join.stream]
                joined[proxy] = min(join.start, joined.get(proxy, join.start))
        return {
            stream: sorted(joined.items(), key=lambda member: member[1])
            for stream, joined in starts.items()
        }

    @cached_property
    def _by_kind(self) -> list[defaultdict[type, list[Any]]]:
        by_proxy: list[defaultdict[type, list[Any]]] = [defaultdict(list) for _ in self.proxies]
        for kinds, records in zip(by_proxy, self.proxies, strict=True):
            for record in records:
                kinds[type(record)].append(record)
        return by_proxy


def floats(records: list[Any], *names: str) -> Iterator[Floats]:
    """A column for each attribute; a name may be dotted."""
    for name in names:
        yield np.fromiter(map(attrgetter(name), records), np.float64, len(records))


def integers(records: list[Any], *names: str) -> Iterator[Integers]:
    for name in names:
        yield np.fromiter(map(attrgetter(name), records), np.int64, len(records))
