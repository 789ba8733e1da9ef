"""How long a file's pictures last, going by their packets rather than by what a header says."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from statistics import median
from typing import NamedTuple

JUMP_S = 10.0  # ffmpeg's own limit for a gap in a transport stream


class Packet(NamedTuple):
    shown: float | None  # its presentation and decoding time stamps, in seconds
    decoded: float | None
    duration: float
    is_key: bool
    is_cut: bool  # by an edit list


@dataclass(frozen=True)
class Timeline:
    start: float | None  # the first picture's time stamp
    length: float
    frame_s: float  # the usual time from one picture to the next
    has_jumps: bool


def timeline(pictures: list[Packet], sound_times: list[float]) -> Timeline:
    """A jump in the time stamps, as where recordings were joined, counts as one picture."""
    if any(each.is_key for each in pictures):  # nothing decodes before the first key frame
        pictures = list(dropwhile(lambda each: not each.is_key, pictures))
    pictures = [each for each in pictures if not each.is_cut]
    shown = [each.shown for each in pictures if each.shown is not None]
    stamped = [(at, each.decoded) for at, each in enumerate(pictures) if each.decoded is not None]
    if len(stamped) < 2:
        stamped = list(enumerate(sorted(shown)))
    steps = [(b - a) / (j - i) for (i, a), (j, b) in pairwise(stamped) if b > a]
    if not steps:
        return Timeline(min(shown, default=None), sum(each.duration for each in pictures), 0, False)

    frame_s = median(steps)
    length, has_jumps = (stamped[0][0] + len(pictures) - 1 - stamped[-1][0]) * frame_s, False
    for (i, before), (j, after) in pairwise(stamped):
        # A slide show, or a still screen with sound, has long gaps that are meant.
        is_gap = after - before > max(JUMP_S, 100 * frame_s, 2 * pictures[i].duration)
        is_jump = after < before - 0.1 or (is_gap and not _sounds(sound_times, before, after))
        length += (j - i) * frame_s if is_jump else after - before
        has_jumps |= is_jump
    if not has_jumps and len(shown) == len(pictures):
        length = max(shown) - min(shown)
    start = min(shown[:32], default=stamped[0][1])  # a B-frame may be shown before the first packet
    return Timeline(start, length + (pictures[-1].duration or frame_s), frame_s, has_jumps)


def _sounds(times: list[float], start: float, end: float) -> bool:
    """Whether there is sound in the middle half of the span."""
    quarter = (end - start) / 4
    return bisect_left(times, start + quarter) < bisect_left(times, end - quarter)
