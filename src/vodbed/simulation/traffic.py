"""Streams, sorted by where they are counted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.domain.records import Join, Route, Stream
from vodbed.domain.video import Video
from vodbed.models.rates import branch_weight, broadcast_branch_weight
from vodbed.simulation import merge
from vodbed.simulation.flows import Flows, Scenes
from vodbed.simulation.members import audience_stretches, members_of
from vodbed.simulation.rows import ROUTES, join_rows, stream_rows
from vodbed.simulation.trace import Integers, Rows, Trace


class Traffic:
    """Some streams, and the members of the multicasts among them. Its measures add up."""

    def __init__(self, scenes: Scenes, proxies: int, streams: Rows, members: Rows) -> None:
        """A member's `stream` is a row of `streams`."""
        self.scenes, self.streams, self.members = scenes, streams, members
        self._proxies = proxies
        self.all = _flows(scenes, streams)
        self.unicast = self.on(Route.FETCH, Route.REFILL)
        self.broadcast = self.on(Route.BROADCAST)
        row, start, end, self.audience = audience_stretches(members)
        self.joined = self.all.parts(row, start, end)  # each to an `audience` of so many proxies
        self.origin = self.unicast + self.broadcast + self.on(Route.GROUP)
        self.wan = (
            self.unicast
            + self.broadcast.times(proxies)
            + self.joined.times(self.audience.astype(float))
        )
        self.client = self.on(Route.UNICAST, Route.MULTICAST)

    @classmethod
    def of(cls, trace: Trace, videos: Sequence[Video]) -> Traffic:
        """All of a trace at once."""
        joins = [join_rows(proxy, kinds[Join]) for proxy, kinds in enumerate(trace.by_kind)]
        origin = stream_rows(trace.origin)
        streams = np.concatenate([origin, stream_rows(trace.all(Stream)[0])])
        members = members_of(origin, np.concatenate(joins))
        return cls(Scenes(videos), len(trace.proxies), streams, members)

    def rows_on(self, *routes: Route) -> Integers:
        return _rows_on(self.streams, routes)

    def on(self, *routes: Route) -> Flows:
        return self.all.where(self.rows_on(*routes))

    def priced(self, cost: Cost) -> Flows:
        """Weighted so that their seconds are Wang's cost, in streams of the mean bitrate."""
        to_all = self._proxies * broadcast_branch_weight(self._proxies, cost)
        by_audience = branch_weight(np.arange(self._proxies, dtype=float), cost).cumsum()
        branches = self.broadcast.times(to_all) + self.joined.times(by_audience[self.audience - 1])
        flows = (self.origin + branches).times(cost.server)
        if cost.client:
            flows += self.client.times(cost.client)
        bitrates = self.scenes.mean_bitrates
        return flows.times(bitrates[flows.video] / bitrates.mean())


def in_batches(
    scenes: Scenes, proxies: int, origin: Rows, members: Rows, others: Sequence[Rows]
) -> Iterator[Traffic]:
    """The origin's multicasts with their members, and then the proxies' streams."""
    step, rows = merge.ROWS_AT_ONCE, members["stream"].copy()
    cuts = np.union1d(np.arange(0, len(origin), step), rows[::step])
    for first, last in pairwise([*cuts.tolist(), len(origin)]):
        own = members[slice(*rows.searchsorted([first, last]))].copy()
        own["stream"] -= first
        yield Traffic(scenes, proxies, origin[first:last], own)
    for streams in others:
        for first in range(0, len(streams) or 1, step):
            yield Traffic(scenes, proxies, streams[first : first + step], members[:0])


def leaving_origin(scenes: Scenes, arrays: Iterable[Rows]) -> Iterator[Flows]:
    routes = Route.FETCH, Route.REFILL, Route.GROUP, Route.BROADCAST
    return (_flows(scenes, streams.take(_rows_on(streams, routes))) for streams in arrays)


def last_end(streams: Rows) -> float:
    """When the last of them stops."""
    return float((streams["offset"] + streams["end"]).max(initial=0.0))


def _rows_on(streams: Rows, routes: Sequence[Route]) -> Integers:
    wanted = np.array([route in routes for route in ROUTES])
    return np.flatnonzero(wanted[streams["route"]])


def _flows(scenes: Scenes, streams: Rows) -> Flows:
    start, end, offset = (streams[name].copy() for name in ("start", "end", "offset"))
    video = streams["video"].astype(np.int64)
    return Flows(scenes, video, start, end, offset, np.ones(len(streams)))
