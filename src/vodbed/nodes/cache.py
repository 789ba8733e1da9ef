"""A proxy's memory. It has only bytes that were received, and only while the scheme pays for them.

Outside the scheme's holds, a position is kept just from its arrival until it is due on the LAN.
"""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from math import inf
from operator import attrgetter

from vodbed.domain.records import Hold
from vodbed.domain.video import Video
from vodbed.nodes.blocks import Blocks
from vodbed.nodes.flow import Flow
from vodbed.nodes.ranges import Ranges, Span
from vodbed.nodes.receiver import Inflow

_stream_id = attrgetter("stream_id")


class Passing:
    """One video's streams from the origin, by offset and first TS packet."""

    def __init__(self) -> None:
        self._flows: dict[float, dict[int, list[Inflow]]] = {}

    def add(self, flow: Inflow) -> None:
        self._flows.setdefault(flow.offset, {}).setdefault(flow.first_ts_packet, []).append(flow)

    def feeding(self, flow: Flow) -> list[Inflow]:
        """Those in step with a LAN stream. Of several alike, its own was opened next after it."""
        return [
            alike[min(bisect(alike, flow.stream_id, key=_stream_id), len(alike) - 1)]
            for alike in self._flows.get(flow.offset, {}).values()
        ]

    def outlasting(self, time: float) -> list[Inflow]:
        """Forgets the others."""
        groups = (alike for by_start in self._flows.values() for alike in by_start.values())
        flows = [flow for alike in groups for flow in alike if flow.ends_at >= time]
        self._flows = {}
        for flow in flows:
            self.add(flow)
        return flows


class Cache:
    def __init__(self, videos: Sequence[Video]) -> None:
        self._videos = videos
        self._holds: defaultdict[int, set[Hold]] = defaultdict(set)
        self._passing: defaultdict[int, Passing] = defaultdict(Passing)
        self._held: defaultdict[int, Ranges] = defaultdict(Ranges)
        self._blocks: defaultdict[int, Blocks] = defaultdict(Blocks)
        self._evictable: set[int] = set()  # videos of which something may yet be evicted

    def blocks(self, video: Video) -> Blocks:
        return self._blocks[video.index]

    def payloads(self, video: Video, first_ts_packet: int, end_ts_packet: int) -> list[memoryview]:
        return self._blocks[video.index].payloads(first_ts_packet, end_ts_packet)

    def held(self, video: Video) -> Ranges:
        return self._held[video.index]

    def available(self, flow: Flow, first_ts_packet: int, end_ts_packet: int) -> list[Span]:
        """A LAN stream that is relayed live lacks what its own supply lacks.

        Other streams bring the same video within the lead. Filling holes from them would be a cache
        that no scheme paid for, and would hide more loss the higher the speedup.
        """
        video = flow.video
        spans = self._held[video.index].within(first_ts_packet, end_ts_packet)
        supplies = self._passing[video.index].feeding(flow)
        lacking = [
            span for supply in supplies for span in supply.lacking(first_ts_packet, end_ts_packet)
        ]
        if not lacking:
            return spans
        prefixes = Ranges(
            (0, video.ts_packet_at(hold.end))
            for hold in self._holds[video.index]
            if hold.start == 0 and hold.until == inf
        )
        usable = Ranges(spans)
        for span in lacking:
            for gap in prefixes.gaps(*span):
                usable.remove(*gap)
        return list(usable)

    def add(self, video: Video, first_ts_packet: int, end_ts_packet: int) -> None:
        self._held[video.index].add(first_ts_packet, end_ts_packet)
        self._evictable.add(video.index)

    def apply_hold(self, hold: Hold) -> None:
        """Call for a new hold, and again whenever it changes."""
        self._holds[hold.video].add(hold)
        self._evictable.add(hold.video)

    def let_through(self, flow: Inflow) -> None:
        self._passing[flow.video.index].add(flow)
        self._evictable.add(flow.video.index)

    def evict(self, time: float) -> None:
        """Forget whatever nothing needs from that video time on."""
        for index in list(self._evictable):
            video, held = self._videos[index], self._held[index]
            holds = self._holds[index] = {h for h in self._holds[index] if h.until >= time}
            flows = self._passing[index].outlasting(time)
            needed = Ranges()
            for flow in flows:
                first, end = flow.ts_packets(0, flow.next_chunk)
                needed.add(max(first, video.ts_packet_at(time - flow.offset)), end)
            for hold in holds:
                slid_to = 0 if hold.offset is None else time - hold.offset - hold.length
                needed.add(
                    video.ts_packet_at(max(hold.start, slid_to)), video.ts_packet_at(hold.end)
                )
            for first, end in needed.gaps(0, video.ts_packets):
                for span in held.within(first, end):
                    held.remove(*span)
                    self._blocks[index].free(*span, held)
            if not flows and all(hold.until == inf for hold in holds):
                self._evictable.remove(index)
