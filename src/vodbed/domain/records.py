"""The events that schemes receive and the things that they create.

Times and positions are video seconds, rounded to microseconds so that equal sums compare equal.
Everything moves at playback speed: a stream carries position p at time `offset + p`.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import Any, NamedTuple

Settings = Mapping[str, Any]  # a scheme's parameters for one video at one proxy
THE_ORIGIN = -1  # as the owner of a stream
_ROUNDER = 1.5 * 2**52  # a float of this size has no room for a fraction


def exact(seconds: float) -> float:
    """`round(seconds, 6)`, several times faster."""
    return (seconds * 1e6 + _ROUNDER - _ROUNDER) / 1e6


def whole_slots(seconds: float, slot: float) -> int:
    """Floor division in microseconds, since 0.3 // 0.1 is 2 in floats."""
    return round(seconds * 1e6) // round(slot * 1e6)


class Request(NamedTuple):
    id: int
    time: float
    proxy: int
    video: int
    viewer: int
    action: str = "play"  # play, pause, resume, seek, leave
    position: float = 0.0  # where a play or a seek starts

    @property
    def from_the_start(self) -> bool:
        return self.action == "play" and not self.position


@dataclass(frozen=True)
class ProxySetup:
    settings: tuple[Settings, ...]  # by video; `prefix`, if there, is cached before time 0
    capacity: float = inf  # bytes
    revisions: tuple[tuple[float, tuple[Settings, ...]], ...] = ()  # reallocations, by time

    def settings_at(self, time: float) -> tuple[Settings, ...]:
        """As last allocated. This is what the origin half is told; the cache may lag behind it."""
        if not self.revisions:
            return self.settings
        due = bisect_right(self.revisions, time, key=lambda revision: revision[0])
        return self.revisions[due - 1][1] if due else self.settings


class Route(StrEnum):
    FETCH = "fetch"  # origin to one proxy
    REFILL = "refill"  # the same, to grow a prefix
    GROUP = "group"  # origin to the proxies that join it
    BROADCAST = "broadcast"  # origin to every proxy, on a channel they always listen to
    UNICAST = "unicast"  # proxy to one viewer
    MULTICAST = "multicast"  # proxy to its LAN


@dataclass(slots=True, eq=False)
class Stream:
    """Positions [start, end) of a video. `end` changes when the stream is cut or extended."""

    id: int  # unique for its owner
    owner: int  # the proxy that opened it, or THE_ORIGIN
    route: Route
    video: int
    start: float
    end: float
    offset: float
    always_on: bool = False  # a pass of a channel, which is sent whether or not anyone listens
    # Where it stopped because nobody needed the rest. Schemes go on seeing the planned `end`;
    # in a finished trace, `end` is this position.
    stopped_at: float = inf

    @property
    def stopped(self) -> bool:
        return self.stopped_at < inf

    @property
    def sent_to(self) -> float:
        return min(self.end, self.stopped_at)


@dataclass(slots=True, eq=False)
class Viewer:
    """A viewer from one play, resume or seek to the next stop: each of those makes a new one."""

    id: int  # of the request
    person: int  # the workload's viewer number, the same across pauses and seeks
    video: int
    time: float  # of the request
    start: float
    end: float  # the video's end, until the viewer stops early
    origin_streams: tuple[Stream, ...] = ()  # the origin half's answer to this request
    offset: float = inf  # plays p at `offset + p`, from when `start` first reaches it
    blocked: bool = False
    stopped: bool = False  # it has paused, sought or left

    @property
    def origin_stream(self) -> Stream | None:
        """The answer of an origin half that gives one stream."""
        return self.origin_streams[0] if self.origin_streams else None


@dataclass(slots=True, eq=False)
class Tuning:
    """A viewer receives positions [start, min(end, stream.end)) of a stream on its LAN."""

    id: int
    viewer: Viewer
    stream: Stream
    start: float
    end: float = inf
    kept: bool = True  # False once the viewer has thrown away what it recorded


@dataclass(slots=True, eq=False)
class Join:
    """A proxy takes one of the origin's multicasts from `start` to its end, or to `end`."""

    stream: Stream
    start: float
    end: float = inf  # until the proxy leaves early


class Release(NamedTuple):
    """A proxy needs one of the origin's multicasts no further than `position`."""

    stream: int
    position: float
    viewers: int  # how many of its viewers were given that multicast, since its last release


@dataclass(slots=True, eq=False)
class Hold:
    """Cache space for [start, end) during [since, until]. It keeps only what reaches the proxy.

    With an `offset` it slides: position p is kept from `offset + p` for `length` seconds.
    `until` changes when the hold is renewed or released. Prefixes are holds too.
    """

    id: int
    video: int
    start: float
    end: float
    since: float
    until: float
    size: float  # bytes set aside; one video's holds together never take more than the video
    offset: float | None = None
    length: float = 0.0


Record = Stream | Viewer | Tuning | Join | Hold
