"""The classes that a scheme extends. Each method below "Actions" takes effect at `now`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import Hold, Join, Route, Settings, Stream, Tuning, Viewer, exact
from vodbed.domain.video import Video
from vodbed.schemes.machinery.channel import Channel
from vodbed.schemes.machinery.parameters import (
    MIN_PREFIX,
    Limits,
    Parameter,
)

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import OriginDriver, ProxyDriver

# Looking a member up on its enum is slow enough to show in a simulation.
_FETCH, _UNICAST, _MULTICAST = Route.FETCH, Route.UNICAST, Route.MULTICAST


class OriginHalf:
    """Decides for one video across all proxies. It sees each request before the proxy does."""

    def __init__(self, driver: OriginDriver, video: Video) -> None:
        self._driver = driver
        self.video = video

    @property
    def now(self) -> float:
        return self._driver.now

    @property
    def workload_end(self) -> float:
        """No viewer arrives after this time."""
        return self._driver.workload_end

    @property
    def proxy_settings(self) -> list[Settings]:
        """Each proxy's settings for this video."""
        return [setup.settings_at(self.now)[self.video.index] for setup in self._driver.setups]

    def setup(self) -> None:
        """Set up state, timers and channels, at time 0."""

    def on_request(self, settings: Settings) -> Stream | Sequence[Stream] | None:
        """Given the asking proxy's settings, return its viewer's `origin_streams`."""
        raise NotImplementedError

    def at(self, time: float, callback: Callable[[], None]) -> None:
        """Call back at that time, before any request of the same instant."""
        self._driver.schedule(time, callback)

    def channel(self, start: float, end: float, period: float | None = None) -> Channel:
        """Multicast a range for ever, beginning anew every `period`: by default, when it ends."""
        period = end - start if period is None else period
        return Channel(self._driver, self.video.index, start, end, period)

    def multicast(self, start: float, end: float, *, to_all: bool = False) -> Stream:
        """Send position p at `now + p`, to the proxies that join, or to all of them."""
        route = Route.BROADCAST if to_all else Route.GROUP
        return self._driver.open(route, self.video.index, start, end, self.now)


