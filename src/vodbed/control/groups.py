"""Multicast forwarding: one group's tree as flow rules, changed without loss or duplication.

The origin's router labels each packet, in its source MAC, with the tree that it is to follow.
A tree that only gains or loses branches keeps its label. One that changes shape is installed
beside the old one under a new label; then the root switches over, and the old tree is removed
once its packets have drained. So every packet follows exactly one whole tree.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

from vodbed.control.layout import Host, Layout
from vodbed.control.rules import Change, Match, Priority, Rule, Tables
from vodbed.routing.trees import Tree


class Group:
    def __init__(self, address: str, layout: Layout, tables: Tables) -> None:
        self._address = address
        self._layout = layout
        self._tables = tables
        self._root = layout.origin.switch
        self._label = 0
        self._trees: dict[int, Tree] = {0: {}}  # by label
        self._drained: dict[int, float] = {}  # when each former tree can go
        self._ports: dict[str, list[int]] = {}  # members' ports, by switch

    @property
    def is_unused(self) -> bool:
        return not self._ports and not self._drained

    def update(
        self, tree: Tree, members: Collection[Host], drained: float
    ) -> tuple[list[Change], list[Change]]:
        """Return the changes to make now, and those to make once the first are confirmed."""
        self._ports = {}
        for host in sorted(members):
            self._ports.setdefault(host.switch, []).append(host.port)

        changes = []
        before = self._trees[self._label]
        reshaped = any(before.get(switch, parent) != parent for switch, parent in tree.items())
        if reshaped:
            changes += self._write(before)  # so that a member who has left gets nothing more
            self._drained[self._label] = drained
            # Never an old label: a switch's cache may still drop it just after the barrier.
            self._label += 1
        self._trees[self._label] = tree
        changes += self._write({*tree, *before})
        at_root = self._tables.put(self._address, self._root_rule())
        return (changes, at_root) if reshaped else (changes + at_root, [])

    def expire(self, now: float) -> list[Change]:
        changes = []
        for label in [label for label, drained in self._drained.items() if drained <= now]:
            del self._drained[label]
            for switch in self._trees.pop(label):
                changes += self._tables.put((self._address, label, switch), None)
        return changes

    def _write(self, switches: Iterable[str]) -> list[Change]:
        """Bring those switches' rules for the current tree up to date."""
        label, towards = self._label, self._layout.port_towards
        tree = self._trees[label]
        branches = defaultdict(list)
        for child, parent in sorted(tree.items()):
            branches[parent].append((towards[parent, child], None))
        changes = []
        for switch in sorted(switches):
            rule = None
            if switch in tree:
                match = Match(self._address, None, towards[switch, tree[switch]], _mac(label))
                hosts = [(port, self._layout.origin.mac) for port in self._ports.get(switch, ())]
                rule = Rule(switch, Priority.DESTINATION, match, (*branches[switch], *hosts))
            changes += self._tables.put((self._address, label, switch), rule)
        return changes

    def _root_rule(self) -> Rule | None:
        if not self._ports:
            return None
        hosts = [(port, None) for port in self._ports.get(self._root, ())]
        branches = [
            (self._layout.port_towards[parent, child], _mac(self._label))
            for child, parent in sorted(self._trees[self._label].items())
            if parent == self._root
        ]
        match = Match(self._address, in_port=self._layout.origin.port)
        return Rule(self._root, Priority.DESTINATION, match, (*hosts, *branches))


def _mac(label: int) -> str:
    return "02:76:" + label.to_bytes(4).hex(":")
