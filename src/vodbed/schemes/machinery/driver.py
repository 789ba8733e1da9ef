"""Feeds events to a scheme in stamp order and collects what it does.

The simulator and the real processes both use these drivers, so they cannot decide differently.
Each new record is appended to `created`, and to `changed` whenever it is altered afterwards.
A new driver has already created one hold for each prefix, whose bytes are preloaded.

With `viewers_stop`, the drivers deal with pauses, seeks and leaving on the scheme's behalf.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from math import inf
from typing import Any

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import (
    THE_ORIGIN,
    ProxySetup,
    Record,
    Release,
    Request,
    Route,
    Settings,
    Stream,
    Tuning,
    Viewer,
    exact,
)
from vodbed.domain.video import Video
from vodbed.schemes.machinery.audiences import Audiences
from vodbed.schemes.machinery.base import OriginHalf, Scheme
from vodbed.schemes.machinery.cache import Cache
from vodbed.schemes.machinery.leaving import Leaving
from vodbed.schemes.machinery.prefixes import Prefixes
from vodbed.schemes.machinery.timers import Timers

_HALF_TICK = 5e-7  # below the rounding of times


def _range_of(video: Video, start: float, end: float) -> tuple[float, float]:
    start, end = exact(start), exact(end)
    if not 0 <= start <= end <= video.duration + _HALF_TICK:
        raise SchemeError(f"[{start}, {end}) is not a range of a {video.duration} s video")
    return start, end


class OriginDriver(Timers):
    def __init__(
        self,
        half: type[OriginHalf],
        videos: Sequence[Video],
        setups: Sequence[ProxySetup],
        workload_end: float,
        viewers_stop: bool = False,
    ) -> None:
        super().__init__()
        self.audiences = Audiences() if viewers_stop else None
        self.created: list[Stream] = []
        self.setups = setups
        self.workload_end = workload_end
        self.passes = 0.0  # that all channels will have sent by then
        self._ids = count()
        self._halves = [half(self, video) for video in videos]
        for each in self._halves:
            each.setup()

    def answer(self, request: Request) -> tuple[Stream, ...]:
        time, video, audiences = exact(request.time), request.video, self.audiences
        self.move_to(time)
        if audiences and not request.from_the_start:
            if request.action != "resume":
                audiences.remove(request.viewer)
            return ()
        settings = self.setups[request.proxy].settings_at(request.time)[video]
        streams = self._ask(video, settings)
        if audiences:
            closed = [audiences.is_closed(stream, self.now) for stream in streams]
            if closed and all(closed) and not self.has_set_timers:
                old = self._halves[video]
                self._halves[video] = type(old)(self, old.video)
                self._halves[video].setup()
                streams = self._ask(video, settings)
            streams = tuple(self._running(stream, audiences) for stream in streams)
            audiences.add(request.viewer, streams)
        return streams

    def _ask(self, video: int, settings: Settings) -> tuple[Stream, ...]:
        answer = self._halves[video].on_request(settings)
        return (answer,) if isinstance(answer, Stream) else tuple(answer or ())

    def _running(self, stream: Stream, audiences: Audiences) -> Stream:
        """That stream or, if it takes no more viewers, one that carries on in its place."""
        while audiences.is_closed(stream, self.now):
            audience, start = audiences.by_stream[stream.id], self.now - stream.offset
            stream = audience.successor = audience.successor or self.open(
                stream.route, stream.video, max(start, stream.start), stream.end, stream.offset
            )
        return stream

    def open(self, route: Route, video: int, start: float, end: float, offset: float) -> Stream:
        start, end = _range_of(self._halves[video].video, start, end)
        stream = Stream(next(self._ids), THE_ORIGIN, route, video, start, end, offset)
        self.created.append(stream)
        return stream


class ProxyDriver(Timers):
    def __init__(
        self,
        scheme: type[Scheme],
        proxy: int,
        videos: Sequence[Video],
        setup: ProxySetup,
        viewers_stop: bool = False,
    ) -> None:
        super().__init__()
        self.created: list[Record] = []
        self.changed: list[Record] = []
        self.releases: list[Release] = []  # for the origin's `Audiences`
        self.leaving = Leaving(self) if viewers_stop else None
        self.shared: dict[str, Any] = {}
        self.videos = videos
        self.settings = list(setup.settings)
        self.scheme = scheme
        self.ids = count()
        self.last_start = [-inf] * len(videos)  # when a viewer last asked for each video
        self._proxy = proxy
        self._ends = [exact(video.duration) for video in videos]
        self._instances: dict[int, Scheme] = {}
        self._watching: dict[int, Viewer] = {}
        self._paused_at: dict[int, float] = {}
        self.cache = Cache(self, proxy, setup.capacity)
        self.prefixes = Prefixes(self, setup)

    # Events

    def request(self, request: Request, origin_streams: tuple[Stream, ...] = ()) -> None:
        self.move_to(exact(request.time))
        position: float | None = request.position
        if request.action != "play" or position:
            if not (self.leaving or self.scheme.interactive):
                raise SchemeError("this driver serves only viewers who watch from start to end")
            position = (
                exact(request.position) if request.action == "play" else self._interact(request)
            )
        end = self._ends[request.video]
        if position is None or position >= end:
            return
        viewer = Viewer(
            request.id, request.viewer, request.video, self.now, position, end, origin_streams
        )
        self.created.append(viewer)
        self.last_start[request.video] = self.now
        if self.leaving or self.scheme.interactive:
            self._watch(viewer)
        if not self.leaving:
            self.instance(request.video).on_request(viewer)
        elif request.from_the_start:
            self.leaving.play(viewer)
        else:
            self.leaving.resume(viewer)

    def _watch(self, viewer: Viewer) -> None:
        """Also forgets the earliest viewers, once they have finished."""
        watching = self._watching
        while watching:
            first = next(iter(watching.values()))
            if not first.blocked and first.offset + first.end >= self.now:
                break
            del watching[first.person]
        watching[viewer.person] = viewer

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
            viewer.stopped = True
            self.changed.append(viewer)
            if self.leaving:
                self.leaving.stop(viewer)
            else:
                self.instance(viewer.video).on_stop(viewer)
        if request.action == "pause" or self._paused_at.pop(person, None) is None:
            return None
        return exact(request.position) if request.action == "seek" else None

    def instance(self, video: int) -> Scheme:
        if video not in self._instances:
            self._instances[video] = self.scheme(self, self.videos[video], self.settings[video])
        return self._instances[video]

    def forget(self, video: int) -> None:
        del self._instances[video]

    def adopt(self, video: int, settings: Settings) -> None:
        self.settings[video] = settings
        if video in self._instances:
            self._instances[video].settings = settings

    # Actions

    def open(
        self, route: Route, video: Video, start: float, end: float, offset: float | None = None
    ) -> Stream:
        start, end = _range_of(video, start, end)
        offset = exact(self.now - start if offset is None else offset)
        if not self.now - _HALF_TICK <= offset + start < inf:
            raise SchemeError(f"at {self.now} s a stream was to start at {offset + start} s")
        stream = Stream(next(self.ids), self._proxy, route, video.index, start, end, offset)
        self.created.append(stream)
        return stream

    def resize(self, stream: Stream, end: float) -> None:
        end = max(exact(end), stream.start)
        reached = self.now - stream.offset - _HALF_TICK
        if end == stream.end:
            return
        if stream.owner != self._proxy:
            raise SchemeError("a proxy cannot resize the origin's multicast")
        if min(end, stream.end) < reached or not end <= exact(self.videos[stream.video].duration):
            raise SchemeError(
                f"at {self.now} s a stream of [{stream.start}, {stream.end}), at position "
                f"{reached:.3f}, cannot be made to end at {end}"
            )
        stream.end = end
        self.changed.append(stream)

    def stop(self, stream: Stream) -> None:
        position = max(stream.start, exact(self.now - stream.offset))
        if position < stream.end:
            stream.stopped_at = position
            self.changed.append(stream)

    def tune(self, viewer: Viewer, stream: Stream) -> Tuning:
        reached = exact(self.now - stream.offset)
        start = reached if reached > stream.start else stream.start  # `max` takes far longer
        if (
            start <= viewer.start < stream.end
            and stream.offset < viewer.offset
            and not viewer.stopped
        ):
            viewer.offset = stream.offset
            self.changed.append(viewer)
        tuning = Tuning(next(self.ids), viewer, stream, start)
        self.created.append(tuning)
        return tuning
