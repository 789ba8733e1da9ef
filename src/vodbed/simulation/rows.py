"""Records as rows of arrays, which take a tenth of the memory and are measured all at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import nan
from typing import Any, NamedTuple

import numpy as np

from vodbed.domain.records import Hold, Join, Route, Stream, Tuning, Viewer
from vodbed.simulation.trace import Packer, Rows, Trace
from vodbed.simulation.viewers import viewer_rows

ROUTES = list(Route)  # a row's `route` is a place in this list
_CODES = {route: code for code, route in enumerate(ROUTES)}
_STREAMS = Packer(start="d", end="d", offset="d", id="i", owner="i", video="i", route="b")
_JOINS = Packer(start="d", end="d", stream="i", proxy="i")
_HOLDS = Packer(
    start="d", end="d", since="d", until="d", length="d", offset="d", video="i", proxy="i"
)


class Part(NamedTuple):
    """What some of the proxies did. Each kind of row names its proxy."""

    streams: Rows  # by the time at which they begin, then by proxy, then as they were opened
    viewers: Rows  # by request
    joins: Rows
    holds: Rows


def part_of(pieces: Iterable[Part]) -> Part:
    """Puts pieces together. They come by proxy, and each proxy's in the order of their records."""
    # One kind at a time, so that a busy proxy's rows are never in memory three times over.
    kinds = list(zip(*pieces, strict=True))
    holds, joins, viewers = (np.concatenate(kinds.pop()) for _ in range(3))
    viewers = viewers.take(viewers["request"].argsort(kind="stable"))
    return Part(by_beginning(np.concatenate(kinds.pop())), viewers, joins, holds)


def pieces_of(trace: Trace, proxies: Iterable[int]) -> Iterator[Part]:
    for proxy in proxies:
        yield piece_of(proxy, trace.by_kind[proxy])


def piece_of(proxy: int, records: dict[type, list[Any]]) -> Part:
    """From one proxy's records by kind, which must be in their final state."""
    return Part(
        stream_rows(records[Stream]),
        viewer_rows(proxy, records[Viewer], records[Tuning]),
        join_rows(proxy, records[Join]),
        _hold_rows(proxy, records[Hold]),
    )


def begins_at(streams: Rows) -> Rows:
    return (streams["offset"] + streams["start"]).round(6)


def by_beginning(streams: Rows) -> Rows:
    return streams.take(begins_at(streams).argsort(kind="stable"))


def stream_rows(streams: Sequence[Stream]) -> Rows:
    """Without those that sent nothing."""
    pack = _STREAMS.pack
    rows = _STREAMS.rows(
        [
            pack(
                each.start,
                each.end if each.end < each.stopped_at else each.stopped_at,
                each.offset,
                each.id,
                each.owner,
                each.video,
                _CODES[each.route],
            )
            for each in streams
        ]
    )
    return rows.compress(rows["start"] < rows["end"])


def join_rows(proxy: int, joins: Sequence[Join]) -> Rows:
    """`stream` is the multicast's id."""
    pack = _JOINS.pack
    return _JOINS.rows([pack(join.start, join.end, join.stream.id, proxy) for join in joins])


def _hold_rows(proxy: int, holds: Sequence[Hold]) -> Rows:
    """The `offset` of a hold that does not slide is NaN."""
    packed = []
    for hold in holds:
        offset = nan if hold.offset is None else hold.offset
        extent = hold.start, hold.end, hold.since, hold.until, hold.length
        packed.append(_HOLDS.pack(*extent, offset, hold.video, proxy))
    return _HOLDS.rows(packed)
