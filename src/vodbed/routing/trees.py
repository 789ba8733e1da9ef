"""Paths and multicast trees, shared by the controller and the prediction of link loads.

A tree depends only on which links work and which routers have members, never on the order of
links or joins. That is what lets the simulator predict the trees that the controller builds.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

from vodbed.domain.topology import ORIGIN, Link, Topology

Tree = dict[str, str]  # the parent of each router but the root


class Edge(NamedTuple):
    """A link between two routers."""

    a: str
    b: str
    delay: float
    cost: float


class Graph:
    """The routers that working links connect to `root`, the origin's router."""

    def __init__(self, root: str, edges: Iterable[Edge]) -> None:
        self.root = root
        self.neighbours: dict[str, dict[str, Edge]] = {root: {}}
        for edge in edges:
            self.neighbours.setdefault(edge.a, {})[edge.b] = edge
            self.neighbours.setdefault(edge.b, {})[edge.a] = edge
        _, self.parents = self._search(root, lambda edge: edge.delay)
        reached = {root, *self.parents}
        self.neighbours = {name: near for name, near in self.neighbours.items() if name in reached}
        self.has_cycle = sum(map(len, self.neighbours.values())) > 2 * len(self.parents)
        self._cheapest: dict[str, tuple[dict[str, int], Tree]] = {}

    def path(self, router: str) -> list[str]:
        """The routers on the path of least delay, from the root."""
        path = [router]
        while path[-1] != self.root:
            path.append(self.parents[path[-1]])
        return path[::-1]

    def cheapest_from(self, source: str) -> tuple[dict[str, int], Tree]:
        """Distances by cost, fit only for comparing, and the tree of cheapest paths."""
        if source not in self._cheapest:
            self._cheapest[source] = self._search(source, lambda edge: edge.cost)
        return self._cheapest[source]

    def cost(self, tree: Tree) -> float:
        return sum(self.neighbours[child][parent].cost for child, parent in sorted(tree.items()))

    def _search(self, source: str, metric: Callable[[Edge], float]) -> tuple[dict[str, int], Tree]:
        """Dijkstra's search. Ties go to fewer hops, then to the parent whose id sorts first."""
        distances: dict[str, int] = {}
        parents: Tree = {}
        frontier = [(0, source, source)]
        while frontier:
            distance, parent, router = heapq.heappop(frontier)
            if router in distances:
                continue
            distances[router] = distance
            if router != source:
                parents[router] = parent
            for neighbour, edge in self.neighbours[router].items():
                if neighbour not in distances:
                    # Integers, so that equal sums tie exactly; the low bits count hops.
                    length = (round(metric(edge) * 1e9) << 20) + 1
                    heapq.heappush(frontier, (distance + length, router, neighbour))
        return distances, parents


TreeBuilder = Callable[[Graph, Collection[str]], Tree]


def shortest_path_tree(graph: Graph, members: Collection[str]) -> Tree:
    """The union of the members' paths of least delay."""
    tree: Tree = {}
    for router in members:
        while router != graph.root and router not in tree:
            tree[router] = graph.parents[router]
            router = tree[router]
    return tree


def steiner_tree(graph: Graph, members: Collection[str]) -> Tree:
    """A tree that costs less than twice the minimum, and no more than the shortest-path tree.

    Takahashi and Matsuyama's heuristic: keep attaching the member that is cheapest to attach.
    """
    shortest = shortest_path_tree(graph, members)
    if not graph.has_cycle:
        return shortest
    tree: Tree = {}
    from_root, _ = graph.cheapest_from(graph.root)
    waiting = {member: (from_root[member], member, graph.root) for member in members}
    waiting.pop(graph.root, None)
    while waiting:
        _, router, anchor = min(waiting.values())
        _, parents = graph.cheapest_from(anchor)
        while router != anchor:
            waiting.pop(router, None)
            distances, _ = graph.cheapest_from(router)
            for member, (distance, _, _) in waiting.items():
                if distances[member] < distance:
                    waiting[member] = (distances[member], member, router)
            tree[router] = parents[router]
            router = parents[router]
    return tree if graph.cost(tree) < graph.cost(shortest) else shortest


