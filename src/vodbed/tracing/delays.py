"""How long video takes to reach each proxy and each LAN's viewers."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from vodbed.domain.topology import Topology
from vodbed.routing.trees import Epoch, epochs
from vodbed.simulation.trace import Floats


class Delay(NamedTuple):
    """What is sent from `since[i]` on takes `seconds[i]`."""

    since: list[float]
    seconds: list[float]

    def at(self, times: Floats) -> Floats:
        return np.array(self.seconds)[np.searchsorted(self.since, times, "right") - 1]

    def add(self, since: float, seconds: float) -> None:
        if self.seconds[-1:] != [seconds]:
            self.since.append(since)
            self.seconds.append(seconds)


def wan_delays(topology: Topology) -> list[Delay]:
    """By proxy, along the path that unicasts take. One that is cut off keeps its last delay."""
    delays = [Delay([], []) for _ in topology.proxies]
    for epoch in epochs(topology):
        for delay, proxy in zip(delays, topology.proxies, strict=True):
            if proxy in epoch.routers:
                hops = pairwise(epoch.path(proxy))
                delay.add(epoch.start, sum(_one_way(epoch, a, b) for a, b in hops))
    return delays


def lan_delays(topology: Topology) -> list[Delay]:
    delays = {lan.id: Delay([-inf], [lan.down.delay]) for lan in topology.lans}
    for event in topology.events:
        if event.working and event.link.id in delays:
            delays[event.link.id].add(event.time, event.link.down.delay)
    return list(delays.values())


def _one_way(epoch: Epoch, a: str, b: str) -> float:
    link = epoch.link(a, b)
    return (link.down if link.a == a else link.up).delay
