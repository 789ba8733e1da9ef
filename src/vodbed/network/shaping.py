"""Gives links their delay, loss and rate: with netem, or with the userspace relay."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import NamedTuple

from vodbed.domain.errors import RunError
from vodbed.domain.topology import Channel, Link, LinkEvent, Topology
from vodbed.network.links import netem
from vodbed.network.wiring import TRUNK, Cable, Wiring, switching_delays
from vodbed.system.children import Children, python
from vodbed.system.namespaces import ip
from vodbed.system.pauses import Pause

_ANSWER_S = 60
_UNSEEDED_NOTE = (
    "Random loss and jitter do not follow the seed, so they differ from run to run: netem takes a "
    "seed only from Linux 6.6 and iproute2 6.6 on. For repeatable draws, set network.links to "
    "`userspace`."
)


class Overload(NamedTuple):
    """What the emulator did that nobody asked of it."""

    dropped: int = 0
    late_s: float = 0.0
    pauses: Sequence[Pause] = ()


class PacketRates(NamedTuple):
    """Packets a second at the peak, which buffers must have room for."""

    busiest: float = 0.0  # on one WAN link
    emulated: float = 0.0  # on all links that need the emulator, together


class Emulator(NamedTuple):
    kind: str  # netem or userspace
    notes: tuple[str, ...] = ()  # where that is less than the user may expect


class Shaping:
    def __init__(
        self,
        children: Children,
        topology: Topology,
        wiring: Wiring,
        emulator: Emulator,
        rates: PacketRates,
    ) -> None:
        channels = _channels_of(topology)
        self.kind, self.notes = emulator.kind, list(emulator.notes)
        self._children = children
        self._packet_rate = rates.emulated
        self._cables = {cable.link.id: cable for cable in wiring.cables if cable.middle}
        self._switching_delays = switching_delays(wiring)
        self._changed: set[str] = set()
        self._cut: set[str] = set()
        self._eventful = {event.link.id for event in topology.events}
        self._overflow_before = 0
        self._netem = netem.Netem(rates.busiest)
        self._seeds_netem = False
        if self.kind == "netem" and any(way.mean_loss or way.jitter for way in channels):
            self._seeds_netem = netem.takes_seed()
            if not self._seeds_netem:
                self.notes.append(_UNSEEDED_NOTE)
        self._relay = None
        if self._cables and self.kind == "userspace":
            self._relay = children.start("the link emulator", python("vodbed.network.links.relay"))

    def start(self, seed: int) -> None:
        """Call once the interfaces exist."""
        self._seed = seed
        if self._relay:
            links = [
                {"id": name, **dict(zip("ab", _middle(cable), strict=True)), **_ways(cable.link)}
                for name, cable in self._cables.items()
            ]
            settings = {"seed": seed, "packet_rate": self._packet_rate, "links": links}
            if tags := {_middle(each)[0]: each.tag for each in self._cables.values() if each.tag}:
                settings["trunk"] = {"interface": TRUNK[1], "tags": tags}
            self._relay.send({**settings, "junctions": self._switching_delays})
        elif self._cables:
            ip(*(command for cable in self._cables.values() for command in _bridge(cable)))
            self._netem.change(self._channels(cable.link for cable in self._cables.values()))
            self._netem.check()

    def wait_until_ready(self) -> None:
        if self._relay:
            self._children.expect([self._relay], "ready", _ANSWER_S)
            # A link that waits for the processor is a link with the wrong delay.
            self._relay.run_in_real_time(priority=2)

    def apply(self, events: Iterable[LinkEvent]) -> float:
        """Make the events happen together. Returns the monotonic time by which they all had."""
        latest = {event.link.id: event for event in events}
        self._changed |= latest.keys()
        cut = {name for name, event in latest.items() if not event.working}
        newly_cut, back = cut - self._cut, (latest.keys() - cut) & self._cut
        self._cut ^= newly_cut | back
        blocked = []
        if self._relay:
            links = [
                {"id": name, "working": event.working, **_ways(event.link)}
                for name, event in latest.items()
            ]
            self._relay.order("set", links=links)
            self._children.expect([self._relay], "set", _ANSWER_S)
        else:
            # Taking one side down would leave the frames that netem holds on the other.
            blocked = [side for name in sorted(newly_cut) for side in _middle(self._cables[name])]
            self._netem.change(self._channels(event.link for event in latest.values()), blocked)
        if switched := sorted(newly_cut | back):
            ip(
                *(
                    f"link set {side} {'down' if name in cut else 'up'}"
                    for name in switched
                    for side in _carrier_sides(self._cables[name])
                )
            )
        done = time.monotonic()
        self._netem.flush(blocked)
        return done

    def restore(self) -> bool:
        """Undo all events. True if there were any."""
        if not self._changed:
            return False
        self.apply([LinkEvent(0, self._cables[name].link) for name in self._changed])
        self._changed.clear()
        return True

    def reset(self) -> None:
        """Start counting, and drawing losses, afresh."""
        if self._relay:
            self._children.ask([self._relay], "reset", "reset", _ANSWER_S)
        elif self._cables:
            if self._seeds_netem:
                self._netem.seed(self._seed)
            self._overflow_before = self._netem_overflow()

    def overload(self) -> Overload:
        if not self._cables:
            return Overload()
        if not self._relay:
            self._netem.check()
            return Overload(self._netem_overflow() - self._overflow_before)
        (report,) = self._children.ask([self._relay], "report", "report", _ANSWER_S)
        ways = [way for link in report["links"].values() for way in link.values()]
        dropped = sum(way["overflow"] for way in ways)
        return Overload(dropped, report["worst_late_s"], report["pauses"])

    def _netem_overflow(self) -> int:
        """It is counted with asked-for loss, so it shows only where none is asked for."""
        steady = (cable.link for name, cable in self._cables.items() if name not in self._eventful)
        drops = self._netem.drops()
        return sum(
            drops[name].lost for name, way in self._channels(steady).items() if not way.mean_loss
        )

    def _channels(self, links: Iterable[Link]) -> dict[str, Channel]:
        """What leaves by each of the links' middle interfaces."""
        return {
            side: way
            for link in links
            for side, way in zip(_middle(self._cables[link.id]), (link.up, link.down), strict=True)
        }


