"""Which hosts want which groups: IGMP's joins, leaves, queries and expiry.

Each port has one host, so a leave takes effect at once, without a query for other members.
"""

from __future__ import annotations

from math import inf

from vodbed.control import igmp
from vodbed.control.layout import Host, Layout

QUERY_INTERVAL_S = 10.0
RESPONSE_S = 5.0
PROMPT_RESPONSE_S = 0.1
# A silent member is asked again at each tick, so that a lossy link does not end its membership.
SILENT_S = QUERY_INTERVAL_S + RESPONSE_S + 1
EXPIRY_S = SILENT_S + 8

Query = tuple[Host, bytes]


class Membership:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._next_query = -inf
        self.groups: dict[str, dict[Host, float]] = {}  # when each member last reported
        self.changed: set[str] = set()  # groups; the reader clears this
        self.joins = self.leaves = self.malformed = 0

    def receive(self, host: Host, frame: bytes, now: float) -> None:
        try:
            wishes = igmp.read_report(frame, self._layout.origin.ip)
        except igmp.MalformedError:
            self.malformed += 1
            return
        if host == self._layout.origin:
            return
        for group, wanted in wishes:
            is_member = host in self.groups.get(group, ())
            if wanted:
                self.groups.setdefault(group, {})[host] = now
            if wanted and not is_member:
                self.joins += 1
                self.changed.add(group)
            elif is_member and not wanted:
                self.leaves += 1
                self._remove(group, host)

    def tick(self, now: float) -> list[Query]:
        """Call every second: expires members, and returns the queries that are due."""
        queries = []
        if now >= self._next_query:
            frame = igmp.query(self._layout.igmp, RESPONSE_S)
            queries = [(host, frame) for host in self._layout.hosts if host != self._layout.origin]
            self._next_query = now + QUERY_INTERVAL_S
        silent = [
            (group, host, now - reported)
            for group, members in self.groups.items()
            for host, reported in members.items()
            if now - reported >= SILENT_S
        ]
        for group, host, silence in silent:
            if silence >= EXPIRY_S:
                self._remove(group, host)
            else:
                queries.append((host, igmp.query(self._layout.igmp, PROMPT_RESPONSE_S, group)))
        return queries

    def resume(self, host: Host, now: float) -> Query:
        """A host's link is back. What it did meanwhile is unknown, so ask, and expect answers."""
        for members in self.groups.values():
            if host in members:
                members[host] = now - SILENT_S
        return host, igmp.query(self._layout.igmp, PROMPT_RESPONSE_S)

    def _remove(self, group: str, host: Host) -> None:
        del self.groups[group][host]
        if not self.groups[group]:
            del self.groups[group]
        self.changed.add(group)
