"""Checks, before any video flows, that each path's round-trip time is the one configured."""

from __future__ import annotations

from itertools import pairwise

from vodbed import wire
from vodbed.emulation.names import proxy_name
from vodbed.emulation.orders import RoundTrip, Site
from vodbed.emulation.paths import longest_wait
from vodbed.network.network import Network
from vodbed.network.probe import Route, least_round_trips
from vodbed.network.trees import epochs
from vodbed.topology import ORIGIN, Channel

_ATTEMPTS = 4  # a busy machine can only add delay, so the least over all attempts counts
_PROBE_BYTES = 64
_TOLERANCE = 0.05
_LEAST_TOLERANCE_S = 0.002
_SWITCHING_S = 0.0003  # on each link, each way: waking the relay, and then the switch


def measure(network: Network, site: Site) -> list[RoundTrip]:
    topology = site.topology
    epoch = next(epochs(topology))
    names, routes, paths = [], [], []
    for index, lan in enumerate(topology.lans):
        links = [epoch.link(a, b) for a, b in pairwise(epoch.path(lan.a))]
        names += [
            f"origin – {proxy_name(topology, index)}",
            f"LAN of {proxy_name(topology, index)}",
        ]
        routes.append(Route(network.pid(lan.a), network.pid(ORIGIN), wire.ORIGIN_ADDRESS))
        routes.append(Route(network.pid(lan.b), network.pid(lan.a), wire.LAN_PROXY_ADDRESS))
        paths += [[way for link in each for way in (link.down, link.up)] for each in (links, [lan])]
    bounds = [_bounds(path, site) for path in paths]
    wait = max(high for _, high in bounds) + 0.2
    best = [float("inf")] * len(routes)
    for attempt in range(_ATTEMPTS):
        doubtful = [n for n, (_, high) in enumerate(bounds) if best[n] > high]
        if doubtful:
            times = least_round_trips([routes[n] for n in doubtful], 3 * 3**attempt, wait)
            for n, time in zip(doubtful, times, strict=True):
                best[n] = min(best[n], time)
    return [
        RoundTrip(name, sum(way.delay for way in path), time, low <= time <= high)
        for name, path, time, (low, high) in zip(names, paths, best, bounds, strict=True)
    ]


def _bounds(path: list[Channel], site: Site) -> tuple[float, float]:
    delay, jitter = sum(way.delay for way in path), sum(way.jitter for way in path)
    # A user who widens the margin has a slow machine, where switching itself takes time.
    tolerance = max(_LEAST_TOLERANCE_S, (site.settings.margin or 0) / 100, _TOLERANCE * delay)
    waits = sum(longest_wait(way, _PROBE_BYTES) for way in path)
    return delay - jitter - tolerance, delay + jitter + waits + len(path) * _SWITCHING_S + tolerance
