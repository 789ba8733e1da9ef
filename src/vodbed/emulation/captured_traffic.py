"""Counts all of a scheme's captures."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vodbed.capture import run_files
from vodbed.domain.experiment import Experiment
from vodbed.emulation.capture_counts import (
    ByteCounts,
    Floats,
    StreamCounts,
    count,
    preloaded_seconds,
)
from vodbed.emulation.expected_traffic import ExpectedTraffic, Part
from vodbed.network.wiring import wire_up
from vodbed.nodes.timing import Clock, Timing


@dataclass(frozen=True)
class Traffic:
    origin: ByteCounts
    wan: ByteCounts  # summed over proxies
    client: ByteCounts
    preload_s: float
    links: dict[str, ByteCounts]  # by WAN link, as seen at its far end
    origin_streams: StreamCounts
    wan_streams: list[StreamCounts]  # by proxy
    lan_streams: list[StreamCounts]
    program_bytes: dict[str, int]  # by WAN link and LAN

    @property
    def places(self) -> dict[str, ByteCounts]:
        return {"origin": self.origin, "wan": self.wan, "client": self.client}

    @property
    def backbone_series(self) -> Floats:
        """Bytes of video, repair and parity in each bin, on all WAN links."""
        return np.sum([each.bytes_series + each.recovery_series for each in self.links.values()], 0)

    def digest(self, video_hashes: Sequence[str]) -> str:
        """Of the videos, and of where each stream was seen to start and how much it carried."""
        streams_seen = self.origin_streams
        digest = hashlib.sha256("".join(video_hashes).encode())
        for column in (streams_seen.ssrcs, streams_seen.earliest, streams_seen.seen):
            digest.update(column[streams_seen.seen > 0].astype("<i8").tobytes())
        return digest.hexdigest()


def count_traffic(
    experiment: Experiment,
    expected_traffic: ExpectedTraffic,
    folder: Path,
    timing: Timing,
    epoch: float,
    edges: Floats,
) -> Traffic:
    videos, wiring = experiment.videos, wire_up(experiment.topology)
    gathering = timing.batch / 2  # a packet's mean wait for the rest of its batch
    wan_clock = Clock(epoch + timing.wan.send + gathering, timing.speedup)
    lan_clock = Clock(epoch + timing.lan.send + gathering, timing.speedup)

    def streams_seen(parts: Sequence[Part]) -> StreamCounts:
        return StreamCounts(parts, videos, len(wiring.lans))

    def counted(name: str, clock: Clock, against: StreamCounts | None = None) -> ByteCounts:
        return count(folder / name, videos, clock, edges, against)

    origin_streams = streams_seen(expected_traffic.origin)
    wan_streams = [streams_seen(parts) for parts in expected_traffic.wan]
    lan_streams = [streams_seen(parts) for parts in expected_traffic.lans]
    origin = counted(run_files.ORIGIN_CAPTURE, wan_clock, origin_streams)
    links = {wiring.wan[0].link.id: origin}
    for cable in wiring.backbone:
        links[cable.link.id] = counted(run_files.link_capture(cable.link.id), wan_clock)
    wan, client = ByteCounts(edges), ByteCounts(edges)
    lans = {}
    for proxy, cable in enumerate(wiring.access):
        links[cable.link.id] = counted(run_files.wan_capture(proxy), wan_clock, wan_streams[proxy])
        wan.add(links[cable.link.id])
        lan = counted(run_files.lan_capture(proxy), lan_clock, lan_streams[proxy])
        lans[wiring.lans[proxy].link.id] = lan
        client.add(lan)
    programs = {link: counts.bytes["programs"] for link, counts in (links | lans).items()}
    preload = preloaded_seconds(folder / run_files.PRELOAD_CAPTURE, videos)
    return Traffic(
        origin, wan, client, preload, links, origin_streams, wan_streams, lan_streams, programs
    )
