"""A network as data. Times here are wall-clock seconds, except when an event happens.

Nodes have generated ids that are safe as Mininet names: `origin`, routers `s1`..., proxies `p1`...
and client hosts `c1`... What users call them is in `Topology.names`. The origin and each proxy
have exactly one WAN link, to a router, and the WAN is connected.
"""

from __future__ import annotations

from dataclasses import dataclass, field

ORIGIN = "origin"


def proxy_id(index: int) -> str:
    return f"p{index + 1}"


def client_id(index: int) -> str:
    return f"c{index + 1}"


@dataclass(frozen=True)
class Burst:
    """Gilbert-Elliott loss: per-packet chances of changing state, and of loss in each state."""

    to_bad: float
    to_good: float
    loss_bad: float = 1.0
    loss_good: float = 0.0

    @property
    def mean_loss(self) -> float:
        bad = self.to_bad / (self.to_bad + self.to_good)
        return bad * self.loss_bad + (1 - bad) * self.loss_good


@dataclass(frozen=True)
class Channel:
    """One direction of a link."""

    delay: float = 0.0
    jitter: float = 0.0  # each packet's delay is uniform within delay ± jitter
    bandwidth: float | None = None  # bits per second, of Ethernet frames
    queue: int = 1000  # packets waiting for the bandwidth or the trace
    loss: float = 0.0  # independent; never together with `burst`
    burst: Burst | None = None
    trace: tuple[int, ...] | None = None  # Mahimahi delivery times in ms; never with `bandwidth`

    @property
    def mean_loss(self) -> float:
        return self.burst.mean_loss if self.burst else self.loss

    @property
    def capacity(self) -> float | None:
        """Mean bits per second, or None when unlimited."""
        if self.trace:
            return len(self.trace) * 1500 * 8 / (self.trace[-1] / 1000)
        return self.bandwidth

    @property
    def is_plain(self) -> bool:
        return not (self.delay or self.jitter or self.mean_loss or self.capacity)


@dataclass(frozen=True)
class Link:
    """`a` is the end nearer the origin. At most one link joins two nodes."""

    a: str
    b: str
    down: Channel = Channel()  # a to b
    up: Channel = Channel()  # b to a
    cost: float = 1.0  # of carrying one byte, for tree costs

    @property
    def id(self) -> str:
        return f"{self.a}-{self.b}"


@dataclass(frozen=True)
class LinkEvent:
    """At `time`, in video seconds of the workload, a link takes this state."""

    time: float
    link: Link  # the same ends as a link or LAN of the topology, with its settings from now on
    working: bool = True


@dataclass(frozen=True)
class Topology:
    routers: tuple[str, ...]
    links: tuple[Link, ...]  # the WAN: the origin's link first, then routers' and proxies'
    lans: tuple[Link, ...]  # one per proxy, in proxy order, from the proxy to its client host
    names: dict[str, str]  # what users call each node, by id
    events: tuple[LinkEvent, ...] = ()  # in time order
    places: dict[str, tuple[float, float]] = field(default_factory=dict)  # longitude, latitude
    notes: tuple[str, ...] = ()  # every guessed delay and dropped node
    dropped_routers: int = 0  # of the graph, since no path joins them to the origin

    @property
    def proxies(self) -> tuple[str, ...]:
        return tuple(lan.a for lan in self.lans)

    @property
    def is_partial(self) -> bool:
        """Whether over a tenth of the graph's nodes were dropped."""
        return 10 * self.dropped_routers > self.dropped_routers + len(self.routers)

    def describe(self, link: Link) -> str:
        a, b = self.names[link.a], self.names[link.b]
        # A proxy is named after its router unless the user names it.
        return f"{a} – {b}" if a != b else f"{a} – its proxy"


def proxy_name(topology: Topology, index: int) -> str:
    """What messages call a proxy."""
    plain, given = f"proxy {index + 1}", topology.names[proxy_id(index)]
    return plain if given in (plain, proxy_id(index), str(index + 1)) else f"{plain} ({given})"