def _middle(cable: Cable) -> tuple[str, str]:
    assert cable.middle
    return cable.middle


def _bridge(cable: Cable) -> list[str]:
    """A bridge that learns nothing passes every frame on, like a wire."""
    bridge = _middle(cable)[0].removesuffix("a")
    return [
        f"link add {bridge} type bridge ageing_time 0 mcast_snooping 0 forward_delay 0",
        *(f"link set {interface} master {bridge}" for interface in _middle(cable)),
        f"link set {bridge} up",
    ]


def _carrier_sides(cable: Cable) -> list[str]:
    """Switches learn of a cut by losing the carrier.

    A sending host keeps its own, so that its capture still shows what it sent.
    """
    ends = zip(_middle(cable), (cable.a, cable.b), strict=True)
    return [side for side, end in ends if not end.address] or [_middle(cable)[1]]


def _ways(link: Link) -> dict[str, object]:
    return {"down": asdict(link.down), "up": asdict(link.up)}


def _channels_of(topology: Topology) -> list[Channel]:
    links = [*topology.links, *topology.lans, *(event.link for event in topology.events)]
    return [way for link in links for way in (link.down, link.up)]


def choose_emulator(topology: Topology, wanted: str, rate: float) -> Emulator:
    """`rate` is the packets a second that the busiest link must carry."""
    if wanted == "userspace":
        return Emulator(wanted)
    has_netem = netem.available()
    why = netem.refusal(_channels_of(topology), rate) if has_netem else "this kernel has no netem"
    if not why:
        return Emulator("netem")
    if wanted == "netem":
        raise RunError(f"network.links is `netem`, but {why}. Set it to `auto`.")
    notes = (f"Links were emulated in userspace, because {why}.",) if has_netem else ()
    return Emulator("userspace", notes)
