"""Unicast forwarding, along the shortest-path tree of the origin's router.

A switch has a rule for each host below it and sends the rest towards the origin. So both
directions take one path, and rules number hosts × depth rather than hosts × switches.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from math import inf

from vodbed.control.layout import Host, Layout
from vodbed.control.rules import Change, Match, Priority, Rule, Tables
from vodbed.routing.trees import Graph


class Unicast:
    def __init__(self, layout: Layout, tables: Tables) -> None:
        self._layout = layout
        self._tables = tables
        self._expiry: dict[tuple[Host, str], float] = {}  # of each host's rule at each switch

    def route(self, graph: Graph, hosts: Collection[Host], drained: float) -> list[Change]:
        """Route to the reachable hosts. Former paths serve packets in flight until `drained`."""
        for (host, switch), expiry in self._expiry.items():
            self._expiry[host, switch] = min(expiry, drained) if host in hosts else -inf
        towards = self._layout.port_towards
        changes = []
        for switch, parent in graph.parents.items():
            upwards = (towards[switch, parent], None)
            rule = Rule(switch, Priority.TOWARDS_ORIGIN, Match(), (upwards,))
            changes += self._tables.put(("towards origin", switch), rule)
        for host in sorted(hosts):
            path = graph.path(host.switch)
            ports = [*(towards[hop] for hop in pairwise(path)), host.port]
            for switch, port in zip(path, ports, strict=True):
                rule = Rule(switch, Priority.DESTINATION, Match(host.ip), ((port, None),))
                changes += self._tables.put((host, switch), rule)
                self._expiry[host, switch] = inf
        return changes

    def expire(self, now: float) -> list[Change]:
        changes = []
        for slot in [slot for slot, expiry in self._expiry.items() if expiry <= now]:
            del self._expiry[slot]
            changes += self._tables.put(slot, None)
        return changes
