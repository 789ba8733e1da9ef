"""Derives the times of a live run, which has no lead, from the links' settings."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from math import ceil

from vodbed.domain.experiment import Experiment
from vodbed.domain.topology import Topology
from vodbed.emulation import lead
from vodbed.emulation.path_conditions import Conditions
from vodbed.nodes.timing import Live, Path, Timing
from vodbed.routing.trees import epochs

MARGIN_S = 0.04
_NOTICE_S = 0.015  # for a client to hear of a stream and join its group
_TICKS_S = 0.005, 0.01  # for a few proxies, and for many
_FEW_PROXIES = 8


def tick(proxies: int) -> float:
    return _TICKS_S[proxies > _FEW_PROXIES]


def derive(
    experiment: Experiment, wan: Conditions, lan: Conditions, pace: lead.Pace, coordinated: bool
) -> Timing:
    paths = _paths(experiment, wan, pace)
    wan_hop = lead.hop_of(wan, pace, 0.0, least_tries=1)[0]
    message = lead.message_time(wan, pace)
    answer = coordinated * (2 * message + wan.queueing)
    lag = answer + max(path.join for path in paths) + message + wan_hop.overdue
    slowest = lag + pace.matrix_s + wan_hop.reorder + wan_hop.tries * wan_hop.retry
    # A client can miss a stream's first packets while it joins. That is no loss of the user's
    # choosing, so it is repaired even if repair is off.
    lan_pace = replace(pace, repair=pace.repair or not lan.impaired, fec=None)
    lan_hop = lead.hop_of(lan, lan_pace, 0.0, least_tries=1)[0]
    if lan.impaired and lan_hop.tries:  # the proxy may itself still be waiting for the packet
        lan_hop = replace(lan_hop, tries=lan_hop.tries + ceil(slowest / lan_hop.retry))
    decision = 2 * lead.message_time(lan, pace) + lan.queueing + answer
    # A request that comes a moment later can miss a batch, and wait for the next.
    overtime = 2 * max(video.duration for video in experiment.videos)
    return Timing(
        speedup=1.0,
        margin=pace.margin,
        tick=pace.tick,
        batch=0.0,
        origin_decides=0.0,
        proxy_decides=0.0,
        wan=wan_hop,
        lan=lan_hop,
        lead=0.0,
        give_up_after=slowest + lan_hop.repair_time,
        notice=_NOTICE_S,
        live=Live(paths, lag, decision, overtime),
    )


def _paths(experiment: Experiment, wan: Conditions, pace: lead.Pace) -> tuple[Path, ...]:
    topology = experiment.topology
    delays = _delays(topology)
    access = {link.b: link.up for link in topology.links}
    longest = max(max(pair) for pairs in delays.values() for pair in pairs)
    paths = []
    for proxy in topology.proxies:
        downs, ups = zip(*delays[proxy], strict=True)
        # What the worst path has beyond its links' delays, such as jitter, is allowed on each.
        own = replace(wan, delay=wan.delay - longest + max(*downs, *ups))
        # Live streams are not sent in batches, and a LAN waits for a whole packet just as long.
        advance = lead.hop_of(own, pace, 0.0, least_tries=0)[1] - lead.BATCH_S - pace.chunk_s
        up = access[proxy]
        paths.append(
            Path(
                hop=lead.hop_of(own, pace, 0.0, least_tries=1)[0],
                down=max(min(downs) - wan.jitter, 0.0),
                up=max(min(ups) - wan.jitter, 0.0),
                message=lead.message_time(own, pace),
                advance=advance,
                join=up.delay + up.jitter + lead.JOIN_S + pace.margin / (4 if pace.repair else 1),
            )
        )
    return tuple(paths)


def _delays(topology: Topology) -> dict[str, list[tuple[float, float]]]:
    delays = defaultdict(list)
    for _, by_proxy in path_delays(topology):
        for proxy, pair in by_proxy.items():
            delays[proxy].append(pair)
    return delays


def path_delays(topology: Topology) -> list[tuple[float, dict[str, tuple[float, float]]]]:
    """From each time on: the delay from the origin to each proxy that it reaches, and back."""
    changes = []
    for epoch in epochs(topology):
        by_proxy = {}
        for proxy in epoch.routers:
            down = up = 0.0
            for a, b in pairwise(epoch.path(proxy)):
                link = epoch.link(a, b)
                there, back = (link.down, link.up) if link.a == a else (link.up, link.down)
                down, up = down + there.delay, up + back.delay
            by_proxy[proxy] = down, up
        changes.append((epoch.start, by_proxy))
    return changes
