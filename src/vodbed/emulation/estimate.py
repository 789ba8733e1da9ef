"""Picks a run's speedup, estimates its time, rate and disk, and refuses what cannot fit."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vodbed.capture.run_files import SNAP_BYTES
from vodbed.domain import wire
from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Plan
from vodbed.domain.topology import Link
from vodbed.emulation import lead
from vodbed.emulation.expected_traffic import ExpectedTraffic, expect_traffic
from vodbed.emulation.http.segments import check_memory
from vodbed.emulation.packet_load import Load, PacketLoad, packet_load_of
from vodbed.emulation.path_conditions import FRAME_BYTES, states
from vodbed.planning.server import nginx_schemes, uses_nginx
from vodbed.routing.trees import worst_path_delay
from vodbed.video.recipe import check_encodable

MOST_PROXIES = 500
MOST_REQUESTS = 200_000
LONGEST_RUN_S = 48 * 3600
SPEEDUPS = (50, 40, 30, 20, 15, 10, 7, 5, 4, 3, 2, 1, 0.5, 0.25, 0.1)

_COMFORTABLE = 0.4  # of the cores, at the peak
_HOPELESS = 2.0
_LIVE_PROXIES_A_CORE = 16  # each one and its client must wake a hundred times a second
_USEFUL_CORES = 3  # the origin, the switch and the links are a process each
_LINK_HEADROOM = 0.8  # a link that is offered more than this of its capacity may queue
_LINK_HOPELESS = 1.25
_EARLY_JOIN_S = 0.008  # what a join is early by, beyond its slack
_PRELOAD_BYTES_A_S = 10e6
_OVERSHOOT = 0.015  # of any link's video
_NODE_BYTES = 16e6


@dataclass(frozen=True)
class Estimate:
    speedup: float
    seconds: float
    packet_rate: float  # at the peak, summed over all links
    disk_bytes: float
    cores: float

    def __str__(self) -> str:
        return (
            f"about {_duration(self.seconds)} at speedup {self.speedup:g}, up to "
            f"{self.packet_rate:,.0f} packets/s on all links, {_size(self.disk_bytes)} of disk"
        )


def check_fits(plan: Plan, folder: Path) -> Estimate:
    """Raises InputError, saying what would fit, if the plan plainly cannot run here."""
    _check_limits(plan)
    experiment = plan.experiment
    expected = [expect_traffic(plan, scheme) for scheme in plan.schemes]
    packet_loads = [packet_load_of(experiment, expected_traffic) for expected_traffic in expected]
    speedup = choose_speedup(experiment, packet_loads)
    for scheme, packet_load in zip(plan.schemes, packet_loads, strict=True):
        _check_links(experiment, scheme.label, packet_load, speedup)
        _check_processor(scheme.label, packet_load, speedup)
    for scheme, expected_traffic in zip(plan.schemes, expected, strict=True):
        if uses_nginx(scheme.choice):
            check_memory(plan, scheme, expected_traffic)
    estimate = _estimate(plan, expected, packet_loads, speedup)
    _check_room(plan, estimate, folder)
    return estimate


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
        most = min(most, _comfortable_speedup(packet_load))
        most = min(most, max(_OVERSHOOT / (packet_load.overshoot * early_s or 1e-9), 1))
        # A link's rate is wall-clock, so a speedup must not be what congests it.
        for _link, load, capacities in _limited_links(experiment, packet_load):
            most = min(most, max(_LINK_HEADROOM * min(capacities) / _bits(load.peak), 1))
    return next((speedup for speedup in SPEEDUPS if speedup <= most), SPEEDUPS[-1])


def congested_links(experiment: Experiment, packet_load: PacketLoad, speedup: float) -> list[Link]:
    """Links that may queue or drop: near their rate, on a trace, or with no room for one batch."""
    congested = []
    for link, load, capacities in _limited_links(experiment, packet_load):
        ways = [state.down for state in states(experiment.topology, link)]
        batch = load.peak * speedup * lead.BATCH_S
        if (fec := experiment.emulation.fec) and link in experiment.topology.links:
            batch += fec.columns + 1  # the parity that ends a matrix goes at once
        near_rate = _bits(load.peak) * speedup > _LINK_HEADROOM * min(capacities)
        if near_rate or any(way.trace or (way.capacity and way.queue < batch) for way in ways):
            congested.append(link)
    return congested


def _limited_links(
    experiment: Experiment, packet_load: PacketLoad
) -> Iterator[tuple[Link, Load, list[float]]]:
    topology = experiment.topology
    for link in (*topology.links, *topology.lans):
        capacities = [state.down.capacity or math.inf for state in states(topology, link)]
        if min(capacities) < math.inf and packet_load.links[link.id].total:
            yield link, packet_load.links[link.id], capacities


def _bits(packets: float) -> float:
    return packets * FRAME_BYTES * 8


def _all_cores() -> int:
    return len(os.sched_getaffinity(0))


def _cores() -> int:
    return min(_all_cores(), _USEFUL_CORES)


def _comfortable_speedup(packet_load: PacketLoad) -> float:
    return _COMFORTABLE * _cores() / (packet_load.processor.peak or 1e-9)


def _check_limits(plan: Plan) -> None:
    videos = plan.experiment.videos
    for count, most, what in (
        (len(plan.experiment.topology.lans), MOST_PROXIES, "proxies"),
        (len(plan.requests), MOST_REQUESTS, "requests"),
        (len(videos), wire.MAX_VIDEOS, "videos"),
    ):
        if count > most:
            raise InputError(
                f"`run` takes at most {most:,} {what}, and this has {count:,}: scale the "
                "experiment down, or use `simulate`"
            )
    proxies, most = len(plan.experiment.topology.lans), _LIVE_PROXIES_A_CORE * _all_cores()
    if plan.experiment.emulation.live and proxies > most:
        raise InputError(
            f"live timing takes at most {_LIVE_PROXIES_A_CORE} proxies for each core, which is "
            f"{most} here, and this has {proxies}: use fewer, or `network.timing: scheduled`"
        )
    for video in videos:
        check_encodable(video)


def _check_links(
    experiment: Experiment, label: str, packet_load: PacketLoad, speedup: float
) -> None:
    for link, load, capacities in _limited_links(experiment, packet_load):
        offered, capacity = _bits(load.total / load.span) * speedup, max(capacities)
        if offered > _LINK_HOPELESS * capacity:
            needed = _bits(load.peak) * speedup
            raise InputError(
                f"the link {experiment.topology.describe(link)} cannot carry {label}: its "
                f"bandwidth is {capacity / 1e6:.3g} Mbit/s, and at speedup {speedup:g} it would be "
                f"offered {offered / 1e6:.3g} Mbit/s on average and {needed / 1e6:.3g} at the "
                "peak. Raise the bandwidth, lower the bitrate, or lower the speedup to "
                f"{speedup * capacity / needed:.2g}"
            )


def _check_processor(label: str, packet_load: PacketLoad, speedup: float) -> None:
    if packet_load.processor.peak * speedup > _HOPELESS * _cores():
        fitting = _comfortable_speedup(packet_load)
        remedy = (
            f"write `speedup: {fitting:.2g}` or `speedup: auto`"
            if fitting >= SPEEDUPS[-1]
            else f"lower the bitrate or the request rate {SPEEDUPS[-1] / fitting:.0f}-fold"
        )
        raise InputError(
            f"at speedup {speedup:g}, {label} needs about "
            f"{packet_load.processor.peak * speedup:.0f} cores at its peak, and a run can use "
            f"{_cores()} here: {remedy}, or use `simulate`"
        )


def _estimate(
    plan: Plan,
    expected: Sequence[ExpectedTraffic],
    packet_loads: Sequence[PacketLoad],
    speedup: float,
) -> Estimate:
    experiment = plan.experiment
    proxies = len(experiment.topology.lans)
    record_bytes = 16 + min(SNAP_BYTES[experiment.emulation.capture], FRAME_BYTES)
    packets = sum(load.total for packet_load in packet_loads for load in packet_load.links.values())
    preloaded = sum(_preload_bytes(plan))
    packets += preloaded / wire.CHUNK_BYTES
    samples = len(expected) * max(video.size for video in experiment.videos)
    playing = sum(expected_traffic.ends_at / speedup + 3 for expected_traffic in expected)
    return Estimate(
        speedup,
        seconds=3 + 0.25 * proxies + playing + preloaded / _PRELOAD_BYTES_A_S,
        packet_rate=speedup
        * max(sum(load.peak for load in d.links.values()) for d in packet_loads),
        disk_bytes=packets * record_bytes + samples,
        cores=max(2.0, speedup * max(d.processor.peak for d in packet_loads) / _COMFORTABLE),
    )


def _preload_bytes(plan: Plan) -> list[float]:
    return [
        sum(
            video.bytes_before(settings.get("prefix", 0.0))
            for setup in scheme.proxies
            for video, settings in zip(plan.experiment.videos, setup.settings, strict=True)
        )
        for scheme in plan.schemes
    ]


def _check_room(plan: Plan, estimate: Estimate, folder: Path) -> None:
    smaller = "shorten the videos or the workload, lower the bitrate, or use `simulate`"
    if estimate.seconds > LONGEST_RUN_S:
        raise InputError(
            f"the run would take {_duration(estimate.seconds)}, and the limit is "
            f"{_duration(LONGEST_RUN_S)}: raise the speedup, {smaller}"
        )
    free = shutil.disk_usage(folder).free
    if estimate.disk_bytes > free:
        raise InputError(
            f"the captures need about {_size(estimate.disk_bytes)}, and {folder} has {_size(free)} "
            f"free: choose another --out, {smaller}"
        )
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    needed = max(_preload_bytes(plan)) + 2 * _NODE_BYTES * len(plan.experiment.topology.lans)
    if needed > memory:
        raise InputError(
            f"the proxies and their prefixes need about {_size(needed)} of memory, and the machine "
            f"has {_size(memory)}: use fewer proxies or a smaller cache, {smaller}"
        )


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"
