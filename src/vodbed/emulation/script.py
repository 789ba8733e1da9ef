"""What the simulator says each capture should hold. The nodes never see it."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from vodbed.catalogue import Video
from vodbed.network import loads
from vodbed.plan import Plan, SchemePlan
from vodbed.schemes.records import Join, Route, Stream, Tuning, Viewer
from vodbed.simulation.run import simulate_trace


class Part(NamedTuple):
    """A stream, from `start` to its end."""

    stream: Stream
    start: float


@dataclass(frozen=True)
class Script:
    origin: list[Part]
    wan: list[list[Part]]  # by proxy
    lans: list[list[Part]]
    flows: list[loads.Flow]
    viewers: dict[int, Viewer]  # by request
    pieces: Counter[int]  # how many streams each request is served from
    sample: int | None  # the whole viewing that is pieced together from the most streams
    ends_at: float


def write_script(plan: Plan, scheme: SchemePlan) -> Script:
    trace = simulate_trace(plan, scheme)
    videos = plan.experiment.videos
    origin = [Part(stream, stream.start) for stream in trace.origin]
    broadcasts = [part for part in origin if part.stream.route is Route.BROADCAST]
    wan = [list(broadcasts) for _ in trace.proxies]
    lans: list[list[Part]] = [[] for _ in trace.proxies]
    joins: defaultdict[Stream, dict[int, float]] = defaultdict(dict)
    viewers: dict[int, Viewer] = {}
    pieces: Counter[int] = Counter()
    for proxy, records in enumerate(trace.proxies):
        for record in records:
            match record:
                case Stream(route=Route.FETCH | Route.REFILL):
                    origin.append(Part(record, record.start))
                    wan[proxy].append(origin[-1])
                case Stream():
                    lans[proxy].append(Part(record, record.start))
                case Join() if proxy not in joins[record.stream]:
                    joins[record.stream][proxy] = record.start
                    wan[proxy].append(Part(record.stream, record.start))
                case Viewer():
                    viewers[record.id] = record
                case Tuning():
                    pieces[record.viewer.id] += record.kept and record.start < record.stream.end
    served = [viewer for viewer in viewers.values() if viewer.offset < float("inf")]
    whole = [viewer.id for viewer in served if _is_whole(viewer, videos[viewer.video])]
    streams = [part.stream for parts in (origin, *lans) for part in parts]
    ends = [each.offset + each.end for each in streams]
    ends += [viewer.offset + viewer.end for viewer in served]
    return Script(
        origin,
        wan,
        lans,
        [_flow(part.stream, videos, joins) for part in origin],
        viewers,
        pieces,
        max(whole, key=pieces.__getitem__, default=None),
        max([*ends, *plan.requests["time"].tail(1)], default=0.0),
    )


def _is_whole(viewer: Viewer, video: Video) -> bool:
    return not viewer.blocked and viewer.start == 0 and video.cell_at(viewer.end) == video.cells


def _flow(
    stream: Stream, videos: tuple[Video, ...], joins: dict[Stream, dict[int, float]]
) -> loads.Flow:
    flow = loads.Flow(videos[stream.video], stream.offset, stream.start, stream.end)
    if stream.route is Route.GROUP:
        return flow._replace(joins=list(joins.get(stream, {}).items()))
    return flow if stream.route is Route.BROADCAST else flow._replace(proxy=stream.owner)
