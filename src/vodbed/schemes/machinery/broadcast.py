"""What the periodic broadcasts have in common: segments on always-on channels.

The channels carry the video beyond the shortest prefix of any proxy. A viewer takes the next pass
of the first segment, and of each later segment the last pass that is in time to follow it.
"""

from __future__ import annotations

from typing import ClassVar

from vodbed.domain.records import Settings, Stream, Viewer, exact
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import OriginHalf, Scheme
from vodbed.schemes.machinery.parameters import PREFIX, Limits, Parameter

CHANNELS = Parameter(
    "channels", "count", 4, "streams that the origin always sends for each video", positive=True
)
_MOST_CHANNELS = 1000
_SHORTEST_UNIT = 0.001


class Channels(OriginHalf):
    """Extend this with `segments`, and name it as the `origin_half` of a `PeriodicBroadcast`."""

    @staticmethod
    def segments(channels: int) -> list[tuple[int, int]]:
        """Each segment's length, and the time between the starts of its passes, in units."""
        raise NotImplementedError

    @classmethod
    def unit(cls, channels: int, seconds: float) -> float:
        """Rounded up to microseconds, so that the passes of all channels stay in step."""
        units = sum(length for length, _ in cls.segments(channels))
        return -(-round(seconds * 1e6) // units) / 1e6

    def setup(self) -> None:
        settings, end = self.proxy_settings, exact(self.video.duration)
        start = exact(min(each["prefix"] for each in settings))
        unit = self.unit(settings[0]["channels"], end - start)
        self.channels = []
        for length, period in self.segments(settings[0]["channels"]):
            if start < end:
                stop = min(exact(start + length * unit), end)
                self.channels.append(self.channel(start, stop, period * unit))
                start = stop

    def on_request(self, settings: Settings) -> list[Stream]:
        if not self.channels:
            return []
        offset = self.channels[0].next_pass(self.now).offset
        return [channel.last_pass(offset + channel.start) for channel in self.channels]


class PeriodicBroadcast(Scheme):
    """The proxy joins the passes that its viewers need, and multicasts them on its LAN."""

    parameters: ClassVar[tuple[Parameter, ...]] = (CHANNELS, PREFIX)
    origin_half: ClassVar[type[Channels]]

    @staticmethod
    def channels_at_once(channels: int) -> int:
        """The most that a viewer receives."""
        return channels

    @classmethod
    def check(cls, settings: Settings, video: Video) -> str | None:
        channels, prefix = settings["channels"], settings["prefix"]
        if channels > _MOST_CHANNELS:
            return f"{channels:,} channels are too many: use at most {_MOST_CHANNELS:,}"
        suffix = video.duration - (0.0 if isinstance(prefix, str) else prefix)
        if 0 < cls.origin_half.unit(channels, suffix) < _SHORTEST_UNIT:
            return (
                f"{channels} channels for {suffix:g} s of video would repeat more than once a "
                "millisecond: use fewer channels"
            )
        return None

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        """The unit is at its longest if another proxy has no prefix."""
        channels, prefix = settings["channels"], settings["prefix"]
        unit = cls.origin_half.unit(channels, video.duration)
        periods = [period for _, period in cls.origin_half.segments(channels)]
        return Limits(
            streams=cls.channels_at_once(channels) + (prefix > 0),
            buffer=prefix + (max(periods) - 1) * unit,
            wait=periods[0] * unit,
        )

    def setup(self) -> None:
        self._local: dict[Stream, Stream] = {}  # for each pass of the last viewer

    def on_request(self, viewer: Viewer) -> None:
        passes = viewer.origin_streams
        head = passes[0].start if passes else self.video.duration
        offset = max(self.now, passes[0].offset) if passes else self.now
        if head > 0:
            self.unicast(viewer, 0, head, offset)
        if self.prefix < exact(head):  # a reallocation has shortened it
            self.fetch(self.prefix, head, offset)
        running = {each: local for each, local in self._local.items() if not local.stopped}
        self._local = {each: running.get(each) or self._pass_on(each) for each in passes}
        for local in self._local.values():
            self.tune(viewer, local)

    def _pass_on(self, stream: Stream) -> Stream:
        self.join(stream, self.prefix_for(stream.offset))
        return self.multicast(stream.start, stream.end, stream.offset)
