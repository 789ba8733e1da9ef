"""Finds how long video waited in the switch, from the times of each packet in two captures.

A switch with a backlog still answers its controller promptly, so only the packets show it. Any time
that a packet took beyond what its links were set to take was spent in the machine.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vodbed.capture import run_files
from vodbed.capture.read import read_packets
from vodbed.domain import wire
from vodbed.domain.experiment import Experiment
from vodbed.emulation.live_timing import path_delays
from vodbed.emulation.path_conditions import wan_conditions
from vodbed.emulation.sandbox_messages import NodeReports
from vodbed.system.pauses import SHORTEST_S, Pause, Pauses

_BYTES_READ_WHOLE = 100e6  # of the origin's capture; of a larger one, every nth packet is timed


def add_backlogs(node_reports: NodeReports, experiment: Experiment, folder: Path) -> None:
    found = backlogs(experiment, folder, node_reports.epoch)
    for own, pauses in zip(node_reports.own_pauses, found, strict=True):
        own.append(pauses)
    waits = (end - start for pauses in found for start, end in pauses)
    node_reports.late_s["video in the switch"] = max(waits, default=0.0)


def backlogs(experiment: Experiment, folder: Path, epoch: float) -> list[list[Pause]]:
    """By proxy: when its video was overdue, in seconds from `epoch` on the captures' clock."""
    origin = folder / run_files.ORIGIN_CAPTURE
    every = 1 + int(origin.stat().st_size / _BYTES_READ_WHOLE)
    keys, sent = _first_sendings(origin, every)
    keys, first, copies = np.unique(keys, return_index=True, return_counts=True)
    keys, sent = keys[copies == 1], sent[first[copies == 1]]  # a long run uses SSRCs again
    found = []
    for proxy, allowed in enumerate(_longest_transits(experiment)):
        seen, arrived = _first_sendings(folder / run_files.wan_capture(proxy), every)
        rows = np.searchsorted(keys, seen)
        known = rows < len(keys)
        known[known] = keys[rows[known]] == seen[known]
        due = sent[rows[known]] + allowed - epoch
        arrived = arrived[known] - epoch
        late = arrived - due >= SHORTEST_S
        pauses = Pauses()
        for times in zip(due[late].tolist(), arrived[late].tolist(), strict=True):
            pauses.note(*times)
        found.append(pauses.take())
    return found


def _longest_transits(experiment: Experiment) -> list[float]:
    """By proxy. A link of limited rate is allowed a full queue, though it is not congested."""
    topology = experiment.topology
    links = [link.id for link in topology.links]
    worst = wan_conditions(topology, experiment.emulation.tree, links)
    changes = [by_proxy for _, by_proxy in path_delays(topology)]
    longest = max(max(pair) for by_proxy in changes for pair in by_proxy.values())
    beyond_delays = worst.delay - longest + worst.queueing
    return [
        beyond_delays + max(by_proxy[proxy][0] for by_proxy in changes if proxy in by_proxy)
        for proxy in topology.proxies
    ]


def _first_sendings(path: Path, every: int) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
    """A key for each video packet that is no repair, and its time."""
    keys, times = [np.zeros(0, np.uint64)], [np.zeros(0)]
    for packets in read_packets(path):
        rows = packets.is_rtp & np.isin(packets.src_port, (wire.VIDEO_PORT, wire.REFILL_PORT))
        rows &= (packets.dst_port == wire.VIDEO_PORT) & (packets.sequence % every == 0)
        keys.append(packets.ssrc[rows].astype(np.uint64) << np.uint64(32) | packets.timestamp[rows])
        times.append(packets.time[rows])
    return np.concatenate(keys), np.concatenate(times)
