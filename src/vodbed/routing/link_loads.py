"""Predicts the video bytes on each WAN link, and measures what multicast trees cost."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

from vodbed.domain.topology import ORIGIN, Topology
from vodbed.domain.video import Video
from vodbed.routing.trees import TREES, Epoch, TreeBuilder, epochs, shortest_path_tree

Links = tuple[str, ...]  # link ids


class Flow(NamedTuple):
    """Positions [start, end) of a video, position p leaving the origin at time `offset + p`.

    It is a unicast to `proxy`; or a multicast that each of `joins`, a proxy and a position, takes
    from there to its end; or, with neither, a multicast to every proxy.
    """

    video: Video
    offset: float
    start: float
    end: float
    proxy: int | None = None
    joins: Sequence[tuple[int, float]] | None = None
    part_of: tuple[float, float] | None = None  # if this is only a stretch of a stream

    @property
    def whole(self) -> tuple[float, float]:
        """The start and end of its stream."""
        return self.part_of or (self.start, self.end)


class TreeMeasures(NamedTuple):
    link_cost: float
    beta: float | None
    exponent: float | None


def routings_of(topology: Topology, tree: str) -> list[Routing]:
    """The routing at first, and after each time that links are cut or restored."""
    reroutings = (next(same) for _, same in groupby(epochs(topology), lambda epoch: epoch.graph))
    return [Routing(topology, epoch, TREES[tree]) for epoch in reroutings]


def crossings(
    topology: Topology, tree: str, flows: Iterable[Flow]
) -> Iterator[tuple[Links, Flow, float, float]]:
    """Yield (links, flow, start, end): each of those links carries those positions of the flow."""
    return crossings_on(routings_of(topology, tree), flows)


def crossings_on(
    routings: Sequence[Routing], flows: Iterable[Flow]
) -> Iterator[tuple[Links, Flow, float, float]]:
    times = [routing.epoch.start for routing in routings] + [inf]
    for flow in flows:
        index = bisect_right(times, flow.offset + flow.start) - 1
        start = flow.start
        while start < flow.end:
            routing = routings[index]
            index += 1
            end = min(flow.end, times[index] - flow.offset)
            if end <= start:
                continue
            if flow.proxy is not None:
                yield routing.paths[flow.proxy], flow, start, end
            elif flow.joins is None:
                yield routing.to_all, flow, start, end
            else:
                for links, first, last in routing.follow(flow.joins, start, end):
                    yield links, flow, first, last
            start = end


def audiences(topology: Topology, flows: Iterable[Flow]) -> dict[int, float]:
    """The bytes that the origin multicast, by the number of proxies that they were for."""
    sizes: defaultdict[int, float] = defaultdict(float)
    for flow in flows:
        if flow.joins is not None:
            starts = _first_joins(flow.joins, flow.start, flow.end).values()
            for count, (start, end) in enumerate(pairwise([*starts, flow.end]), 1):
                if start < end:
                    sizes[count] += flow.video.bytes_between(start, end)
        elif flow.proxy is None:
            sizes[len(topology.lans)] += flow.video.bytes_between(flow.start, flow.end)
    return dict(sizes)


def tree_measures(
    topology: Topology,
    unicast: Mapping[str, float],
    multicast: Mapping[str, float],
    audience_bytes: Mapping[int, float],
) -> TreeMeasures:
    """Measure from each link's unicast and multicast video bytes, predicted or captured.

    `link_cost` is bytes × the link's cost, summed over the WAN. `beta` is the multicast part of
    that, over the cost of unicasting to each proxy the multicast bytes on its own link. `exponent`
    is the α for which Σ B(n) n^α = beta Σ B(n) n, B being `audience_bytes` (see `audiences`).
    """
    costs = {link.id: link.cost for link in topology.links}
    unicast_cost = sum(cost * unicast.get(link, 0) for link, cost in costs.items())
    multicast_cost = sum(cost * multicast.get(link, 0) for link, cost in costs.items())
    paths = Routing(topology, next(epochs(topology)), shortest_path_tree).paths
    if_unicast = sum(multicast.get(path[-1], 0) * costs[link] for path in paths for link in path)
    if not if_unicast:
        return TreeMeasures(unicast_cost + multicast_cost, None, None)
    beta = multicast_cost / if_unicast
    return TreeMeasures(unicast_cost + multicast_cost, beta, _exponent(beta, audience_bytes))


def _exponent(beta: float, audience_bytes: Mapping[int, float]) -> float | None:
    sizes = {count: size for count, size in audience_bytes.items() if count and size}
    target = beta * sum(count * size for count, size in sizes.items())

    def excess(exponent: float) -> float:
        return sum(size * count**exponent for count, size in sizes.items()) - target

    # With one receiver at a time, every exponent gives the same cost.
    if not excess(-8) < 0 < excess(8):
        return None
    from scipy.optimize import brentq  # slow to import, and only multicasts need it

    return float(brentq(excess, -8, 8))


def _first_joins(joins: Sequence[tuple[int, float]], start: float, end: float) -> dict[int, float]:
    """Where each proxy starts to receive within [start, end), earliest first."""
    firsts: dict[int, float] = {}
    for proxy, position in sorted(joins, key=lambda join: join[1]):
        if position < end:
            firsts.setdefault(proxy, max(position, start))
    return firsts


class Routing:
    """The links that streams take during one epoch."""

    def __init__(self, topology: Topology, epoch: Epoch, build: TreeBuilder) -> None:
        self.epoch = epoch
        self._build = build
        # Whether a group's tree is simply the union of its members' paths.
        self.only_grows = build is shortest_path_tree or not epoch.graph.has_cycle
        self._routers = [epoch.routers.get(proxy) for proxy in topology.proxies]
        self._trunk = lru_cache(maxsize=4096)(self._build_trunk)
        # The first router drops whatever has nowhere to go, so the origin's link always carries it.
        ends = frozenset((ORIGIN, epoch.graph.root))
        self.uplink: Links = (epoch.links[ends].id,) if ends in epoch.links else ()
        self.paths = [
            self._ids(pairwise(epoch.path(proxy))) if proxy in epoch.routers else self.uplink
            for proxy in topology.proxies
        ]
        everyone = [(proxy, 0.0) for proxy in range(len(self.paths))]
        self.to_all = tuple(link for links, _, _ in self.follow(everyone, 0, 1) for link in links)

    def follow(
        self, joins: Sequence[tuple[int, float]], start: float, end: float
    ) -> Iterator[tuple[Links, float, float]]:
        """Yield (links, start, end) as a group's tree takes in its members."""
        yield self.uplink, start, end
        members = [
            (proxy, router, position)
            for proxy, position in _first_joins(joins, start, end).items()
            if (router := self._routers[proxy])
        ]
        if self.only_grows:
            used = set(self.uplink)
            for proxy, _, position in members:
                branch = tuple(link for link in self.paths[proxy] if link not in used)
                used.update(branch)
                yield branch, position, end
            return
        routers: frozenset[str] = frozenset()
        for proxy, router, position in members:
            yield self.paths[proxy][-1:], position, end
            if routers and router not in routers and position > start:
                yield self._trunk(routers), start, position
            if router not in routers:
                routers, start = routers | {router}, position
        yield self._trunk(routers), start, end

    def _build_trunk(self, routers: frozenset[str]) -> Links:
        return self._ids(sorted(self._build(self.epoch.graph, routers).items()))

    def _ids(self, hops: Iterable[tuple[str, str]]) -> Links:
        return tuple(self.epoch.link(a, b).id for a, b in hops)
