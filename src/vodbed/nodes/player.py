"""The viewer's player: from when each piece of video arrived, to when playback had to stop.

When the player runs dry it stalls until it holds `buffer` seconds of video again, or the rest of
the video. A stall puts off every later deadline by its length. Video that never comes is skipped
and takes its usual time, so a hole is damage and never a stall.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from vodbed.domain.video import Video
from vodbed.nodes.ranges import Ranges


class Arrival(NamedTuple):
    first_ts_packet: int
    end_ts_packet: int
    time: float


def stall_lengths(
    arrivals: Iterable[Arrival], video: Video, offset: float, buffer: float
) -> list[float]:
    """In seconds, for a player that is due to show position p at time `offset + p`."""
    pieces = _first_copies(arrivals)
    stalls = []
    for index, piece in enumerate(pieces):
        position = video.position_of(piece.first_ts_packet)
        if piece.time > offset + position:
            end = bisect_left(pieces, (video.ts_packet_at(position + buffer),), index + 1)
            resumes = max(each.time for each in pieces[index:end])
            stalls.append(resumes - offset - position)
            offset = resumes - position
    return stalls


def _first_copies(arrivals: Iterable[Arrival]) -> list[Arrival]:
    """Each TS packet once, from the stream that brought it first, in the order of playing."""
    held, pieces = Ranges(), []
    for first, end, time in sorted(arrivals, key=lambda arrival: arrival.time):
        pieces += [Arrival(*gap, time) for gap in held.gaps(first, end)]
        held.add(first, end)
    return sorted(pieces)