class Scheme:
    """Decides for one video at one proxy. A reallocation replaces `settings` between events."""

    name: ClassVar[str]
    source: ClassVar[str] = ""  # the paper and section
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    origin_half: ClassVar[type[OriginHalf] | None] = None
    interactive: ClassVar[bool] = False  # it deals with pauses, seeks and leaving itself

    def __init__(self, driver: ProxyDriver, video: Video, settings: Settings) -> None:
        self._driver = driver
        self.video = video
        self.settings = settings
        self.setup()

    @classmethod
    def check(cls, settings: Settings, video: Video) -> str | None:
        """Say what is impossible about these settings, and the remedy. Some may still be "auto"."""
        if MIN_PREFIX in cls.parameters:
            key = "slot" if "slot" in settings else "prefix"
            value, least = settings[key], settings.get("min_prefix", 0.0)
            if not isinstance(value, str) and exact(value) < exact(min(least, video.duration)):
                return (
                    f"{key} is {value:g} s, less than min_prefix ({least:g} s): "
                    f"write `{key}: auto`, or leave min_prefix out"
                )
        return None

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits()

    # Events

    def setup(self) -> None:
        """Set up state, before the video's first event."""

    def on_request(self, viewer: Viewer) -> None:
        raise NotImplementedError

    def on_stop(self, viewer: Viewer) -> None:
        """The viewer paused, sought or left, having played up to `viewer.end`."""
        raise NotImplementedError

    # State

    @property
    def now(self) -> float:
        return self._driver.now

    @property
    def prefix(self) -> float:
        """Seconds of this video that the cache can supply to a viewer who starts now."""
        return self._driver.prefixes.lengths[self.video.index]

    def prefix_for(self, offset: float) -> float:
        """`prefix` for a stream that is under way, which a growing prefix may lag behind."""
        return self._driver.prefixes.in_time_for(self.video.index, offset)

    @property
    def capacity(self) -> float:
        """Bytes of cache at this proxy."""
        return self._driver.cache.capacity

    @property
    def room(self) -> float:
        """Bytes that this video may still set aside: unlimited if all of it would fit."""
        return self._driver.cache.room(self.video)

    @property
    def shared(self) -> dict[str, Any]:
        """State that all videos at this proxy share."""
        return self._driver.shared

    # Actions. A stream's `offset` defaults to starting it now.

    def at(self, time: float, callback: Callable[[], None]) -> None:
        """Call back at that time, before any request of the same instant."""
        if leaving := self._driver.leaving:
            callback = leaving.watched(callback, self.video.index)
        self._driver.schedule(time, callback)

    def fetch(self, start: float, end: float, offset: float | None = None) -> Stream:
        """Have the origin unicast a range to this proxy."""
        return self._driver.open(_FETCH, self.video, start, end, offset)

    def join(self, stream: Stream, start: float = 0.0) -> None:
        """Take an origin multicast from `start`, or from where it is now if that is later."""
        start = exact(max(start, stream.start, self.now - stream.offset))
        if start < stream.end and stream.route is Route.GROUP:  # a broadcast arrives anyway
            self._driver.created.append(Join(stream, start))

    def multicast(self, start: float, end: float, offset: float | None = None) -> Stream:
        """Send a range on the LAN, for viewers to tune to."""
        return self._driver.open(_MULTICAST, self.video, start, end, offset)

    def unicast(
        self, viewer: Viewer, start: float, end: float, offset: float | None = None
    ) -> Stream:
        """Send a range to one viewer."""
        stream = self._driver.open(_UNICAST, self.video, start, end, offset)
        self._driver.tune(viewer, stream)
        return stream

    def relay(self, viewer: Viewer, end: float) -> None:
        """Unicast [0, end) from now: the prefix from the cache, the rest fetched just in time."""
        now, prefix = self.now, self.prefix
        if end > 0:
            self.unicast(viewer, 0, end, now)
        if exact(end) > prefix:
            self.fetch(prefix, end, now)

    def tune(self, viewer: Viewer, stream: Stream) -> Tuning:
        """Have the viewer record a multicast from where it is now."""
        if stream.route is not _MULTICAST:
            raise SchemeError("viewers can tune only to a stream made by multicast()")
        return self._driver.tune(viewer, stream)

    def untune(self, tuning: Tuning, *, keep: bool = True) -> None:
        """Stop recording, and throw the recording away unless `keep`."""
        tuning.end = min(tuning.end, max(tuning.start, exact(self.now - tuning.stream.offset)))
        tuning.kept = keep
        self._driver.changed.append(tuning)

    def resize(self, stream: Stream, end: float) -> None:
        """Cut or extend one of this proxy's streams that has not finished."""
        self._driver.resize(stream, end)

    def hold(self, start: float, end: float, until: float = inf) -> Hold:
        """Keep a range in the cache, once it arrives, until that time or `release`."""
        size = self.video.bytes_between(start, end)
        return self._driver.cache.hold(self.video, start, end, until, size)

    def hold_sliding(self, start: float, end: float, offset: float, length: float) -> Hold:
        """Keep each position p of a range from `offset + p` for `length` seconds."""
        size = self.sliding_size(start, end, length)
        until = offset + end + length
        return self._driver.cache.hold(
            self.video, start, end, until, size, exact(offset), exact(length)
        )

    def sliding_size(self, start: float, end: float, length: float) -> float:
        """The bytes that `hold_sliding` sets aside, to compare with `room`."""
        return min(self.video.bytes_between(start, end), length * self.video.peak_bitrate / 8)

    def renew(self, hold: Hold, until: float) -> None:
        """Move the end of a hold that has not expired."""
        leaving = self._driver.leaving
        if not (leaving and hold in leaving.needs(hold.video).dropped):
            self._driver.cache.renew(hold, until)

    def release(self, hold: Hold) -> None:
        self._driver.cache.release(hold)

    def block(self, viewer: Viewer) -> None:
        """Turn the viewer away."""
        viewer.blocked = True
        self._driver.changed.append(viewer)
