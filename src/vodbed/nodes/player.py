"""The viewer's player: from when each piece of video arrived, to when playback had to stop.

When the player runs dry it stalls until it holds `buffer` seconds of video again, or the rest of
the video. A stall puts off every later deadline by its length. Video that never comes is skipped
and takes its usual time, so a hole is damage and never a stall. In live timing the player
also waits for that much video before it starts.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from vodbed.domain.video import Video
from vodbed.nodes.ranges import Ranges

# Live video this late is still played without a stop. The nodes' own ticks move each packet by
# some milliseconds, and would otherwise decide whether two equally slow repairs are two stalls.
LIVE_GRACE_S = 0.02


class Arrival(NamedTuple):
    first_ts_packet: int
    end_ts_packet: int
    time: float


class Stall(NamedTuple):
    time: float
    late_by: float  # how much sooner the video that it waited for had to come, to avoid it
    length: float


def play(arrivals: Iterable[Arrival], video: Video, offset: float, buffer: float) -> list[Stall]:
    """The stalls of a player that is due to show position p at time `offset + p`."""
    return _stalls(_first_copies(arrivals), video, offset, buffer, grace=0.0)


def play_at_once(
    arrivals: Iterable[Arrival], video: Video, asked_at: float, buffer: float
) -> tuple[float | None, list[Stall]]:
    """The start-up delay and the stalls of a player that starts as soon as its buffer is full."""
    pieces = _first_copies(arrivals)
    if not pieces:
        return None, []
    starts = max(asked_at, *(each.time for each in _buffered(pieces, 0, video, buffer)))
    offset = starts - video.position_of(pieces[0].first_ts_packet)
    return starts - asked_at, _stalls(pieces, video, offset, buffer, LIVE_GRACE_S)


def _stalls(
    pieces: list[Arrival], video: Video, offset: float, buffer: float, grace: float
) -> list[Stall]:
    stalls = []
    for index, piece in enumerate(pieces):
        position = video.position_of(piece.first_ts_packet)
        if piece.time > offset + position + grace:
            awaited = _buffered(pieces, index, video, buffer)
            resumes = max(each.time for each in awaited)
            late = max(each.time - video.position_of(each.first_ts_packet) for each in awaited)
            due = offset + position
            stalls.append(Stall(due, late - offset - grace, resumes - due))
            offset = resumes - position
    return stalls


def _buffered(pieces: list[Arrival], first: int, video: Video, buffer: float) -> list[Arrival]:
    """The pieces that fill the buffer, from that one on."""
    until = video.ts_packet_at(video.position_of(pieces[first].first_ts_packet) + buffer)
    return pieces[first : bisect_left(pieces, (until,), first + 1)]


def _first_copies(arrivals: Iterable[Arrival]) -> list[Arrival]:
    """Each TS packet once, from the stream that brought it first, in the order of playing."""
    held, pieces = Ranges(), []
    for first, end, time in sorted(arrivals, key=lambda arrival: arrival.time):
        pieces += [Arrival(*gap, time) for gap in held.gaps(first, end)]
        held.add(first, end)
    return sorted(pieces)
