"""What every segment cache does, whichever segment it evicts.

A viewer asks for each segment as it comes to it. One that is cached or on its way is a hit. Any
other is fetched whole and cached, or passes through if no room can be made for it.

A policy only ranks segments. Whatever it says, a segment stays until it has arrived, and until
every viewer who asked for it has had time to play it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count, pairwise
from typing import Any, ClassVar

from vodbed.domain.records import Hold, Settings, Stream, Viewer, exact, whole_slots
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.parameters import Limits, Parameter
from vodbed.schemes.machinery.windows import slot_problem

SEGMENT = Parameter("segment", "time", 4.0, "length of the pieces that are cached", positive=True)


@dataclass(slots=True, eq=False)
class Segment:
    """Positions [start, end) of a video at one proxy. A policy may read the first six fields."""

    video: Video
    start: float
    end: float
    size: float  # bytes
    requests: int = 0  # since time 0, cached or not
    last_request: float = 0.0  # its time
    hold: Hold | None = None
    fetches: tuple[Stream, ...] = ()  # that fill it
    busy_until: float = 0.0
    rank: Any = None
    turn: int = 0  # of its last request among all at this proxy
    entry: _Entry | None = None  # its place in the queue


_Entry = tuple[Any, int, Segment]


@dataclass(slots=True)
class EvictionQueue:
    """A proxy's cached segments, lowest rank first, and of equals the one asked for longest ago.

    A request seldom lowers a rank, so an entry is brought up to date only on reaching the front.
    """

    turns: count[int] = field(default_factory=count)
    _ranked: list[_Entry] = field(default_factory=list)
    _busy: list[tuple[float, int, _Entry]] = field(default_factory=list)  # by when they may be free

    def put(self, segment: Segment) -> None:
        segment.entry = segment.rank, segment.turn, segment
        heappush(self._ranked, segment.entry)

    def take(self, size: float, now: float) -> list[Segment]:
        """Segments that are not busy and add up to that size, or none if there are too few."""
        ranked, busy = self._ranked, self._busy
        while busy and busy[0][0] <= now:
            heappush(ranked, heappop(busy)[2])
        taken = []
        while size > 0 and ranked:
            entry = heappop(ranked)
            _, turn, segment = entry
            if entry is not segment.entry:
                continue
            if turn != segment.turn:
                self.put(segment)
            elif segment.busy_until > now:
                heappush(busy, (segment.busy_until, turn, entry))
            else:
                taken.append(segment)
                size -= segment.size
        if size <= 0:
            return taken
        for segment in taken:
            self.put(segment)
        return []


@dataclass(slots=True)
class _Playing:
    """A viewer, and the streams that it caused."""

    viewer: Viewer
    unicast: Stream
    index: int  # of the segment that it asks for next
    fetch: Stream | None = None  # the latest
    passing: Stream | None = None  # the latest, if it ends in a segment that is not cached


class SegmentCache(Scheme):
    """Extend this with `rank` to try an eviction policy."""

    parameters: ClassVar[tuple[Parameter, ...]] = (SEGMENT,)
    interactive = True

    def rank(self, segment: Segment) -> Any:
        """Called at each request for the segment. The lowest rank is evicted first."""
        raise NotImplementedError

    @classmethod
    def check(cls, settings: Settings, video: Video) -> str | None:
        problem = slot_problem(settings["segment"], video)
        return problem and problem.replace("slot", "segment")

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=0)

    def setup(self) -> None:
        video, length = self.video, exact(self.settings["segment"])
        end = exact(video.duration)
        starts = (exact(index * length) for index in range(whole_slots(end - 1e-6, length) + 1))
        self._segments = [
            Segment(video, start, stop, video.bytes_between(start, stop))
            for start, stop in pairwise([*starts, end])
        ]
        self._queue: EvictionQueue = self.shared.setdefault("eviction queue", EvictionQueue())
        self._playing: dict[Viewer, _Playing] = {}

    def on_request(self, viewer: Viewer) -> None:
        unicast = self.unicast(viewer, viewer.start, viewer.end)
        index = whole_slots(viewer.start, self.settings["segment"])
        self._playing[viewer] = _Playing(viewer, unicast, index)
        self._ask(self._playing[viewer])

    def on_stop(self, viewer: Viewer) -> None:
        playing = self._playing[viewer]
        for stream in (playing.unicast, playing.passing):
            if stream and stream.end > viewer.end:
                self.resize(stream, viewer.end)

    def _ask(self, playing: _Playing) -> None:
        viewer, index = playing.viewer, playing.index
        if index == len(self._segments) or self._segments[index].start >= viewer.end:
            del self._playing[viewer]
            return
        segment = self._segments[index]
        played_at = exact(viewer.offset + segment.end)
        segment.requests += 1
        segment.last_request = self.now
        segment.turn = next(self._queue.turns)
        segment.busy_until = max(segment.busy_until, played_at)
        segment.rank = self.rank(segment)
        playing.passing = None
        if segment.entry is None:
            self._miss(segment, playing)
        elif segment.rank < segment.entry[0]:
            self._queue.put(segment)
        if viewer.start > segment.start and segment.hold:
            self._hasten(segment, viewer)
        playing.index += 1
        self.at(played_at, partial(self._ask, playing))

    def _miss(self, segment: Segment, playing: _Playing) -> None:
        viewer = playing.viewer
        if not self._make_room(segment.size):
            playing.passing = self._fetch(max(segment.start, viewer.start), segment.end, playing)
            return
        segment.hold = self.hold(segment.start, segment.end)
        self._queue.put(segment)
        if viewer.start <= segment.start:
            segment.fetches = (self._fetch(segment.start, segment.end, playing),)
        else:
            segment.fetches = (self.fetch(segment.start, segment.end),)
            filled_at = exact(self.now + viewer.start - segment.start)
            segment.busy_until = max(segment.busy_until, filled_at)

    def _fetch(self, start: float, end: float, playing: _Playing) -> Stream:
        """A viewer's misses in a row are one stream."""
        if playing.fetch and playing.fetch.end == start:
            self.resize(playing.fetch, end)
        else:
            playing.fetch = self.fetch(start, end, playing.viewer.offset)
        return playing.fetch

    def _hasten(self, segment: Segment, viewer: Viewer) -> None:
        """A viewer who starts inside a segment cannot wait for a fetch to reach its position."""
        for fetch in segment.fetches:
            start, end = max(fetch.start, viewer.start), min(fetch.end, segment.end)
            if fetch.offset > viewer.offset and start < end:
                self.resize(fetch, start)
                segment.fetches += (self.fetch(start, end, viewer.offset),)

    def _make_room(self, size: float) -> bool:
        short = size - self.room
        if short <= 0:
            return True
        evicted = self._queue.take(short, self.now)
        for segment in evicted:
            assert segment.hold is not None
            self.release(segment.hold)
            segment.hold = segment.entry = None
        return bool(evicted)
