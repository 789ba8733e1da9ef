"""Counts all of a scheme's captures."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vodbed.emulation import orders
from vodbed.emulation.script import Part, Script
from vodbed.emulation.tally import Floats, Ledger, Tally, count, preloaded_seconds
from vodbed.experiment import Experiment
from vodbed.network.wiring import wire_up
from vodbed.nodes.timing import Clock, Timing


@dataclass(frozen=True)
class Traffic:
    origin: Tally
    wan: Tally  # summed over proxies
    client: Tally
    preload_s: float
    links: dict[str, Tally]  # by WAN link, as seen at its far end
    origin_ledger: Ledger
    wan_ledgers: list[Ledger]  # by proxy
    lan_ledgers: list[Ledger]

    @property
    def places(self) -> dict[str, Tally]:
        return {"origin": self.origin, "wan": self.wan, "client": self.client}

    @property
    def backbone_series(self) -> Floats:
        """Bytes of video and repair in each bin, on all WAN links."""
        return np.sum([link.bytes_series + link.repair_series for link in self.links.values()], 0)

    def digest(self, video_hashes: Sequence[str]) -> str:
        """Of the videos, and of where each stream was seen to start and how much it carried."""
        ledger = self.origin_ledger
        digest = hashlib.sha256("".join(video_hashes).encode())
        for column in (ledger.ssrcs, ledger.earliest, ledger.seen):
            digest.update(column[ledger.seen > 0].astype("<i8").tobytes())
        return digest.hexdigest()


def count_traffic(
    experiment: Experiment,
    script: Script,
    folder: Path,
    timing: Timing,
    epoch: float,
    edges: Floats,
) -> Traffic:
    videos, wiring = experiment.videos, wire_up(experiment.topology)
    gathering = timing.batch / 2  # a packet's mean wait for the rest of its batch
    wan_clock = Clock(epoch + timing.wan.send + gathering, timing.speedup)
    lan_clock = Clock(epoch + timing.lan.send + gathering, timing.speedup)

    def ledger(parts: Sequence[Part]) -> Ledger:
        return Ledger(parts, videos, len(wiring.lans))

    def counted(name: str, clock: Clock, against: Ledger | None = None) -> Tally:
        return count(folder / name, videos, clock, edges, against)

    origin_ledger = ledger(script.origin)
    wan_ledgers = [ledger(parts) for parts in script.wan]
    lan_ledgers = [ledger(parts) for parts in script.lans]
    origin = counted(orders.ORIGIN_CAPTURE, wan_clock, origin_ledger)
    links = {wiring.wan[0].link.id: origin}
    for cable in wiring.backbone:
        links[cable.link.id] = counted(orders.link_capture(cable.link.id), wan_clock)
    wan, client = Tally(edges), Tally(edges)
    for proxy, cable in enumerate(wiring.access):
        links[cable.link.id] = counted(orders.wan_capture(proxy), wan_clock, wan_ledgers[proxy])
        wan.add(links[cable.link.id])
        client.add(counted(orders.lan_capture(proxy), lan_clock, lan_ledgers[proxy]))
    preload = preloaded_seconds(folder / orders.PRELOAD_CAPTURE, videos)
    return Traffic(origin, wan, client, preload, links, origin_ledger, wan_ledgers, lan_ledgers)
