"""The worst that the configured links can do to a packet."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

from vodbed.domain import wire
from vodbed.domain.topology import Channel, Link, Topology
from vodbed.routing.trees import epochs, worst_path_delay

FRAME_BYTES = wire.FRAME_OVERHEAD + wire.CHUNK_BYTES
_LONGEST_QUEUE_S = 60.0  # what is held up longer is as good as lost


@dataclass(frozen=True)
class Conditions:
    """Of the WAN or of the LANs: the worst over all paths and events, in wall-clock seconds."""

    delay: float  # one way
    jitter: float
    loss: float  # the chance that a packet or its answer is lost
    burst: float  # the mean length of a burst of loss, in packets; 0 if there are none
    queueing: float  # on links that are offered more than they carry
    cuts: bool
    queueing_up: float = 0.0  # towards the origin, where only programs can fill a link

    @property
    def impaired(self) -> bool:
        """Whether the user asked for links on which video may be late or lost."""
        return bool(self.loss or self.queueing or self.cuts)


def longest_wait(channel: Channel, frame_bytes: int) -> float:
    """For one frame to get onto an idle link."""
    if channel.trace:
        return max(b - a for a, b in pairwise((0, *channel.trace))) / 1000
    return frame_bytes * 8 / channel.bandwidth if channel.bandwidth else 0.0


def states(topology: Topology, link: Link) -> list[Link]:
    """A link's settings at first and after each of its events."""
    return [link, *(event.link for event in topology.events if event.link.id == link.id)]


def wan_conditions(topology: Topology, tree: str | None, congested: Collection[str]) -> Conditions:
    paths = list(_wan_paths(topology, tree))
    return _conditions(topology, paths, worst_path_delay(topology, tree), congested)


def lan_conditions(topology: Topology, congested: Collection[str]) -> Conditions:
    paths = [[state] for lan in topology.lans for state in states(topology, lan)]
    delay = max(way.delay + way.jitter for (lan,) in paths for way in (lan.down, lan.up))
    return _conditions(topology, paths, delay, congested)


def _wan_paths(topology: Topology, tree: str | None) -> Iterator[list[Link]]:
    routers = set(topology.routers)
    for epoch in epochs(topology):
        wanders = tree != "shortest-path" and epoch.graph.has_cycle
        anywhere = [link for ends, link in epoch.links.items() if wanders and ends <= routers]
        for proxy in epoch.routers:
            path = [epoch.link(a, b) for a, b in pairwise(epoch.path(proxy))]
            yield path + [link for link in anywhere if link not in path]


def _conditions(
    topology: Topology, paths: list[list[Link]], delay: float, congested: Collection[str]
) -> Conditions:
    jitter = loss = burst = queueing = waits = 0.0
    for path in paths:
        ways = [way for link in path for way in (link.down, link.up)]
        jitter = max(jitter, sum(max(link.down.jitter, link.up.jitter) for link in path))
        loss = max(loss, sum(way.mean_loss for way in ways))
        burst = max([burst, *(1 / way.burst.to_good for way in ways if way.burst)])
        queueing = max(queueing, sum(_queue_time(link) for link in path if link.id in congested))
        waits = max(waits, sum(longest_wait(way, FRAME_BYTES) for way in ways))
    used = {link.id for path in paths for link in path}
    cuts = any(not event.working and event.link.id in used for event in topology.events)
    return Conditions(delay + waits, jitter, loss, burst, min(queueing, _LONGEST_QUEUE_S), cuts)


def _queue_time(link: Link) -> float:
    ways = (link.down, link.up)
    return max(way.queue * FRAME_BYTES * 8 / way.capacity if way.capacity else 0 for way in ways)
