"""Feeds events to a scheme in stamp order and collects what it does.

The simulator and the real processes both use these drivers, so they cannot decide differently.
Each new record is appended to `created`, and to `changed` whenever it is altered afterwards.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from math import inf
from typing import Any

from vodbed.catalogue import Video
from vodbed.errors import SchemeError
from vodbed.schemes.base import OriginHalf, Scheme
from vodbed.schemes.records import (
    THE_ORIGIN,
    Hold,
    ProxySetup,
    Record,
    Request,
    Route,
    Settings,
    Stream,
    Tuning,
    Viewer,
    exact,
)

_HALF_TICK = 5e-7  # below the rounding of times
_SPARE_BYTES = 0.5  # below the rounding of sizes


class OriginDriver:
    def __init__(self, half: type[OriginHalf], videos: Sequence[Video]) -> None:
        self.now = 0.0
        self.created: list[Stream] = []
        self._ids = count()
        self._halves = [half(self, video) for video in videos]

    def request(self, time: float, video: int, settings: Settings) -> Stream | None:
        self.now = time
        return self._halves[video].on_request(settings)

    def open(self, route: Route, video: int, start: float, end: float) -> Stream:
        stream = Stream(
            next(self._ids), THE_ORIGIN, route, video, exact(start), exact(end), self.now
        )
        self.created.append(stream)
        return stream


class ProxyDriver:
    def __init__(
        self, scheme: type[Scheme], proxy: int, videos: Sequence[Video], setup: ProxySetup
    ) -> None:
        self.now = 0.0
        self.created: list[Record] = []
        self.changed: list[Record] = []
        self.shared: dict[str, Any] = {}
        self.videos = videos
        self.settings = list(setup.settings)
        self.room = setup.capacity + _SPARE_BYTES
        self._scheme = scheme
        self._proxy = proxy
        self._instances: dict[int, Scheme] = {}
        self._ids = count()
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._watching: dict[int, Viewer] = {}
        self._paused_at: dict[int, float] = {}
        self._holds: set[int] = set()
        for video, settings in zip(videos, self.settings, strict=True):
            self.set_aside(video.bytes_before(settings.get("prefix", 0.0)))

    # Events

    @property
    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else inf

    def advance(self, time: float) -> None:
        """Fire every timer up to and including `time`."""
        timers = self._timers
        while timers and timers[0][0] <= time:
            self.now, _, callback = heapq.heappop(timers)
            callback()

    def request(self, request: Request, origin_stream: Stream | None = None) -> None:
        self.advance(request.time)
        self.now = max(self.now, request.time)
        position: float | None = request.position
        if request.action != "play":
            position = self._interact(request)
        if position is None:
            return
        end = self.videos[request.video].duration
        viewer = Viewer(
            request.id, request.viewer, request.video, self.now, position, end, origin_stream
        )
        self.created.append(viewer)
        if self._scheme.interactive:
            self._watching[request.viewer] = viewer
        self.instance(request.video).on_request(viewer)

    def _interact(self, request: Request) -> float | None:
        """Stop the viewer if it is playing, and return where it starts again, if it does."""
        person = request.viewer
        if request.action == "resume":
            return self._paused_at.pop(person, None)
        viewer = self._watching.pop(person, None)
        if viewer is not None:
            reached = max(exact(self.now - viewer.offset), viewer.start)
            if viewer.blocked or reached >= viewer.end:
                return None
            viewer.end = self._paused_at[person] = reached
            self.changed.append(viewer)
            self.instance(viewer.video).on_stop(viewer)
        if request.action == "pause" or self._paused_at.pop(person, None) is None:
            return None
        return request.position if request.action == "seek" else None

    def instance(self, video: int) -> Scheme:
        if video not in self._instances:
            self._instances[video] = self._scheme(self, self.videos[video], self.settings[video])
        return self._instances[video]

    # Actions

    def schedule(self, time: float, callback: Callable[[], None]) -> None:
        time = exact(time)
        if time < self.now:
            raise SchemeError(f"at {self.now} s a timer was set for {time} s, in the past")
        heapq.heappush(self._timers, (time, next(self._ids), callback))

    def open(
        self, route: Route, video: Video, start: float, end: float, offset: float | None
    ) -> Stream:
        start, end = exact(start), exact(end)
        offset = exact(self.now - start if offset is None else offset)
        if not 0 <= start <= end <= video.duration:
            raise SchemeError(f"[{start}, {end}) is not a range of a {video.duration} s video")
        if offset + start < self.now - _HALF_TICK:
            raise SchemeError(f"at {self.now} s a stream was to start at {offset + start} s")
        stream = Stream(next(self._ids), self._proxy, route, video.index, start, end, offset)
        self.created.append(stream)
        return stream

    def resize(self, stream: Stream, end: float) -> None:
        end = max(exact(end), stream.start)
        reached = self.now - stream.offset - _HALF_TICK
        if end == stream.end:
            return
        if stream.owner != self._proxy:
            raise SchemeError("a proxy cannot resize the origin's multicast")
        if min(end, stream.end) < reached or end > self.videos[stream.video].duration:
            raise SchemeError(
                f"at {self.now} s a stream of [{stream.start}, {stream.end}), at position "
                f"{reached:.3f}, cannot be made to end at {end}"
            )
        stream.end = end
        self.changed.append(stream)

    def tune(self, viewer: Viewer, stream: Stream) -> Tuning:
        start = max(stream.start, exact(self.now - stream.offset))
        if start <= viewer.start <= stream.end and stream.offset < viewer.offset:
            viewer.offset = stream.offset
            self.changed.append(viewer)
        tuning = Tuning(next(self._ids), viewer, stream, start)
        self.created.append(tuning)
        return tuning

    def hold(
        self,
        video: Video,
        start: float,
        end: float,
        until: float,
        size: float,
        offset: float | None = None,
        length: float = 0.0,
    ) -> Hold:
        self.set_aside(size)
        span = exact(start), exact(end), self.now, max(exact(until), self.now)
        hold = Hold(next(self._ids), video.index, *span, size, offset, length)
        self._holds.add(hold.id)
        self.created.append(hold)
        if until < inf:
            self.schedule(hold.until, partial(self.release, hold))
        return hold

    def release(self, hold: Hold) -> None:
        if hold.id in self._holds:
            self._holds.remove(hold.id)
            self.room += hold.size
            hold.until = self.now
            self.changed.append(hold)

    def set_aside(self, size: float) -> None:
        if size > self.room:
            raise SchemeError(
                f"at {self.now} s proxy {self._proxy + 1} was to keep {size:.0f} bytes, with "
                f"room for {self.room:.0f}: give it a larger cache or keep less"
            )
        self.room -= size
