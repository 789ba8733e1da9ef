"""Poisson arrivals. Each proxy has its own random stream, so changing one leaves the rest alone."""

from __future__ import annotations

import numpy as np

from vodbed.experiment import Demand, RandomWorkload
from vodbed.workload.chance import Purpose, random_stream
from vodbed.workload.intensity import Intensity
from vodbed.workload.requests import Events, Floats, Ints, to_microseconds


def draw_arrivals(workload: RandomWorkload, intensity: Intensity, seed: int, repeat: int) -> Events:
    times, videos = zip(
        *(
            _at_proxy(demand, intensity, random_stream(seed, repeat, Purpose.ARRIVALS, proxy))
            for proxy, demand in enumerate(workload.demands)
        ),
        strict=True,
    )
    proxies = np.repeat(np.arange(len(times)), [len(each) for each in times])
    return Events.plays(np.concatenate(times), proxies, np.concatenate(videos))


def _at_proxy(
    demand: Demand, intensity: Intensity, random: np.random.RandomState
) -> tuple[Floats, Ints]:
    """Draw as if the daily cycle stood at its peak, then thin to what it is at each time."""
    weights = intensity.shares(demand.popularity) * intensity.lengths[:, None]
    cumulative = weights.cumsum()
    count = random.poisson(demand.rate * intensity.daily_peak * cumulative[-1])
    which, when, thinning = random.random_sample((3, count))
    cell = np.searchsorted(cumulative, which * cumulative[-1], side="right")
    period, video = np.divmod(cell, weights.shape[1])
    time = intensity.starts[period] + when * intensity.lengths[period]
    kept = thinning * intensity.daily_peak < intensity.daily(time)
    return to_microseconds(time[kept]), video[kept]
