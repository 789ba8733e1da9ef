"""Gives links their delay, loss and rate: with netem, or with the userspace relay."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

from vodbed.children import Children, python
from vodbed.errors import RunError
from vodbed.network.links import netem
from vodbed.network.namespaces import ip
from vodbed.network.wiring import Cable, Wiring, junctions
from vodbed.topology import Link, LinkEvent, Topology

_ANSWER_S = 60


class Strain(NamedTuple):
    """What the emulator did that nobody asked of it."""

    dropped: int = 0
    late_s: float = 0.0


class Shaping:
    """`kind` is netem or userspace."""

    def __init__(
        self, children: Children, topology: Topology, wiring: Wiring, wanted: str, rate: float
    ) -> None:
        self.kind = _choose(topology, wanted)
        self._children = children
        self._packet_rate = rate
        self._cables = {cable.link.id: cable for cable in wiring.cables if cable.middle}
        self._junctions = junctions(wiring)
        self._changed: set[str] = set()
        self._cut: set[str] = set()
        self._eventful = {event.link.id for event in topology.events}
        self._overflow_before = 0
        self._relay = None
        if self._cables and self.kind == "userspace":
            self._relay = children.start("the link emulator", python("vodbed.network.links.relay"))

    def start(self, seed: int) -> None:
        """Call once the interfaces exist."""
        if self._relay:
            links = [
                {"id": name, **dict(zip("ab", _middle(cable), strict=True)), **_ways(cable.link)}
                for name, cable in self._cables.items()
            ]
            settings = {"seed": seed, "packet_rate": self._packet_rate, "links": links}
            self._relay.send({**settings, "junctions": self._junctions})
            return
        for cable in self._cables.values():
            # A bridge that learns nothing passes every frame on, like a wire.
            bridge = _middle(cable)[0].removesuffix("a")
            ip(
                f"link add {bridge} type bridge ageing_time 0 mcast_snooping 0 forward_delay 0",
                *(f"link set {interface} master {bridge}" for interface in _middle(cable)),
                f"link set {bridge} up",
            )
            self._set(cable.link, working=True)

    def wait_until_ready(self) -> None:
        if self._relay:
            self._children.expect([self._relay], "ready", _ANSWER_S)
            # A link that waits for the processor is a link with the wrong delay.
            with suppress(PermissionError):
                os.sched_setscheduler(self._relay.process.pid, os.SCHED_FIFO, os.sched_param(1))

    def apply(self, event: LinkEvent) -> None:
        self._changed.add(event.link.id)
        self._set(event.link, event.working)

    def restore(self) -> bool:
        """Undo all events. True if there were any."""
        changed, self._changed = self._changed, set()
        for name in changed:
            self._set(self._cables[name].link, working=True)
        return bool(changed)

    def reset(self) -> None:
        """Start counting, and drawing losses, afresh."""
        if self._relay:
            self._children.ask([self._relay], "reset", "reset", _ANSWER_S)
        else:
            self._overflow_before = self._netem_overflow()

    def strain(self) -> Strain:
        if not self._relay:
            return Strain(self._netem_overflow() - self._overflow_before)
        (report,) = self._children.ask([self._relay], "report", "report", _ANSWER_S)
        ways = [way for link in report["links"].values() for way in link.values()]
        return Strain(sum(way["overflow"] for way in ways), max(w["worst_late_s"] for w in ways))

    def _netem_overflow(self) -> int:
        """It is counted with asked-for loss, so it shows only where none is asked for."""
        return sum(
            netem.drops(interface, []).lost
            for name, cable in self._cables.items()
            for interface, way in zip(_middle(cable), (cable.link.up, cable.link.down), strict=True)
            if not way.mean_loss and name not in self._eventful
        )

    def _set(self, link: Link, working: bool) -> None:
        facing_a, facing_b = _middle(self._cables[link.id])
        if self._relay:
            self._relay.order("set", id=link.id, working=working, **_ways(link))
            self._children.expect([self._relay], "set", _ANSWER_S)
        else:
            netem.apply(facing_b, link.down, self._packet_rate, [])
            netem.apply(facing_a, link.up, self._packet_rate, [])
        if working == (link.id in self._cut):
            self._cut ^= {link.id}
            # Switches learn of a cut by losing the carrier. A sending host keeps its own, so that
            # its capture still shows what it sent.
            cable = self._cables[link.id]
            sides = [facing_a] * (not cable.a.address)
            sides += [facing_b] * (not cable.b.address or not sides)
            ip(*(f"link set {side} {'up' if working else 'down'}" for side in sides))


def _middle(cable: Cable) -> tuple[str, str]:
    assert cable.middle
    return cable.middle


def _ways(link: Link) -> dict[str, object]:
    return {"down": asdict(link.down), "up": asdict(link.up)}


def _choose(topology: Topology, wanted: str) -> str:
    links = [*topology.links, *topology.lans, *(event.link for event in topology.events)]
    traced = any(link.down.trace or link.up.trace for link in links)
    if wanted != "userspace" and not traced and netem.available():
        return "netem"
    if wanted == "netem":
        why = "netem cannot replay a trace" if traced else "this kernel has no netem"
        raise RunError(f"network.links is `netem`, but {why}: set it to `auto`")
    return "userspace"
