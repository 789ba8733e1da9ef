"""Turns a plan into the network to build and the jobs of the nodes that play one scheme."""

from __future__ import annotations

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vodbed.domain import wire
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Request
from vodbed.domain.topology import Link, Topology
from vodbed.emulation import gathering, lead, live_timing, programs
from vodbed.emulation.expected_traffic import ExpectedTraffic
from vodbed.emulation.packet_load import PacketLoad
from vodbed.emulation.path_conditions import FRAME_BYTES, Conditions, lan_conditions, wan_conditions
from vodbed.emulation.sandbox_messages import SAMPLE_VIDEO, NetworkSpec, SchemeJobs
from vodbed.emulation.speedup import congested_links
from vodbed.network.wiring import wire_up
from vodbed.nodes.job import ClientJob, OriginJob, ProxyJob
from vodbed.nodes.timing import PRELOAD_TICK_S, Timing
from vodbed.routing.trees import worst_path_delay
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.video.library import Encoded

_PRELOAD_CHUNKS = 3000  # on their way to all proxies together
_PRELOAD_QUEUE_S = 0.1


@dataclass(frozen=True)
class Attempt:
    """One try at a scheme, and what the links will do to it."""

    timing: Timing
    wan: Conditions
    lan: Conditions
    congested: list[Link]  # by the video
    shared: Sequence[Link] = ()  # those that programs may congest

    @property
    def has_cuts(self) -> bool:
        return self.wan.cuts or self.lan.cuts


def network_spec(plan: Plan, packet_loads: Sequence[PacketLoad], speedup: float) -> NetworkSpec:
    experiment = plan.experiment
    topology = experiment.topology

    def peak(links: Sequence[Link]) -> float:
        return programs.packet_rate(experiment, links) + speedup * max(
            (d.links[link.id].peak for d in packet_loads for link in links), default=0
        )

    wiring = wire_up(topology)
    at_proxies = [link for link in topology.links if link.b in topology.proxies]
    congested = [link.id for d in packet_loads for link in congested_links(experiment, d, speedup)]
    congested += [link.id for link in programs.shared_links(experiment)]
    return NetworkSpec(
        topology,
        experiment.emulation,
        seed=experiment.seed * 1_000_003 + plan.repeat,
        lossy=wan_conditions(topology, experiment.emulation.tree, congested).impaired,
        wan_packet_rate=peak(topology.links),
        proxy_packet_rate=peak([*at_proxies, *topology.lans]),
        emulated_packet_rate=sum(peak([each.link]) for each in wiring.cables if each.middle),
    )


def attempt(
    experiment: Experiment,
    scheme: SchemePlan,
    packet_load: PacketLoad,
    speedup: float,
    margin_factor: float,
) -> Attempt:
    """`margin_factor` widens the default margin, after an attempt that overloaded the machine."""
    topology, settings = experiment.topology, experiment.emulation
    proxies = len(topology.lans)
    congested = congested_links(experiment, packet_load, speedup)
    shared = programs.shared_links(experiment)
    wan, lan = _conditions(experiment, congested, shared)
    slowest = min(min(video.scene_bitrates, default=video.bitrate) for video in experiment.videos)
    pace = lead.Pace(
        speedup,
        margin=settings.margin or lead.default_margin(proxies) * margin_factor,
        tick=gathering.tick(topology, packet_load, speedup),
        chunk_s=wire.CHUNK_BYTES * 8 / slowest / speedup,
        repair=settings.repair,
        fec=settings.fec,
        batch=gathering.batch(experiment, packet_load),
    )
    coordinated = load_scheme(scheme.choice.scheme).origin_half is not None
    if settings.live:
        margin = settings.margin or live_timing.MARGIN_S
        pace = replace(pace, margin=margin, tick=live_timing.tick(proxies))
        timing = live_timing.derive(experiment, wan, lan, pace, coordinated)
    else:
        timing = lead.derive(wan, lan, pace, coordinated)
    timing = replace(
        timing,
        packet_rate=gathering.busiest_lan(topology, packet_load, speedup),
        group_batch=gathering.group_batch(pace.batch, packet_load, speedup),
    )
    return Attempt(timing, wan, lan, congested, shared)


