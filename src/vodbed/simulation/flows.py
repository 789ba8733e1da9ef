"""Many streams as columns: their seconds and bytes, in total and over time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.video import SCENE_S, Video
from vodbed.simulation.merge import merged
from vodbed.simulation.trace import Floats, Integers, Rows, rows_of

_PIECES_AT_ONCE = 500_000


class Scenes:
    """Every video's stretches of constant rate, in one table."""

    def __init__(self, videos: Sequence[Video]) -> None:
        rates = [video.scene_bitrates or (video.bitrate,) for video in videos]
        self.mean_bitrates = np.array([video.bitrate for video in videos])
        self.counts = np.array([len(each) for each in rates])
        self._firsts = np.cumsum(self.counts) - self.counts
        self._rates = np.concatenate(rates) / 8
        self.vary = len(self._rates) > len(videos)
        self._before = (
            np.concatenate([np.cumsum((0.0, *each[:-1])) for each in rates]) * SCENE_S / 8
        )
        # With the videos end to end, one search finds the scene of a byte of any of them.
        sizes = np.array([video.size for video in videos])
        self._video_starts = np.cumsum(sizes) - sizes
        self._scene_starts = self._before + np.repeat(self._video_starts, self.counts)

    def scene(self, video: Integers, position: Floats) -> Integers:
        return np.minimum((position / SCENE_S).astype(np.int64), self.counts[video] - 1)

    def byte_rate(self, video: Integers, scene: Integers | int) -> Floats:
        return self._rates[self._firsts[video] + scene]

    def bytes_between(self, video: Integers, start: Floats, end: Floats) -> Floats:
        return self.bytes_before(video, end) - self.bytes_before(video, start)

    def bytes_before(self, video: Integers, position: Floats) -> Floats:
        if not self.vary:
            return position * self._rates[video]
        scene = self.scene(video, position)
        into_scene = (position - scene * SCENE_S) * self.byte_rate(video, scene)
        return self._before[self._firsts[video] + scene] + into_scene

    def position_of(self, video: Integers, size: Integers) -> Floats:
        """The position that has `size` bytes before it."""
        if not self.vary:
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

    def where(self, rows: NDArray[np.bool_] | Integers) -> Flows:
        return Flows(self.scenes, *(column[rows] for column in self._columns))

    def parts(self, rows: Integers, start: Floats, end: Floats) -> Flows:
        """Those positions of those rows."""
        return Flows(
            self.scenes, self.video[rows], start, end, self.offset[rows], self.weight[rows]
        )

    def times(self, weight: Floats | float) -> Flows:
        return replace(self, weight=self.weight * weight)

    def __add__(self, other: Flows) -> Flows:
        pairs = zip(self._columns, other._columns, strict=True)
        return Flows(self.scenes, *map(np.concatenate, pairs))

    @property
    def seconds(self) -> float:
        # With `@`, the last digits would depend on the number of cores.
        return float(((self.end - self.start) * self.weight).sum())

    @property
    def sizes(self) -> Floats:
        return self.scenes.bytes_between(self.video, self.start, self.end) * self.weight

    def seconds_by_bin(self, edges: Floats) -> Floats:
        return _binned(edges, self.offset + self.start, self.offset + self.end, self.weight)[0]

    def bytes_by_bin(self, edges: Floats) -> Floats:
        return self.bytes_by_group_and_bin(edges, np.zeros_like(self.video), 1)[0]

    def bytes_by_group_and_bin(self, edges: Floats, group: Integers, groups: int) -> Floats:
        sizes = np.zeros((groups, len(edges) - 1))
        for since, until in _stretches([self]):
            rows, begins, ends, rates = self.pieces(since, until)
            sizes += _binned(edges, begins, ends, rates, group[rows], groups)
        return sizes

    def pieces(self, since: float, until: float) -> tuple[Integers, Floats, Floats, Floats]:
        """(row, begins, ends, bytes per second) of each scene, within that stretch of time."""
        scenes = self.scenes
        start = np.maximum(self.start, since - self.offset)
        end = np.minimum(self.end, until - self.offset)
        rows = np.flatnonzero(start < end)
        if not scenes.vary:
            offset, rates = self.offset[rows], scenes.byte_rate(self.video[rows], 0)
            return rows, offset + start[rows], offset + end[rows], rates * self.weight[rows]
        first = scenes.scene(self.video[rows], start[rows])
        counts = scenes.scene(self.video[rows], end[rows]) - first + 1
        scene = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
        rows = np.repeat(rows, counts)
        video, offset = self.video[rows], self.offset[rows]
        scene_end = np.where(scene + 1 < scenes.counts[video], (scene + 1) * SCENE_S, np.inf)
        return (
            rows,
            offset + np.maximum(start[rows], scene * SCENE_S),
            offset + np.minimum(end[rows], scene_end),
            scenes.byte_rate(video, scene) * self.weight[rows],
        )

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.video, self.start, self.end, self.offset, self.weight


def peak_bps(batches: Callable[[], Iterable[Flows]]) -> float:
    """At any instant. The batches are gone through several times, and so need not be kept."""
    peak = 0.0
    for since, until in _stretches(batches()):
        steps = [_steps(*flows.pieces(since, until)[1:]) for flows in batches()]
        rate = 0.0
        for batch in merged(steps, itemgetter("time")):
            rates = np.append(rate, batch["step"]).cumsum()
            is_last = np.diff(batch["time"], append=np.inf) > 0  # of its instant
            peak, rate = max(peak, rates[1:][is_last].max(initial=0.0)), rates[-1]
    return float(round(peak * 8, 3))


def _steps(begins: Floats, ends: Floats, rates: Floats) -> Rows:
    times = np.concatenate([begins, ends]).round(6)
    order = times.argsort(kind="stable")
    return rows_of(time=times[order], step=np.concatenate([rates, -rates])[order])


def _stretches(batches: Iterable[Flows]) -> Iterable[tuple[float, float]]:
    """Of time, short enough that the scenes within one fit in memory."""
    extra, last = 0, 0.0
    for flows in batches:
        scenes, video = flows.scenes, flows.video
        if not scenes.vary:
            return [(0.0, np.inf)]
        extra += (scenes.scene(video, flows.end) - scenes.scene(video, flows.start)).sum()
        last = max(last, (flows.offset + flows.end).max(initial=0.0))
    return pairwise(np.linspace(0, last + 1, max(ceil(extra / _PIECES_AT_ONCE), 1) + 1))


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
