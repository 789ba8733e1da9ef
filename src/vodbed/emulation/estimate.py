"""Estimates a run's time, rate and disk, and refuses what cannot fit."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vodbed.capture.run_files import SNAP_BYTES
from vodbed.domain import wire
from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Plan
from vodbed.domain.video import Video
from vodbed.emulation import jobs
from vodbed.emulation.expected_traffic import ExpectedTraffic, expect_traffic
from vodbed.emulation.http.segments import check_memory
from vodbed.emulation.packet_load import PacketLoad, packet_load_of
from vodbed.emulation.path_conditions import FRAME_BYTES
from vodbed.emulation.sandbox_messages import is_large
from vodbed.emulation.speedup import (
    COMFORTABLE,
    SPEEDUPS,
    all_cores,
    choose_speedup,
    comfortable_speedup,
    frame_bits,
    limited_links,
    usable_cores,
)
from vodbed.planning.server import uses_nginx
from vodbed.video.library import encoding_time
from vodbed.video.recipe import check_encodable

MOST_PROXIES = 500
MOST_REQUESTS = 200_000
LONGEST_RUN_S = 48 * 3600

_HOPELESS = 2.0  # times the cores, at the peak
_LIVE_PROXIES_A_CORE = 16  # each one and its client must wake a hundred times a second
_LINK_HOPELESS = 1.25
_NODE_BYTES = 16e6  # in a process of its own
_SHARED_NODE_BYTES = 2e6

# Seconds, roughly, on the machine of docs/performance.md.
_BUILDING_S, _BUILDING_A_PROXY_S, _STARTING_A_PROXY_S = 2.5, 0.06, 0.2
_SCHEME_S = 1.0  # to begin it, to decode a viewer's video and to store the results
_PRELOADING_A_BYTE_S = 4e-8
_COUNTING_A_PACKET_S = 1.5e-6


@dataclass(frozen=True)
class Estimate:
    speedup: float
    start_up_s: float  # to build the network
    playing_s: float  # for all schemes, from their preloads to their results
    packet_rate: float  # at the peak, summed over all links
    disk_bytes: float
    cores: float

    @property
    def seconds(self) -> float:
        """Without encoding, which the points of a sweep share."""
        return self.start_up_s + self.playing_s


def describe_runs(
    runs: Sequence[tuple[Estimate, float]], videos: Iterable[Video], after_s: float
) -> str:
    """Each run comes with the share of its schemes that is to be played. `after_s` follows them."""
    encoding = encoding_time(videos)
    total = encoding + after_s + sum(run.start_up_s + share * run.playing_s for run, share in runs)
    heaviest = max((run for run, _ in runs), key=lambda run: run.cores)
    time = f"about {_duration(total)}"
    if len(runs) > 1:
        time += f" for {len(runs):,} runs, one after another"
    if encoding >= 5:
        time += f", of which {_duration(encoding)} to encode videos"
    subject = "The heaviest" if len(runs) > 1 else "It"
    return (
        f"{time}. {subject} runs at speedup {heaviest.speedup:g}, with up to "
        f"{heaviest.packet_rate:,.0f} packets/s on all links and {_size(heaviest.disk_bytes)} of "
        "disk."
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
    proxies, most = len(plan.experiment.topology.lans), _LIVE_PROXIES_A_CORE * all_cores()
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
    for link, load, capacities in limited_links(experiment, packet_load):
        offered, capacity = frame_bits(load.total / load.span) * speedup, max(capacities)
        if offered > _LINK_HOPELESS * capacity:
            needed = frame_bits(load.peak) * speedup
            raise InputError(
                f"the link {experiment.topology.describe(link)} cannot carry {label}: its "
                f"bandwidth is {capacity / 1e6:.3g} Mbit/s, and at speedup {speedup:g} it would be "
                f"offered {offered / 1e6:.3g} Mbit/s on average and {needed / 1e6:.3g} at the "
                "peak. Raise the bandwidth, lower the bitrate, or lower the speedup to "
                f"{speedup * capacity / needed:.2g}"
            )


def _check_processor(label: str, packet_load: PacketLoad, speedup: float) -> None:
    if packet_load.processor.peak * speedup > _HOPELESS * usable_cores():
        fitting = comfortable_speedup(packet_load)
        remedy = (
            f"write `speedup: {fitting:.2g}` or `speedup: auto`"
            if fitting >= SPEEDUPS[-1]
            else f"lower the bitrate or the request rate {SPEEDUPS[-1] / fitting:.0f}-fold"
        )
        raise InputError(
            f"at speedup {speedup:g}, {label} needs about "
            f"{packet_load.processor.peak * speedup:.0f} cores at its peak, and a run can use "
            f"{usable_cores()} here: {remedy}, or use `simulate`"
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
    playing = preloaded * _PRELOADING_A_BYTE_S + packets * _COUNTING_A_PACKET_S
    for scheme, traffic, packet_load in zip(plan.schemes, expected, packet_loads, strict=True):
        timing = jobs.attempt(experiment, scheme, packet_load, speedup, 1).timing
        waits = timing.margin / 3 + timing.lead + 2 * timing.wan.overdue
        playing += _SCHEME_S + waits + traffic.ends_at / speedup
    apart = not is_large(experiment.topology, experiment.emulation)
    return Estimate(
        speedup,
        start_up_s=_BUILDING_S + proxies * (_BUILDING_A_PROXY_S + apart * _STARTING_A_PROXY_S),
        playing_s=playing,
        packet_rate=speedup
        * max(sum(load.peak for load in d.links.values()) for d in packet_loads),
        disk_bytes=packets * record_bytes + samples,
        cores=max(2.0, speedup * max(d.processor.peak for d in packet_loads) / COMFORTABLE),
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
    large = is_large(plan.experiment.topology, plan.experiment.emulation)
    node_bytes = _SHARED_NODE_BYTES if large else _NODE_BYTES
    needed = max(_preload_bytes(plan)) + 2 * node_bytes * len(plan.experiment.topology.lans)
    if needed > memory:
        raise InputError(
            f"the proxies and their prefixes need about {_size(needed)} of memory, and the machine "
            f"has {_size(memory)}: use fewer proxies or a smaller cache, {smaller}"
        )


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 600:
        return f"{round(seconds / 30) / 2:g} min"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"
