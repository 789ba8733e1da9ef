"""What the expected traffic asks of the links and the machine, in packets a second at speedup 1."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vodbed.domain import wire
from vodbed.domain.experiment import Experiment
from vodbed.domain.topology import Link
from vodbed.domain.video import Video
from vodbed.emulation.expected_traffic import ExpectedTraffic
from vodbed.emulation.sandbox_messages import is_large
from vodbed.models.parity import overhead
from vodbed.routing.link_loads import Flow, Links, crossings

# Processor time for one packet, roughly, on the machine of docs/performance.md.
_ORIGIN_S = 8e-6
_LINK_S = 5e-6  # switching and capturing, for each link that it crosses
_SHAPING_S = 6e-6
_PROXY_S = 4e-6
_LAN_S = 12e-6
_CROWD = 60  # so many proxies in processes of their own would double those: each wakes cold
_LIGHT_LINK = 0.5  # of a video; a link that carries less is not worth slowing the whole run for


class Use(NamedTuple):
    """A steady rate during a span of video time."""

    begins: float
    ends: float
    rate: float


class Load(NamedTuple):
    total: float
    peak: float  # a second
    span: float  # from the first use to the last

    @classmethod
    def of(cls, uses: list[Use]) -> Load:
        if not uses:
            return cls(0.0, 0.0, 0.0)
        begins, ends, rates = np.array(uses).T
        times = np.round(np.concatenate([ends, begins]), 4)  # ends first, so that relays tie
        level = np.cumsum(np.concatenate([-rates, rates])[np.argsort(times, kind="stable")])
        return cls(float(rates @ (ends - begins)), float(level.max()), float(np.ptp(times)))


@dataclass(frozen=True)
class PacketLoad:
    links: dict[str, Load]  # packets, on WAN links and LANs alike
    processor: Load  # seconds
    overshoot: float  # the most that joining a second early would change a link's video, as a share
    streams: int  # the most at once, on all LANs together


def packet_load_of(experiment: Experiment, expected_traffic: ExpectedTraffic) -> PacketLoad:
    topology = experiment.topology
    costs = {link.id: _LINK_S + _shaping(link) for link in topology.links}
    costs[topology.links[0].id] += _ORIGIN_S
    for link in topology.links:
        costs[link.id] += _PROXY_S * (link.b in topology.proxies)
    costs |= {lan.id: _LAN_S + _shaping(lan) for lan in topology.lans}

    # Many links carry the same streams, such as all those that a broadcast reaches.
    shared: defaultdict[tuple[str, ...], list[Use]] = defaultdict(list)
    tree = experiment.emulation.tree or "shortest-path"
    pieces = list(crossings(topology, tree, expected_traffic.flows))
    fec = experiment.emulation.fec
    with_parity = 1 + overhead(fec) if fec else 1.0
    for links, flow, start, end in pieces:
        shared[links] += _uses(flow.video, flow.offset, start, end, with_parity)
    for lan, parts in zip(topology.lans, expected_traffic.lans, strict=True):
        for stream, start, *_ in parts:
            video = experiment.videos[stream.video]
            shared[(lan.id,)] += _uses(video, stream.offset, start, stream.end)

    by_link: dict[str, list[Use]] = {link: [] for link in costs}
    work: list[Use] = []
    apart = 0 if is_large(topology, experiment.emulation) else len(topology.lans)
    for links, uses in shared.items():
        cost = sum(costs[link] for link in links) * (1 + apart / _CROWD)
        work += [use._replace(rate=use.rate * cost) for use in uses]
        for name in links:
            by_link[name] += uses
    access = {link.b: link.id for link in topology.links}
    leaves = {
        access[proxy]: sum(part.left_at < part.stream.end for part in parts)
        for proxy, parts in zip(topology.proxies, expected_traffic.wan, strict=True)
    }
    loads = {link: Load.of(uses) for link, uses in by_link.items()}
    on_lans = [use._replace(rate=1) for lan in topology.lans for use in by_link[lan.id]]
    streams = round(Load.of(on_lans).peak)
    return PacketLoad(loads, Load.of(work), _overshoot(pieces, leaves), streams)


def _overshoot(pieces: list[tuple[Links, Flow, float, float]], leaves: dict[str, int]) -> float:
    """A join brings forward both the start of a branch and the end of one that it replaces.

    A leave takes effect about as much too late. `leaves` counts them, by link.
    """
    gained = Counter(leaves)
    seconds: defaultdict[str, float] = defaultdict(float)
    least_seconds = 0.0
    for links, flow, start, end in pieces:
        change = (start > flow.start) - (end < flow.end) if flow.joins else 0
        if change:
            least_seconds = max(least_seconds, _LIGHT_LINK * flow.video.duration)
        for link in links:
            gained[link] += change
            seconds[link] += end - start
    shares = (abs(n) / max(seconds[link], least_seconds) for link, n in gained.items() if n)
    return max(shares, default=0.0)


def _shaping(link: Link) -> float:
    return 0.0 if link.down.is_plain and link.up.is_plain else _SHAPING_S


def _uses(video: Video, offset: float, start: float, end: float, factor: float = 1.0) -> list[Use]:
    if end <= start:
        return []
    packets = factor * video.bytes_between(start, end) / wire.CHUNK_BYTES
    return [Use(offset + start, offset + end, packets / (end - start))]
