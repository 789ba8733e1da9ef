"""How often each video is requested at each moment of a random workload.

Flash crowds and shifts of popularity cut time into periods. Within one, only the daily cycle
changes the rate.
"""

from math import ceil, pi

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import RandomWorkload
from vodbed.workload.requests import Floats

MAX_PERIODS_TIMES_VIDEOS = 10_000_000


class Intensity:
    def __init__(self, workload: RandomWorkload, videos: int) -> None:
        self._workload = workload
        edges = _period_edges(workload, videos)
        self.starts, self.lengths = edges[:-1], np.diff(edges)
        middles = self.starts + self.lengths / 2

        self._factors = np.ones((len(middles), videos))
        for crowd in workload.flash_crowds:
            during = (crowd.start <= middles) & (middles < crowd.start + crowd.duration)
            self._factors[during, slice(None) if crowd.video is None else crowd.video] *= (
                crowd.factor
            )

        places = np.zeros(len(middles), np.int64)
        if shift := workload.shift:
            places = (middles // shift.every).astype(np.int64) * (shift.by % videos)
        self._share_taken = (np.arange(videos) - places[:, None]) % videos

    def shares(self, popularity: tuple[float, ...]) -> Floats:
        """By period and video: the multiple of a proxy's base rate, before the daily cycle."""
        return np.array(popularity)[self._share_taken] * self._factors

    @property
    def daily_peak(self) -> float:
        return 1 + abs(self._workload.daily.swing) if self._workload.daily else 1.0

    def daily(self, time: Floats) -> Floats:
        if not (cycle := self._workload.daily):
            return np.ones(len(time))
        return 1 + cycle.swing * np.cos(2 * pi * (time - cycle.peak) / cycle.period)

    def mean_rates(self) -> Floats:
        """By proxy and video, over the whole workload."""
        workload = self._workload
        weights = self.lengths
        if cycle := workload.daily:
            # The mean of a cosine over an interval is its middle value times a sinc.
            swing = self.daily(self.starts + self.lengths / 2) - 1
            weights = weights * (1 + swing * np.sinc(self.lengths / cycle.period))
        weights = weights / workload.duration
        means = {
            popularity: (weights[:, None] * self.shares(popularity)).sum(axis=0)
            for popularity in {demand.popularity for demand in workload.demands}
        }
        return np.array([demand.rate * means[demand.popularity] for demand in workload.demands])


def _period_edges(workload: RandomWorkload, videos: int) -> Floats:
    edges = [0.0, workload.duration]
    for crowd in workload.flash_crowds:
        edges += [crowd.start, crowd.start + crowd.duration]
    shifts = workload.duration / workload.shift.every if workload.shift else 0
    if (shifts + len(edges)) * videos > MAX_PERIODS_TIMES_VIDEOS:
        raise InputError(
            f"workload: popularity changes {shifts + len(edges) - 2:,.0f} times, and the limit "
            f"for {videos:,} videos is {MAX_PERIODS_TIMES_VIDEOS // videos:,}. Shift it less "
            "often, or shorten the duration."
        )
    if workload.shift:
        edges.extend(np.arange(ceil(shifts)) * workload.shift.every)
    return np.unique(np.clip(edges, 0, workload.duration))
