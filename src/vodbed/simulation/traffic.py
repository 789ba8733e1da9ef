"""A trace's streams, sorted by where they are counted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vodbed.domain.experiment import Cost
from vodbed.domain.records import Route, Stream
from vodbed.domain.video import Video
from vodbed.models.rates import branch_weight, broadcast_branch_weight
from vodbed.simulation.flows import Flows, Scenes
from vodbed.simulation.trace import Trace, between_leaves, floats, integers

_ROUTES = list(Route)


class Traffic:
    def __init__(self, trace: Trace, videos: Sequence[Video]) -> None:
        self.scenes = Scenes(videos)
        self._proxies = len(trace.proxies)
        self._bitrates = np.array([video.bitrate for video in videos])
        self.streams = [s for s in (*trace.origin, *trace.all(Stream)[0]) if s.start < s.end]
        self._all = self._flows(self.streams)
        codes = {route: code for code, route in enumerate(_ROUTES)}
        self._routes = np.array([codes[stream.route] for stream in self.streams], np.int64)
        self.members = trace.members

        self._unicast = self._on(Route.FETCH, Route.REFILL)
        self._broadcast = self._on(Route.BROADCAST)
        joined = [
            (stream, start, end, rank)
            for stream, members in self.members.items()
            for _, end, joins in between_leaves(stream, members)
            for rank, (_, start) in enumerate(joins)
        ]
        self._joined = self._flows([row[0] for row in joined])
        columns = np.array([row[1:] for row in joined], float).reshape(-1, 3).T
        self._joined.start[:], self._joined.end[:], self._ranks = columns
        self.refill = self._on(Route.REFILL)
        self.origin = self._unicast + self._broadcast + self._on(Route.GROUP)
        self.wan = self._unicast + self._broadcast.times(self._proxies) + self._joined
        self.client = self._on(Route.UNICAST, Route.MULTICAST)

    @property
    def joins(self) -> int:
        return sum(map(len, self.members.values()))

    @property
    def end(self) -> float:
        """When the last stream stops."""
        return float((self._all.offset + self._all.end).max(initial=0.0))

    def priced(self, cost: Cost) -> Flows:
        """Weighted so that their seconds are Wang's cost, in streams of the mean bitrate."""
        to_all = self._proxies * broadcast_branch_weight(self._proxies, cost)
        joined = self._joined.times(branch_weight(self._ranks, cost))
        branches = self._broadcast.times(to_all) + joined
        tree = self.origin + branches
        flows = tree.times(cost.server) + self.client.times(cost.client)
        return flows.times(self._bitrates[flows.video] / self._bitrates.mean())

    def table(self) -> pd.DataFrame:
        flows = self._all
        table = pd.DataFrame(
            {
                "proxy": next(integers(self.streams, "owner")) + 1,
                "route": np.array([route.value for route in _ROUTES], object)[self._routes],
                "video": flows.video + 1,
                "start_s": flows.start,
                "end_s": flows.end,
                "begins_at_s": (flows.offset + flows.start).round(6),
                "ends_at_s": (flows.offset + flows.end).round(6),
                "bytes": flows.sizes.round().astype(np.int64),
            }
        ).sort_values("begins_at_s", kind="stable", ignore_index=True)
        table.insert(0, "stream", table.index + 1)
        return table

    def _on(self, *routes: Route) -> Flows:
        return self._all.where(np.isin(self._routes, [_ROUTES.index(route) for route in routes]))

    def _flows(self, streams: list[Stream]) -> Flows:
        start, end, offset = floats(streams, "start", "end", "offset")
        video = next(integers(streams, "video"))
        return Flows(self.scenes, video, start, end, offset, np.ones(len(streams)))
