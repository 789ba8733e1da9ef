"""The controller's decisions. Events and the time go in; rule changes and queries come out."""

from __future__ import annotations

from collections.abc import Collection

from vodbed.control import igmp
from vodbed.control.groups import Group
from vodbed.control.layout import Host, Layout
from vodbed.control.membership import Membership, Query
from vodbed.control.rules import CONTROLLER_PORT, Change, Match, Priority, Rule, Tables
from vodbed.control.unicast import Unicast
from vodbed.routing.trees import Edge, Graph, Tree, TreeBuilder

QUEUEING_S = 5.0  # allowed, on top of link delays, for packets to leave a former path


class Core:
    """Events only take note. `updates` acts on all of them at once, so bursts cost little."""

    def __init__(self, layout: Layout, build_tree: TreeBuilder) -> None:
        self._layout = layout
        self._build_tree = build_tree
        self._drain_s = QUEUEING_S + sum(link.delay for link in layout.links)
        self.membership = Membership(layout)
        self.tables = Tables()
        self._unicast = Unicast(layout, self.tables)
        self._groups: dict[str, Group] = {}
        self._down: set[tuple[str, int]] = set()  # switches' ports
        self._graph: Graph | None = None  # None when a port has changed since it was made
        self._reachable: set[Host] = set()
        self._expired: list[Change] = []

    def receive(self, switch: str, port: int, frame: bytes, now: float) -> None:
        if host := self._layout.host_at.get((switch, port)):
            self.membership.receive(host, frame, now)

    def set_port(self, switch: str, port: int, up: bool, now: float) -> list[Query]:
        was_up = (switch, port) not in self._down
        if up == was_up:
            return []
        self._down ^= {(switch, port)}
        self._graph = None
        host = self._layout.host_at.get((switch, port))
        return [self.membership.resume(host, now)] if host and up else []

    def tick(self, now: float) -> list[Query]:
        """Call every second."""
        self._expired += self._unicast.expire(now)
        for address, group in list(self._groups.items()):
            self._expired += group.expire(now)
            if group.is_unused:
                del self._groups[address]
        return self.membership.tick(now)

    def updates(self, now: float) -> list[list[Change]]:
        """Batches of changes. The switches must confirm each before the next is sent."""
        first, self._expired = self._expired, []
        second: list[Change] = []
        stale = set(self.membership.changed)
        self.membership.changed.clear()
        if self._graph is None:
            self._graph = self._working_graph()
            first += self._reroute(self._graph, now)
            stale.update(self.membership.groups)
        for address in sorted(stale):
            members = self._reachable.intersection(self.membership.groups.get(address, ()))
            routers = frozenset(host.switch for host in members)
            tree = _checked(self._build_tree(self._graph, routers), self._graph, routers)
            if address not in self._groups:
                self._groups[address] = Group(address, self._layout, self.tables)
            at_once, confirmed = self._groups[address].update(tree, members, now + self._drain_s)
            first += at_once
            second += confirmed
        return [batch for batch in (first, second) if batch]

    def _working_graph(self) -> Graph:
        edges = [
            Edge(link.a, link.b, link.delay, link.cost)
            for link in self._layout.links
            if self._down.isdisjoint([(link.a, link.a_port), (link.b, link.b_port)])
        ]
        return Graph(self._layout.origin.switch, edges)

    def _reroute(self, graph: Graph, now: float) -> list[Change]:
        self._reachable = {
            host
            for place, host in self._layout.host_at.items()
            if place not in self._down and host.switch in graph.neighbours
        }
        changes = [
            change
            for switch in self._layout.switches
            for rule in _standing_rules(switch)
            for change in self.tables.put(rule, rule)
        ]
        changes += self._unicast.route(graph, self._reachable, now + self._drain_s)
        return changes + self._unicast.expire(now)


def _standing_rules(switch: str) -> tuple[Rule, Rule]:
    return (
        Rule(switch, Priority.IGMP, Match(ip_proto=igmp.PROTOCOL), ((CONTROLLER_PORT, None),)),
        Rule(switch, Priority.UNWANTED, Match("224.0.0.0/3")),  # multicast and broadcast
    )


def _checked(tree: Tree, graph: Graph, members: Collection[str]) -> Tree:
    """Users write tree builders, and a faulty tree would lose video without a trace."""
    if graph.root in tree:
        raise ValueError(f"the tree gives the root, {graph.root}, a parent")
    for router, parent in tree.items():
        if parent not in graph.neighbours.get(router, ()):
            raise ValueError(f"the tree joins {router} to {parent}, but no working link does")
    connected = {graph.root}
    for start in (*members, *tree):
        router, path = start, set()
        while router not in connected:
            if router in path or router not in tree:
                raise ValueError(f"the tree does not connect {start} to the root, {graph.root}")
            path.add(router)
            router = tree[router]
        connected |= path
    return dict(tree)
