"""What the simulator says each capture should hold. The nodes never see it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Join, Route, Stream, Tuning, Viewer
from vodbed.domain.video import Video
from vodbed.domain.wire import CHUNK_TS_PACKETS, chunks_until
from vodbed.models.rates import branch_weight, broadcast_branch_weight
from vodbed.routing import link_loads
from vodbed.simulation.event_loop import Trace, simulate_trace
from vodbed.simulation.links import origin_flows
from vodbed.simulation.trace import between_leaves


class Part(NamedTuple):
    """A stream, from `start` to its end, or to where a proxy leaves it."""

    stream: Stream
    start: float
    weight: float = 1.0  # in Wang's cost; on a proxy's WAN link, what it adds to the origin's 1
    left_at: float = inf


@dataclass(frozen=True)
class ExpectedTraffic:
    trace: Trace
    origin: list[Part]
    wan: list[list[Part]]  # by proxy
    lans: list[list[Part]]
    flows: list[link_loads.Flow]
    viewers: dict[int, Viewer]  # by request
    pieces: Counter[int]  # how many streams each request is served from
    sample: int | None  # the whole viewing that is pieced together from the most streams
    ends_at: float
    videos: Sequence[Video]


def expect_traffic(plan: Plan, scheme: SchemePlan, trace: Trace | None = None) -> ExpectedTraffic:
    """Give `trace` if the scheme has already been driven."""
    trace = trace or simulate_trace(plan, scheme)
    videos = plan.experiment.videos
    origin = [Part(stream, stream.start) for stream in trace.origin]
    wan = _multicasts_by_proxy(trace, plan.experiment.cost)
    lans: list[list[Part]] = [[] for _ in trace.proxies]
    viewers: dict[int, Viewer] = {}
    pieces: Counter[int] = Counter()
    for proxy, records in enumerate(trace.proxies):
        for record in records:
            match record:
                case Stream(route=Route.FETCH | Route.REFILL):
                    origin.append(Part(record, record.start))
                    wan[proxy].append(Part(record, record.start, weight=0.0))
                case Stream():
                    lans[proxy].append(Part(record, record.start))
                case Viewer():
                    viewers[record.id] = record
                case Tuning():
                    pieces[record.viewer.id] += record.kept and record.start < record.stream.end
    served = [viewer for viewer in viewers.values() if viewer.offset < float("inf")]
    whole = [viewer.id for viewer in served if _is_whole(viewer, videos[viewer.video])]
    streams = [part.stream for parts in (origin, *lans) for part in parts]
    ends = [each.offset + each.end for each in streams]
    ends += [viewer.offset + viewer.end for viewer in served]
    return ExpectedTraffic(
        trace,
        origin,
        wan,
        lans,
        origin_flows(videos, (part.stream for part in origin), trace.members),
        viewers,
        pieces,
        max(whole, key=pieces.__getitem__, default=None),
        max([*ends, *plan.requests["time"].tail(1)], default=0.0),
        videos,
    )


def ts_packet_ranges(
    parts: Iterable[Part], videos: Sequence[Video]
) -> Iterator[tuple[Part, int, int]]:
    """Each of a link's parts, with the TS packets [first, end) that it brings.

    A proxy gets the whole of the chunks in which it joins and leaves, but none of them twice.
    """
    left: dict[Stream, int] = {}
    for part in parts:
        stream, video = part.stream, videos[part.stream.video]
        first, end = video.ts_packet_at(part.start), video.ts_packet_at(stream.end)
        first -= first % CHUNK_TS_PACKETS
        first = max(first, video.ts_packet_at(stream.start), left.get(stream, 0))
        if part.left_at < stream.end:
            chunks = chunks_until(video.ts_packet_at(part.left_at))
            end = left[stream] = min(chunks * CHUNK_TS_PACKETS, end)
        yield part, first, end


def _multicasts_by_proxy(trace: Trace, cost: Cost) -> list[list[Part]]:
    proxies = len(trace.proxies)
    to_all = broadcast_branch_weight(proxies, cost)
    broadcasts = [Part(s, s.start, to_all) for s in trace.origin if s.route is Route.BROADCAST]
    parts = [list(broadcasts) for _ in range(proxies)]
    weights = branch_weight(np.arange(proxies, dtype=float), cost).tolist()
    for stream, members in trace.members.items():
        stretches = list(between_leaves(stream, members))
        for proxy, start, end in members:
            # Its place among the members moves up as others leave.
            weighted = sum(
                weights[place] * (stop - first)
                for _, stop, joins in stretches
                for place, (member, first) in enumerate(joins)
                if member == proxy and start < stop <= end
            )
            left_at = end if end < stream.end else inf
            parts[proxy].append(Part(stream, start, weighted / (end - start), left_at))
    for proxy, own in enumerate(parts):
        # A join that came to nothing may have let a few packets through all the same.
        taken = {part.stream for part in own}
        idle = {join.stream: None for join in trace.at(proxy, Join) if join.stream not in taken}
        own += [Part(stream, stream.end, 0.0, stream.end) for stream in idle]
    return parts


def _is_whole(viewer: Viewer, video: Video) -> bool:
    return (
        not viewer.blocked
        and viewer.start == 0
        and video.ts_packet_at(viewer.end) == video.ts_packets
    )
