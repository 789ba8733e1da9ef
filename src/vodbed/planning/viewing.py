"""How much of each video is really watched, and what that does to the cost of a prefix.

Each video is cut into equal parts. `first` is the share of its viewers who play a part before any
pause or seek, and so are served by the scheme. `later` is how often the mean viewer plays it after
one, by unicast.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vodbed.domain.experiment import Cost, Experiment, Interaction, RandomWorkload
from vodbed.models.rates import Floats, Indices, Rates, Values
from vodbed.planning.demand import habits_of
from vodbed.workload.interaction import still_watching
from vodbed.workload.requests import has_stops

if TYPE_CHECKING:
    import pandas as pd

_PARTS = 200
_CASES_AT_ONCE = 2000


@dataclass(frozen=True)
class Viewing:
    lengths: Floats
    first: Floats  # by video and part
    later: Floats

    @property
    def watched(self) -> Floats:
        """By video: the seconds that the mean viewer plays, over its length."""
        return (self.first + self.later).mean(axis=1)

    def merged(self, classes: Indices, weights: Floats, lengths: Floats) -> Viewing:
        """For a catalogue with one video for each class."""
        members = (classes == np.arange(len(lengths))[:, None]) * (weights + 1e-300)
        members /= members.sum(axis=1, keepdims=True)
        return Viewing(lengths, members @ self.first, members @ self.later)

    def costs(
        self,
        whole: Rates,
        cost: Cost,
        videos: Indices,
        rates: Floats,
        prefixes: Floats,
        spans: Floats | None,
    ) -> Floats:
        """What is left of each case's cost, given its traffic if all viewers watched to the end."""
        total = np.zeros(len(videos))
        places = (cost.server, whole.tree, prefixes), (cost.client, whole.client, 0 * prefixes)
        for price, streams, start in places:
            for first in range(0, len(videos), _CASES_AT_ONCE):
                at = slice(first, first + _CASES_AT_ONCE)
                shared = None if spans is None else spans[at, None]
                left, unicasts = self._beyond(videos[at], rates[at], start[at], shared)
                total[at] += price * (np.ravel(streams)[at] * left + unicasts)
        return total

    def _beyond(
        self, videos: Indices, rates: Floats, starts: Floats, spans: Floats | None
    ) -> tuple[Floats, Floats]:
        """From those positions on: the share of a scheme's traffic that is left, and the unicasts.

        If requests within a span s share a stream, a position that is wanted at rate r is sent at
        rate r / (1 + r s). That is exact for unicast, whose span is 0, and an estimate otherwise.
        With `spans` None the span is the position itself, as in perfect merging.
        """
        width = self.lengths[videos, None] / _PARTS
        ends = width * np.arange(1, _PARTS + 1)
        seconds = np.clip(ends - starts[:, None], 0, width)
        sharing = rates[:, None] * (ends - width / 2 if spans is None else spans)
        first = self.first[videos]
        left = (seconds * first / (1 + sharing * first)).sum(axis=1)
        whole = (seconds / (1 + sharing)).sum(axis=1)
        return left / np.maximum(whole, 1e-300), rates * (seconds * self.later[videos]).sum(axis=1)


def viewing_of(experiment: Experiment, requests: pd.DataFrame | None) -> Viewing | None:
    """None if all viewers watch from start to end, or if a log's requests are not to be known."""
    lengths = np.array([video.duration for video in experiment.videos])
    if isinstance(experiment.workload, RandomWorkload):
        habits = habits_of(experiment.workload)
        return _expected(habits, lengths) if habits else None
    return _logged(requests, lengths) if requests is not None and has_stops(requests) else None


def _expected(habits: Interaction, lengths: Floats) -> Viewing:
    width = lengths / _PARTS
    edges = width[:, None] * np.arange(_PARTS + 1)
    staying = still_watching(habits, edges, lengths[:, None])
    unsought = staying * np.exp(-habits.seek_rate * edges)
    first = unsought * np.exp(-habits.pause_rate * edges)
    # The plays of each position that come of one seek to anywhere, until the next seek.
    sought = np.zeros_like(edges)
    for part in range(_PARTS):
        stays = np.divide(
            staying[:, part + 1], staying[:, part], np.zeros_like(width), where=staying[:, part] > 0
        ) * np.exp(-habits.seek_rate * width)
        sought[:, part + 1] = sought[:, part] * stays + _log_mean(1.0, stays) / _PARTS
    first, unsought = (_log_mean(each[:, :-1], each[:, 1:]) for each in (first, unsought))
    sought = (sought[:, :-1] + sought[:, 1:]) / 2
    to_first, to_next = (habits.seek_rate * width * each.sum(axis=1) for each in (unsought, sought))
    seeks = to_first / np.maximum(1 - to_next, 1 / _PARTS**2)
    return Viewing(lengths, first, unsought - first + seeks[:, None] * sought)


def _log_mean(start: Values, end: Floats) -> Floats:
    """The mean of an exponential decay between those values."""
    with np.errstate(all="ignore"):
        mean = (start - end) / np.log(start / end)
    return np.where((end > 0) & (end < 0.999 * start), mean, (start + end) / 2)


def _logged(requests: pd.DataFrame, lengths: Floats) -> Viewing:
    stretches = []  # video, whether it is a first one, start, end
    playing: dict[int, tuple[float, list[float]]] = {}  # by viewer: its offset and its stretch
    paused: dict[int, float] = {}
    columns = (
        requests[name].tolist() for name in ("time", "video", "viewer", "action", "position")
    )
    for time, video, viewer, action, position in zip(*columns, strict=True):
        if action != "resume" and viewer in playing:
            offset, stretch = playing.pop(viewer)
            if time - offset < stretch[3]:
                stretch[3] = paused[viewer] = time - offset
        if action == "pause" or (action != "play" and viewer not in paused):
            continue
        reached = paused.pop(viewer, 0.0)
        if action != "leave":
            start = reached if action == "resume" else position
            stretches.append([video, action == "play" and not start, start, lengths[video]])
            playing[viewer] = time - start, stretches[-1]
    videos, is_first, starts, ends = np.array(stretches, float).reshape(-1, 4).T
    rows = videos.astype(np.intp)
    steps = np.zeros((2, len(lengths), _PARTS + 2))
    for positions, sign in (starts, 1), (ends, -1):
        part, into = np.divmod(np.minimum(positions / lengths[rows], 1) * _PARTS, 1)
        for place, share in (part, 1 - into), (part + 1, into):
            np.add.at(steps, (is_first.astype(np.intp), rows, place.astype(np.intp)), sign * share)
    plays = np.bincount(requests["video"][requests["action"] == "play"], minlength=len(lengths))
    later, first = np.maximum(steps.cumsum(axis=2)[..., :_PARTS], 0) / np.maximum(plays, 1)[:, None]
    return Viewing(lengths, first, later)