TREES: dict[str, TreeBuilder] = {"shortest-path": shortest_path_tree, "steiner": steiner_tree}


class Epoch(NamedTuple):
    """The WAN from one link event to the next."""

    start: float
    graph: Graph
    links: dict[frozenset[str], Link]  # those that work, as they are now set, by their ends
    routers: dict[str, str]  # the router of each proxy that the origin can reach

    def path(self, proxy: str) -> tuple[str, ...]:
        return (ORIGIN, *self.graph.path(self.routers[proxy]), proxy)

    def link(self, a: str, b: str) -> Link:
        return self.links[frozenset((a, b))]


def epochs(topology: Topology) -> Iterator[Epoch]:
    """The WAN at first, and after each instant with events.

    Routing keeps to the first delays and costs, so epochs share a graph until a link goes or comes.
    """
    wan = {link.id for link in topology.links}
    links = {_ends(link): link for link in topology.links}
    epoch = _routed(topology, -inf, links)
    yield epoch
    events = (event for event in topology.events if event.link.id in wan)
    for time, simultaneous in groupby(events, lambda event: event.time):
        links = dict(links)
        for event in simultaneous:
            links.pop(_ends(event.link), None)
            if event.working:
                links[_ends(event.link)] = event.link
        if links.keys() == epoch.links.keys():
            epoch = epoch._replace(start=time, links=links)
        else:
            epoch = _routed(topology, time, links)
        yield epoch


def worst_path_delay(topology: Topology, tree: str | None = "shortest-path") -> float:
    """The longest one-way delay between the origin and a proxy, with jitter, over all events.

    Other trees than shortest-path ones can wander, so for them this bounds any loop-free path.
    """
    worst = 0.0
    for epoch in epochs(topology):
        if not epoch.routers:
            continue
        graph = epoch.graph
        delays = {ORIGIN: (0.0, 0.0)}
        for node, parent in {graph.root: ORIGIN, **graph.parents, **epoch.routers}.items():
            down, up = _delays(epoch, parent, node)
            delays[node] = delays[parent][0] + down, delays[parent][1] + up
        worst = max(worst, *(max(delays[proxy]) for proxy in epoch.routers))
        if tree != "shortest-path" and graph.has_cycle:
            last = max(_delays(epoch, router, proxy)[0] for proxy, router in epoch.routers.items())
            worst = max(worst, delays[graph.root][0] + _longest_crossing(epoch) + last)
    return worst


def _ends(link: Link) -> frozenset[str]:
    return frozenset((link.a, link.b))


def _routed(topology: Topology, start: float, links: dict[frozenset[str], Link]) -> Epoch:
    routers, uplink = set(topology.routers), topology.links[0]
    working = [link for link in topology.links if _ends(link) in links]
    edges = [
        Edge(link.a, link.b, link.down.delay, link.cost)
        for link in working
        if link.a in routers and link.b in routers
    ]
    graph = Graph(uplink.b, edges)
    reachable = {
        link.b: link.a for link in working if link.b not in routers and link.a in graph.neighbours
    }
    return Epoch(start, graph, links, reachable if _ends(uplink) in links else {})


def _delays(epoch: Epoch, a: str, b: str) -> tuple[float, float]:
    """The most that a packet is delayed from a to b, and from b to a."""
    link = epoch.link(a, b)
    down, up = (channel.delay + channel.jitter for channel in (link.down, link.up))
    return (down, up) if link.a == a else (up, down)


def _longest_crossing(epoch: Epoch) -> float:
    """No path from the root enters a router twice, so none beats each one's slowest way in."""
    return sum(
        max(_delays(epoch, neighbour, router)[0] for neighbour in neighbours)
        for router, neighbours in epoch.graph.neighbours.items()
        if router != epoch.graph.root
    )
