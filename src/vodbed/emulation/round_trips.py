"""Checks, before any video flows, that each path's round-trip time is the one configured."""

from __future__ import annotations

from itertools import pairwise

from vodbed.domain import wire
from vodbed.domain.topology import ORIGIN, Channel, Link, proxy_name
from vodbed.emulation.path_conditions import longest_wait
from vodbed.emulation.sandbox_messages import NetworkSpec, RoundTrip
from vodbed.network.network import Network
from vodbed.network.probe import Route, least_round_trips
from vodbed.routing.trees import epochs

_ATTEMPTS = 4  # a busy machine can only add delay, so the least over all attempts counts
_PROBE_BYTES = 64
_TOLERANCE = 0.05
_LEAST_TOLERANCE_S = 0.002
_SWITCHING_S = 0.0003  # on each link, each way: waking the emulator, and then the switch
_SWITCHING_PER_ROUTER_S = 0.00002  # the userspace switch looks at every router whenever it wakes


def measure(network: Network, network_spec: NetworkSpec) -> list[RoundTrip]:
    topology = network_spec.topology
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
        paths += [links, [lan]]
    bounds = [_bounds(path, network_spec) for path in paths]
    relayed = network.shaping.kind == "userspace"
    switching = _SWITCHING_S
    if network.switch.datapath == "userspace":
        switching += _SWITCHING_PER_ROUTER_S * len(topology.routers)
    highs = [high for _, high in bounds]
    limits = [
        high + _unavoidable(path, switching, relayed)
        for path, high in zip(paths, highs, strict=True)
    ]
    best = [float("inf")] * len(routes)
    for attempt in range(_ATTEMPTS):
        # The first probes find everything cold, so a path that is merely slow gets another go.
        doubtful = [n for n, most in enumerate(highs if attempt < 2 else limits) if best[n] > most]
        if doubtful:
            probes, wait = 3 * 3**attempt, max(limits) + 0.2
            times = least_round_trips([routes[n] for n in doubtful], probes, wait)
            for n, time in zip(doubtful, times, strict=True):
                best[n] = min(best[n], time)
    return [
        RoundTrip(
            name,
            configured=sum(way.delay for way in _ways(path)),
            measured=time,
            agrees=low <= time <= limit,
            slowed_by_switching=high < time <= limit,
        )
        for name, path, time, (low, high), limit in zip(
            names, paths, best, bounds, limits, strict=True
        )
    ]


def _ways(path: list[Link]) -> list[Channel]:
    return [way for link in path for way in (link.down, link.up)]


def _bounds(path: list[Link], network_spec: NetworkSpec) -> tuple[float, float]:
    ways = _ways(path)
    delay, jitter = sum(way.delay for way in ways), sum(way.jitter for way in ways)
    # A user who widens the margin has a slow machine, where switching itself takes time.
    tolerance = max(
        _LEAST_TOLERANCE_S, (network_spec.settings.margin or 0) / 100, _TOLERANCE * delay
    )
    waits = sum(longest_wait(way, _PROBE_BYTES) for way in ways)
    return delay - jitter - tolerance, delay + jitter + waits + tolerance


def _unavoidable(path: list[Link], switching: float, relayed: bool) -> float:
    """The time in the path's switches, both ways, less what the relay makes up on later links."""
    total = 0.0
    for ways in ([link.down for link in path], [link.up for link in reversed(path)]):
        behind = 0.0
        for way in ways[1:]:
            behind = max(0.0, behind + switching - relayed * (way.delay - way.jitter))
        total += behind
    return total
