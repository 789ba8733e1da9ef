"""The bytes in all proxies' caches over time.

A fixed hold counts in full while it lasts. A sliding hold counts the stretch of its range that it
covers at the moment, at that range's mean rate. No video counts for more than its size at a proxy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vodbed.domain.records import Hold
from vodbed.domain.video import Video
from vodbed.simulation.flows import Scenes
from vodbed.simulation.trace import Floats, Integers, Trace, floats, integers


class Segments(NamedTuple):
    """Straight pieces of a curve for each group, in order."""

    group: Integers
    begins: Floats
    ends: Floats
    first: Floats  # the value at `begins`
    last: Floats


class Occupancy:
    def __init__(self, trace: Trace, videos: Sequence[Video], scenes: Scenes, end: float) -> None:
        holds, proxies = trace.all(Hold)
        video = next(integers(holds, "video"))
        each = _curves(*_events(holds, proxies * len(videos) + video, video, scenes, end))
        whole = np.array([video.size for video in videos])[each.group % len(videos)]
        first, last = np.minimum(each.first, whole), np.minimum(each.last, whole)
        slope = (last - first) / (each.ends - each.begins)
        times = np.concatenate([each.begins, each.ends, [0.0, end]])
        self._total = _curves(
            np.zeros(len(times), np.int64),
            times,
            np.concatenate([first, -last, [0.0, 0.0]]),
            np.concatenate([slope, -slope, [0.0, 0.0]]),
        )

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


def _events(
    holds: list[Hold], group: Integers, video: Integers, scenes: Scenes, horizon: float
) -> tuple[Integers, Floats, Floats, Floats]:
    """(group, time, jump, change of slope), two for each hold, and six if any slides."""
    start, end, since, until, length = floats(holds, "start", "end", "since", "until", "length")
    since, until = np.minimum(since, horizon), np.minimum(until, horizon)
    slides = np.array([hold.offset is not None for hold in holds], bool)
    offset = np.array([hold.offset or 0.0 for hold in holds])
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
