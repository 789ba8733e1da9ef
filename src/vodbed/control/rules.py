"""Flow rules as plain data, and a record of those that the switches hold."""

from __future__ import annotations

from collections.abc import Hashable
from enum import IntEnum
from typing import NamedTuple

CONTROLLER_PORT = 0xFFFFFFFD


class Priority(IntEnum):
    TOWARDS_ORIGIN = 1
    UNWANTED = 2
    DESTINATION = 3
    IGMP = 4


class Match(NamedTuple):
    """IPv4 packets with these fields, named as in OpenFlow. None matches anything."""

    ipv4_dst: str | None = None  # an address or a prefix
    ip_proto: int | None = None
    in_port: int | None = None
    eth_src: str | None = None


class Rule(NamedTuple):
    """Send a copy out of each port, with the source MAC paired with it, or its own if None."""

    switch: str
    priority: Priority
    match: Match
    outputs: tuple[tuple[int, str | None], ...] = ()


class Change(NamedTuple):
    """Add a rule, replacing any with the same match; or delete it."""

    rule: Rule
    delete: bool = False


class Tables:
    """Every installed rule, each in a slot that its owner names."""

    def __init__(self) -> None:
        self._rules: dict[Hashable, Rule] = {}

    def __len__(self) -> int:
        return len(self._rules)

    def put(self, slot: Hashable, rule: Rule | None) -> list[Change]:
        """Fill or empty a slot, and return what the switch must be told."""
        old = self._rules.pop(slot, None)
        changes = []
        if rule:
            self._rules[slot] = rule
            if rule != old:
                changes.append(Change(rule))
        if old and (not rule or rule.match != old.match):
            changes.append(Change(old, delete=True))
        return changes
