"""The video that each WAN link carries, on the trees that the controller would build."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, zip_longest
from math import inf

import numpy as np
import pandas as pd

from vodbed.domain.experiment import Experiment
from vodbed.domain.records import THE_ORIGIN, Route, Stream
from vodbed.domain.video import Video
from vodbed.routing.link_loads import Flow, Links, Routing, crossings_on, routings_of, tree_measures
from vodbed.simulation.members import united
from vodbed.simulation.parity import parity_bytes
from vodbed.simulation.rows import ROUTES
from vodbed.simulation.trace import Floats, Integers, Member, between_leaves
from vodbed.simulation.traffic import Traffic

MEASURES = ("backbone_bytes", "link_cost", "beta", "exponent")

# Sets of links; and for each crossing its set, its stream's row, and its start and end.
_Crossings = tuple[Sequence[Links], Integers, Integers, Floats, Floats]


def origin_flows(
    videos: Sequence[Video],
    streams: Iterable[Stream],
    members: Mapping[Stream, list[Member]],
) -> list[Flow]:
    """Those of the streams that leave the origin, each with the proxies that it goes to."""
    flows = []
    for stream in streams:
        video, offset = videos[stream.video], stream.offset
        if stream.route is Route.GROUP:
            whole = stream.start, stream.end
            for start, end, joins in between_leaves(stream, members.get(stream, [])):
                flows.append(Flow(video, offset, start, end, joins=joins, part_of=whole))
        elif stream.route is Route.BROADCAST:
            flows.append(Flow(video, offset, stream.start, stream.end))
        elif stream.route in (Route.FETCH, Route.REFILL):
            flows.append(Flow(video, offset, stream.start, stream.end, stream.owner))
    return flows


class LinkLoads:
    """Adds up batches of traffic, in the bins of the whole run and of the span."""

    def __init__(self, experiment: Experiment, span_edges: Floats, run_edges: Floats) -> None:
        self._experiment, self._span_edges, self._edges = experiment, span_edges, run_edges
        topology = experiment.topology
        self._routings = routings_of(topology, experiment.emulation.tree or "shortest-path")
        self._places = {link.id: place for place, link in enumerate(topology.links)}
        self._unicast, self._multicast = np.zeros((2, len(self._places), len(run_edges) - 1))
        self._parity = np.zeros(len(self._places))
        self._by_audience = np.zeros(len(topology.lans) + 1)  # bytes, by the proxies they were for
        # Bytes in each bin of the span, counted once for every link that they cross, with parity.
        self.backbone = np.zeros(len(span_edges) - 1)

    def add(self, traffic: Traffic) -> None:
        fetches = traffic.rows_on(Route.FETCH, Route.REFILL)
        owners = traffic.streams["owner"][fetches].astype(np.int64)
        start, end = traffic.all.start[fetches], traffic.all.end[fetches]
        for routing, (which, first, last) in self._epochs(traffic, fetches, start, end):
            along_paths = routing.paths, owners[which], fetches[which], first, last
            self._add(self._unicast, traffic, along_paths)
        if not len(traffic.rows_on(Route.GROUP, Route.BROADCAST)):
            return
        # Parity is spread evenly over each crossing, so it needs them cut wherever a proxy leaves.
        simple = all(each.only_grows for each in self._routings)
        if simple and not self._experiment.emulation.fec:
            for crossings in self._along_paths(traffic):
                self._add(self._multicast, traffic, crossings)
        else:
            self._add(self._multicast, traffic, self._along_trees(traffic))
        sizes = traffic.joined.sizes
        self._by_audience += np.bincount(traffic.audience, sizes, len(self._by_audience))
        self._by_audience[-1] += traffic.broadcast.sizes.sum()

    def columns(self) -> dict[str, float | None]:
        measures = tree_measures(
            self._experiment.topology,
            dict(zip(self._places, self._unicast.sum(axis=1).tolist(), strict=True)),
            dict(zip(self._places, self._multicast.sum(axis=1).tolist(), strict=True)),
            dict(enumerate(self._by_audience.tolist())),
        )
        total = sum(int(column.sum()) for column in self._totals().values())
        return {"backbone_bytes": total, **measures._asdict()}

    def tables(self) -> dict[str, pd.DataFrame]:
        ids, edges, links = list(self._places), self._edges, self._experiment.topology.links
        ends = {"a": [link.a for link in links], "b": [link.b for link in links]}
        rates = {
            "time_s": np.tile(edges[:-1], len(ids)),
            "link": np.repeat(ids, len(edges) - 1),
            "bps": ((self._unicast + self._multicast) * 8 / np.diff(edges)).round().ravel(),
        }
        return {
            "links": pd.DataFrame({"link": ids, **ends, **self._totals()}),
            "link_rates": pd.DataFrame(rates),
        }

    def _totals(self) -> dict[str, Integers]:
        return {
            "video_bytes": (self._unicast + self._multicast).sum(axis=1).round().astype(np.int64),
            "parity_bytes": self._parity.astype(np.int64),
        }

    def _epochs(
        self, traffic: Traffic, rows: Integers, start: Floats, end: Floats
    ) -> Iterator[tuple[Routing, tuple[Integers, Floats, Floats]]]:
        """Each routing, with which of these ranges it carries, and from where to where."""
        offset = traffic.all.offset[rows]
        times = [*(routing.epoch.start for routing in self._routings), inf]
        for routing, (since, until) in zip(self._routings, pairwise(times), strict=True):
            first, last = np.maximum(start, since - offset), np.minimum(end, until - offset)
            if len(which := np.flatnonzero(first < last)):
                yield routing, (which, first[which], last[which])

    def _along_paths(self, traffic: Traffic) -> Iterator[_Crossings]:
        """Where a tree is its members' paths, a link carries what any member beyond it receives."""
        rows = traffic.rows_on(Route.GROUP, Route.BROADCAST)
        to_all = traffic.streams["route"] == ROUTES.index(Route.BROADCAST)
        start, end = traffic.all.start[rows], traffic.all.end[rows]
        for routing, (which, first, last) in self._epochs(traffic, rows, start, end):
            sets = [routing.uplink, routing.to_all]
            yield sets, to_all[rows[which]].astype(np.int64), rows[which], first, last
        members, links = traffic.members, [(link,) for link in self._places]
        rows = members["stream"].astype(np.int64)
        for routing, during in self._epochs(traffic, rows, members["start"], members["end"]):
            which, first, last = during
            for hop in zip_longest(*(path[len(routing.uplink) :] for path in routing.paths)):
                link = np.array([self._places.get(each, -1) for each in hop])
                link = link[members["proxy"][which]]
                on = link >= 0
                pair, start, end = united(
                    (rows[which] * len(links) + link)[on], first[on], last[on]
                )
                yield links, pair % len(links), pair // len(links), start, end

    def _along_trees(self, traffic: Traffic) -> _Crossings:
        """Follows each multicast's tree as its members come and go."""
        members: list[list[Member]] = [[] for _ in traffic.streams]
        for start, end, row, proxy in np.sort(traffic.members, order=["start", "proxy"]).tolist():
            members[row].append(Member(proxy, start, end))
        paths: dict[Links, int] = {}

        def crossed() -> Iterator[tuple[int, int, float, float]]:
            names = ["route", "video", "start", "end", "offset"]
            for row, (route, *rest) in enumerate(traffic.streams[names].tolist()):
                stream = Stream(row, THE_ORIGIN, ROUTES[route], *rest)
                flows = origin_flows(self._experiment.videos, [stream], {stream: members[row]})
                for links, _, start, end in crossings_on(self._routings, flows):
                    yield paths.setdefault(links, len(paths)), row, start, end

        found = np.fromiter(crossed(), "i8, i8, f8, f8")
        return list(paths), found["f0"], found["f1"], found["f2"], found["f3"]

    def _add(self, sizes: Floats, traffic: Traffic, crossings: _Crossings) -> None:
        paths, path, row, start, end = crossings
        used = np.flatnonzero(np.bincount(path))
        paths, path = [paths[each] for each in used.tolist()], np.searchsorted(used, path)
        flows = traffic.all.parts(row, start, end)
        by_path = flows.bytes_by_group_and_bin(self._edges, path, len(paths))
        weights = np.array([len(links) for links in paths], float)[path]
        parity = np.zeros(len(paths))
        if fec := self._experiment.emulation.fec:
            beside = parity_bytes(fec, flows, traffic.all.start[row], traffic.all.end[row])
            parity += np.bincount(path, beside, len(paths))
            weights *= 1 + beside / np.maximum(flows.sizes, 1e-9)
        for links, video_bytes, parity_bytes_beside in zip(paths, by_path, parity, strict=True):
            crossed = [self._places[link] for link in links]
            sizes[crossed] += video_bytes
            self._parity[crossed] += parity_bytes_beside
        self.backbone += flows.times(weights).bytes_by_bin(self._span_edges)
