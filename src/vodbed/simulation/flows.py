"""Many streams as columns: their seconds and bytes, in total and over time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.video import SCENE_S, Video
from vodbed.simulation.trace import Floats, Integers

_PIECES_AT_ONCE = 500_000


class Scenes:
    """Every video's stretches of constant rate, in one table."""

    def __init__(self, videos: Sequence[Video]) -> None:
        rates = [video.scene_bitrates or (video.bitrate,) for video in videos]
        self.counts = np.array([len(each) for each in rates])
        self._firsts = np.cumsum(self.counts) - self.counts
        self._rates = np.concatenate(rates) / 8
        self._before = (
            np.concatenate([np.cumsum((0.0, *each[:-1])) for each in rates]) * SCENE_S / 8
        )
        # With the videos end to end, one search finds the scene of a byte of any of them.
        sizes = np.array([video.size for video in videos])
        self._video_starts = np.cumsum(sizes) - sizes
        self._scene_starts = self._before + np.repeat(self._video_starts, self.counts)

    def scene(self, video: Integers, position: Floats) -> Integers:
        return np.minimum((position / SCENE_S).astype(np.int64), self.counts[video] - 1)

    def byte_rate(self, video: Integers, scene: Integers) -> Floats:
        return self._rates[self._firsts[video] + scene]

    def bytes_between(self, video: Integers, start: Floats, end: Floats) -> Floats:
        return self.bytes_before(video, end) - self.bytes_before(video, start)

    def bytes_before(self, video: Integers, position: Floats) -> Floats:
        scene = self.scene(video, position)
        into_scene = (position - scene * SCENE_S) * self.byte_rate(video, scene)
        return self._before[self._firsts[video] + scene] + into_scene

    def position_of(self, video: Integers, size: Integers) -> Floats:
        """The position that has `size` bytes before it."""
        if len(self._rates) == len(self.counts):
            return size / self._rates[video]
        first = self._firsts[video]
        row = np.searchsorted(self._scene_starts, self._video_starts[video] + size, "right") - 1
        row = row.clip(first, first + self.counts[video] - 1)
        return (row - first) * SCENE_S + (size - self._before[row]) / self._rates[row]


@dataclass(frozen=True)
class Flows:
    """Row i carries position p of [start, end) at time `offset + p`, and counts `weight` times."""

    scenes: Scenes
    video: Integers
    start: Floats
    end: Floats
    offset: Floats
    weight: Floats

    def where(self, rows: NDArray[np.bool_]) -> Flows:
        return Flows(self.scenes, *(column[rows] for column in self._columns))

    def times(self, weight: Floats | float) -> Flows:
        return replace(self, weight=self.weight * weight)

    def __add__(self, other: Flows) -> Flows:
        pairs = zip(self._columns, other._columns, strict=True)
        return Flows(self.scenes, *map(np.concatenate, pairs))

    @property
    def seconds(self) -> float:
        return round(float((self.end - self.start) @ self.weight), 6)

    @property
    def sizes(self) -> Floats:
        return self.scenes.bytes_between(self.video, self.start, self.end) * self.weight

    def seconds_by_bin(self, edges: Floats) -> Floats:
        return _binned(edges, self.offset + self.start, self.offset + self.end, self.weight)[0]

    def bytes_by_bin(self, edges: Floats) -> Floats:
        return self.bytes_by_group_and_bin(edges, np.zeros_like(self.video), 1)[0]

    def bytes_by_group_and_bin(self, edges: Floats, group: Integers, groups: int) -> Floats:
        sizes = np.zeros((groups, len(edges) - 1))
        for rows, begins, ends, rates in self._pieces():
            sizes += _binned(edges, begins, ends, rates, group[rows], groups)
        return sizes

    def peak_bps(self) -> float:
        """At any instant."""
        peak = 0.0
        for _, begins, ends, rates in self._pieces():
            times, steps = np.concatenate([begins, ends]).round(6), np.concatenate([rates, -rates])
            order = np.lexsort((steps, times))  # what ends goes before what begins
            peak = max(peak, steps[order].cumsum().max(initial=0.0))
        return float(round(peak * 8, 3))

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.video, self.start, self.end, self.offset, self.weight

    def _pieces(self) -> Iterator[tuple[Integers, Floats, Floats, Floats]]:
        """(row, begins, ends, bytes per second) of each scene, a stretch of time at once."""
        scenes = self.scenes
        extra = scenes.scene(self.video, self.end) - scenes.scene(self.video, self.start)
        stretches = max(ceil(extra.sum() / _PIECES_AT_ONCE), 1)
        cuts = np.linspace(0, (self.offset + self.end).max(initial=0.0) + 1, stretches + 1)
        for since, until in pairwise(cuts):
            start = np.maximum(self.start, since - self.offset)
            end = np.minimum(self.end, until - self.offset)
            rows = np.flatnonzero(start < end)
            first = scenes.scene(self.video[rows], start[rows])
            counts = scenes.scene(self.video[rows], end[rows]) - first + 1
            scene = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
            rows = np.repeat(rows, counts)
            video, offset = self.video[rows], self.offset[rows]
            scene_end = np.where(scene + 1 < scenes.counts[video], (scene + 1) * SCENE_S, np.inf)
            yield (
                rows,
                offset + np.maximum(start[rows], scene * SCENE_S),
                offset + np.minimum(end[rows], scene_end),
                scenes.byte_rate(video, scene) * self.weight[rows],
            )


def _binned(
    edges: Floats,
    begins: Floats,
    ends: Floats,
    rates: Floats,
    group: Integers | int = 0,
    groups: int = 1,
) -> Floats:
    """The integral of constant rates over each bin, by group."""
    bins = len(edges) - 1
    steps, within = np.zeros((2, groups * bins))
    for times, change in ((begins, rates), (ends, -rates)):
        times = np.clip(times, edges[0], edges[-1])
        index = np.minimum(np.searchsorted(edges, times, side="right") - 1, bins - 1)
        cell = group * bins + index
        steps += np.bincount(cell, change, len(steps))
        within += np.bincount(cell, change * (edges[index + 1] - times), len(steps))
    steps, within = steps.reshape(groups, bins), within.reshape(groups, bins)
    return np.maximum((steps.cumsum(axis=1) - steps) * np.diff(edges) + within, 0.0)