def as_shared(attempt: Attempt, experiment: Experiment, link_bytes: Mapping[str, int]) -> Attempt:
    """Once programs' bytes are counted: a link that they left alone excuses no stall or loss."""
    shared = [link for link in attempt.shared if link_bytes[link.id]]
    if shared == list(attempt.shared):
        return attempt
    wan, lan = _conditions(experiment, attempt.congested, shared)
    return replace(attempt, wan=wan, lan=lan, shared=shared)


def _conditions(
    experiment: Experiment, congested: Sequence[Link], shared: Sequence[Link]
) -> tuple[Conditions, Conditions]:
    """Of the WAN and of the LANs. Video fills a link one way, and a program either way."""
    topology, tree = experiment.topology, experiment.emulation.tree

    def when_full(links: Sequence[Link]) -> tuple[Conditions, Conditions]:
        ids = {link.id for link in links}
        return wan_conditions(topology, tree, ids), lan_conditions(topology, ids)

    wan, lan = when_full([*congested, *shared])
    if not shared:
        return wan, lan
    wan_up, lan_up = (each.queueing for each in when_full(shared))
    return replace(wan, queueing_up=wan_up), replace(lan, queueing_up=lan_up)


def scheme_jobs(
    plan: Plan,
    scheme: SchemePlan,
    expected_traffic: ExpectedTraffic,
    timing: Timing,
    encoded: Sequence[Encoded],
    folder: Path,
) -> SchemeJobs:
    experiment = plan.experiment
    topology = experiment.topology
    proxies = len(topology.lans)
    session, name = secrets.randbits(31), scheme.choice.scheme
    common = session, timing, experiment.videos, proxies
    requests: list[list[Request]] = [[] for _ in range(proxies)]
    columns = (plan.requests[field].tolist() for field in Request._fields)
    for request in map(Request._make, zip(*columns, strict=True)):
        requests[request.proxy].append(request)
    checksums = tuple(each.checksums_path for each in encoded)
    access = {link.b: link for link in topology.links}
    window = _preload_window(topology, timing)

    def client(index: int) -> ClientJob:
        own = tuple(requests[index])
        sampled = [request.id for request in own if request.id == expected_traffic.sample]
        sample = (sampled[0], folder / SAMPLE_VIDEO) if sampled else None
        return ClientJob(*common, index, own, checksums, sample, experiment.player.buffer)

    def proxy(index: int) -> ProxyJob:
        up = access[topology.proxies[index]].up
        ahead = (
            up.delay
            + up.jitter
            + lead.JOIN_S
            + lead.join_slack(timing.margin, experiment.emulation.repair)
        )
        job = ProxyJob(*common, name, index, scheme.proxies[index], ahead, window)
        if timing.live:  # a near proxy need not wait as long for a repair as the farthest
            return replace(job, timing=replace(timing, wan=timing.live.paths[index].hop))
        return job

    files = tuple(each.path for each in encoded)
    origin_tick = max(timing.tick / 10, gathering.SHORTEST_TICK_S)
    origin = OriginJob(*common, name, scheme.proxies, files, plan.duration)
    return SchemeJobs(
        replace(origin, timing=replace(timing, tick=origin_tick, notice=0.0)),
        tuple(proxy(index) for index in range(proxies)),
        tuple(client(index) for index in range(proxies)),
        folder,
        expected_traffic.ends_at,
        stop_if_late=False,
        programs=programs.program_jobs(experiment),
    )


def _preload_window(topology: Topology, timing: Timing) -> int:
    """For each proxy: its share of what the slowest link passes in a round trip."""
    proxies = len(topology.lans)
    round_trip = (
        2 * worst_path_delay(topology) + 2 * min(timing.tick, PRELOAD_TICK_S) + _PRELOAD_QUEUE_S
    )
    shares = [_PRELOAD_CHUNKS / proxies]
    for link in topology.links:
        if link.down.capacity:
            chunks = link.down.capacity / 8 / FRAME_BYTES * round_trip
            shares.append(chunks / (1 if link.b in topology.proxies else proxies))
    return int(min(shares))
