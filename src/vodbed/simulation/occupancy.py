"""The bytes in all proxies' caches over time.

A fixed hold counts in full while it lasts. A sliding hold counts the stretch of its range that it
covers at the moment, at that range's mean rate. No video counts for more than its size at a proxy.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vodbed.domain.video import Video
from vodbed.simulation.flows import Scenes
from vodbed.simulation.trace import Floats, Integers, Rows


class Segments(NamedTuple):
    """Straight pieces of a curve for each group, in order."""

    group: Integers
    begins: Floats
    ends: Floats
    first: Floats  # the value at `begins`
    last: Floats


class Occupancy:
    def __init__(
        self, holds: Iterable[Rows], videos: Sequence[Video], scenes: Scenes, end: float
    ) -> None:
        """Each proxy's holds are all in one of the arrays."""
        sizes = np.array([video.size for video in videos])
        turns = [_turns(each, sizes, scenes, end) for each in holds]
        turns.append((np.array([0.0, end]), np.zeros(2), np.zeros(2)))
        times, jumps, bends = map(np.concatenate, zip(*turns, strict=True))
        self._total = _curves(np.zeros(len(times), np.int64), times, jumps, bends)

    @property
    def peak(self) -> float:
        return float(np.maximum(self._total.first, self._total.last).max(initial=0.0).round())

    def means(self, edges: Floats) -> Floats:
        """Over each bin."""
        _, begins, ends, first, last = self._total
        areas = (first + last) / 2 * (ends - begins)
        piece = np.clip(np.searchsorted(begins, edges, side="right") - 1, 0, None)
        into = edges - begins[piece]
        slope = ((last - first) / (ends - begins))[piece]
        integral = (areas.cumsum() - areas)[piece] + (first[piece] + slope * into / 2) * into
        return np.maximum(np.diff(integral) / np.diff(edges), 0.0).round()


def _turns(holds: Rows, sizes: Floats, scenes: Scenes, end: float) -> tuple[Floats, Floats, Floats]:
    """(time, jump, change of slope) of the bytes that those holds take, each time once."""
    each = _curves(*_events(holds, len(sizes), scenes, end))
    whole = sizes[each.group % len(sizes)]
    first, last = np.minimum(each.first, whole), np.minimum(each.last, whole)
    slope = (last - first) / (each.ends - each.begins)
    times, place = np.unique(np.concatenate([each.begins, each.ends]), return_inverse=True)
    jumps, bends = np.concatenate([first, -last]), np.concatenate([slope, -slope])
    return times, np.bincount(place, jumps).astype(float), np.bincount(place, bends).astype(float)


def _events(
    holds: Rows, videos: int, scenes: Scenes, horizon: float
) -> tuple[Integers, Floats, Floats, Floats]:
    """(group, time, jump, change of slope), two for each hold, and six if any slides."""
    video, start, end, length = (holds[name] for name in ("video", "start", "end", "length"))
    group = holds["proxy"].astype(np.int64) * videos + video
    since, until = np.minimum(holds["since"], horizon), np.minimum(holds["until"], horizon)
    slides, offset = ~np.isnan(holds["offset"]), np.nan_to_num(holds["offset"])
    size = scenes.bytes_between(video, start, end)
    if not slides.any():
        jumps = np.concatenate([size, -size])
        return np.tile(group, 2), np.concatenate([since, until]), jumps, np.zeros_like(jumps)
    rate = size / np.maximum(end - start, 1e-9) * slides

    def held(time: Floats) -> Floats:
        covered = np.clip(time - offset, start, end) - np.clip(time - offset - length, start, end)
        return np.where(slides, covered * rate, size)

    turns = offset + np.stack([start, end, start + length, end + length])
    none = np.zeros_like(rate)
    return (
        np.tile(group, 6),
        np.concatenate([since, *np.clip(turns.round(6), since, until), until]),
        np.concatenate([held(since), none, none, none, none, -held(until)]),
        np.concatenate([none, rate, -rate, -rate, rate, none]),
    )


def _curves(group: Integers, times: Floats, jumps: Floats, bends: Floats) -> Segments:
    """Each group's events add up to nothing, so one running sum serves them all."""
    order = np.lexsort((times, group))
    group, times = group[order], times[order]
    lengths = np.diff(times) * (group[1:] == group[:-1])
    rises = bends[order].cumsum()[:-1] * lengths
    last = (jumps[order][:-1] + rises).cumsum()
    real = lengths > 0
    return Segments(
        group[:-1][real], times[:-1][real], times[1:][real], (last - rises)[real], last[real]
    )
