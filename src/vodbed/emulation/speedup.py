"""Picks a run's speedup, and finds the links that it congests."""

import math
import os
from collections.abc import Iterator, Sequence

from vodbed.domain.experiment import Experiment
from vodbed.domain.topology import Link
from vodbed.emulation import lead
from vodbed.emulation.packet_load import Load, PacketLoad
from vodbed.emulation.path_conditions import FRAME_BYTES, states
from vodbed.planning.server import nginx_schemes
from vodbed.routing.trees import worst_path_delay

SPEEDUPS = (50, 40, 30, 20, 15, 10, 7, 5, 4, 3, 2, 1, 0.5, 0.25, 0.1)
COMFORTABLE = 0.4  # of the cores, at the peak

_USEFUL_CORES = 3  # the origin, the switch and the links are a process each
_LINK_HEADROOM = 0.8  # a link that is offered more than this of its capacity may queue
_EARLY_JOIN_S = 0.008  # what a join is early by, beyond its slack
_OVERSHOOT = 0.015  # of any link's video


def choose_speedup(experiment: Experiment, packet_loads: Sequence[PacketLoad]) -> float:
    """The user's, or the highest that leaves the machine slack and does not change the results."""
    if experiment.emulation.speedup:
        return experiment.emulation.speedup
    if experiment.programs or experiment.emulation.live or nginx_schemes(experiment):
        return 1  # each of them keeps real time
    topology = experiment.topology
    # A join allows for a tree that must grow from the root, and is early if the tree is near.
    access = min(link.down.delay for link in topology.links if link.b in topology.proxies)
    settings = experiment.emulation
    slack = lead.join_slack(
        settings.margin or lead.default_margin(len(topology.lans)), settings.repair
    )
    early_s = _EARLY_JOIN_S + slack + worst_path_delay(topology, settings.tree) - access
    most = math.inf
    for packet_load in packet_loads:
        most = min(most, comfortable_speedup(packet_load))
        most = min(most, max(_OVERSHOOT / (packet_load.overshoot * early_s or 1e-9), 1))
        # A link's rate is wall-clock, so a speedup must not be what congests it.
        for _link, load, capacities in limited_links(experiment, packet_load):
            most = min(most, max(_LINK_HEADROOM * min(capacities) / frame_bits(load.peak), 1))
    return next((speedup for speedup in SPEEDUPS if speedup <= most), SPEEDUPS[-1])


def congested_links(experiment: Experiment, packet_load: PacketLoad, speedup: float) -> list[Link]:
    """Links that may queue or drop: near their rate, on a trace, or with no room for one batch."""
    congested = []
    for link, load, capacities in limited_links(experiment, packet_load):
        ways = [state.down for state in states(experiment.topology, link)]
        batch = load.peak * speedup * lead.BATCH_S
        if (fec := experiment.emulation.fec) and link in experiment.topology.links:
            batch += fec.columns + 1  # the parity that ends a matrix goes at once
        near_rate = frame_bits(load.peak) * speedup > _LINK_HEADROOM * min(capacities)
        if near_rate or any(way.trace or (way.capacity and way.queue < batch) for way in ways):
            congested.append(link)
    return congested


def limited_links(
    experiment: Experiment, packet_load: PacketLoad
) -> Iterator[tuple[Link, Load, list[float]]]:
    topology = experiment.topology
    for link in (*topology.links, *topology.lans):
        capacities = [state.down.capacity or math.inf for state in states(topology, link)]
        if min(capacities) < math.inf and packet_load.links[link.id].total:
            yield link, packet_load.links[link.id], capacities


def frame_bits(packets: float) -> float:
    return packets * FRAME_BYTES * 8


def all_cores() -> int:
    return len(os.sched_getaffinity(0))


def usable_cores() -> int:
    return min(all_cores(), _USEFUL_CORES)


def comfortable_speedup(packet_load: PacketLoad) -> float:
    return COMFORTABLE * usable_cores() / (packet_load.processor.peak or 1e-9)
