"""Which interface, port and address each end of each link has.

A link that delays, loses or changes has two veth pairs, with the emulator between them, so that
a capture at either end sees just what that end sent and received.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from vodbed.domain import wire
from vodbed.domain.topology import ORIGIN, Link, Topology

TRUNK = "trunk-switch", "trunk-relay"  # its two interfaces; see trunk.py


@dataclass(frozen=True)
class End:
    node: str
    port: int
    mac: str
    address: str | None  # None at a router

    @property
    def interface(self) -> str:
        return f"{self.node}-eth{self.port}"


@dataclass(frozen=True)
class Cable:
    link: Link
    a: End
    b: End
    middle: tuple[str, str] | None  # the emulator's interfaces, facing a and facing b
    tag: int = 0  # if any, the trunk stands in for a's interface and the one that faces it

    @property
    def pairs(self) -> Sequence[tuple[End | str, End | str]]:
        """Its own veth pairs."""
        if not self.middle:
            return [(self.a, self.b)]
        return [(self.a, self.middle[0]), (self.b, self.middle[1])][bool(self.tag) :]

    @property
    def ends(self) -> list[End]:
        """Those that have an interface."""
        return [self.b] if self.tag else [self.a, self.b]


@dataclass(frozen=True)
class Wiring:
    wan: tuple[Cable, ...]  # the origin's first
    lans: tuple[Cable, ...]
    access: tuple[Cable, ...]  # each proxy's WAN link, in proxy order

    @property
    def cables(self) -> tuple[Cable, ...]:
        return self.wan + self.lans

    @property
    def origin(self) -> End:
        return self.wan[0].a

    @property
    def wan_hosts(self) -> list[End]:
        return [self.origin, *(cable.b for cable in self.access)]

    @property
    def backbone(self) -> list[Cable]:
        return [cable for cable in self.wan if not (cable.a.address or cable.b.address)]

    @property
    def on_trunk(self) -> list[Cable]:
        return [cable for cable in self.access if cable.tag]

    @property
    def interfaces(self) -> list[tuple[str | None, str]]:
        """Each with its host. Those of routers and of the emulator have none."""
        ends = [end for cable in self.cables for pair in cable.pairs for end in pair]
        return [
            (None, end) if isinstance(end, str) else (end.address and end.node, end.interface)
            for end in (*ends, *(TRUNK if self.on_trunk else ()))
        ]


def wire_up(topology: Topology, trunk: bool = False) -> Wiring:
    """A link that has events stays off the trunk, since a cut must take its carrier away."""
    changing = {event.link.id for event in topology.events}
    addresses = {proxy: wire.proxy_address(n) for n, proxy in enumerate(topology.proxies)}
    addresses[ORIGIN] = wire.ORIGIN_ADDRESS
    ports = Counter(dict.fromkeys(topology.routers, 1))  # a switch numbers its ports from 1
    cables, tags = [], count(1)
    for number, link in enumerate(topology.links + topology.lans):
        pair = addresses.get(link.a), addresses.get(link.b)
        if number >= len(topology.links):
            pair = wire.LAN_PROXY_ADDRESS, wire.LAN_CLIENT_ADDRESS
        ends = []
        for side, node in enumerate((link.a, link.b)):
            mac = (bytes([2, 0, 0]) + number.to_bytes(2) + bytes([side + 1])).hex(":")
            ends.append(End(node, ports[node], mac, pair[side]))
            ports[node] += 1
        plain = link.down.is_plain and link.up.is_plain and link.id not in changing
        middle = None if plain else (f"link{number}a", f"link{number}b")
        tagged = trunk and middle and link.b in addresses and link.id not in changing
        tag = next(tags) if tagged else 0
        cables.append(Cable(link, ends[0], ends[1], middle, tag))
    wan, lans = cables[: len(topology.links)], cables[len(topology.links) :]
    ending_at = {cable.b.node: cable for cable in wan}
    return Wiring(tuple(wan), tuple(lans), tuple(ending_at[p] for p in topology.proxies))


def switching_delays(wiring: Wiring) -> dict[str, str]:
    """Where the relay sees frames enter or leave a router, and that router.

    Those are its own interfaces and, on a backbone, the ports of hosts that have bare links.
    Routers that a bare link joins count as one.
    """
    routers = {end.node: end.node for cable in wiring.wan for end in (cable.a, cable.b)}
    for cable in wiring.backbone:
        if not cable.middle:
            a, b = routers[cable.a.node], routers[cable.b.node]
            routers = {name: a if place == b else place for name, place in routers.items()}
    found = {}
    for cable in wiring.wan:
        for side, (end, other) in enumerate(((cable.a, cable.b), (cable.b, cable.a))):
            if cable.middle and not end.address:
                found[cable.middle[side]] = routers[end.node]
            elif other.address and wiring.backbone and not cable.middle:
                found[end.interface] = routers[end.node]
    return found
