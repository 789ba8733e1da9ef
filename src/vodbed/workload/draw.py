"""From an experiment's workload to its requests: Poisson arrivals, or the rows of a log."""

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Demand, Experiment, LoggedWorkload, RandomWorkload
from vodbed.workload.intensity import Intensity
from vodbed.workload.interaction import add_interaction
from vodbed.workload.requests import (
    MAX_REQUESTS,
    Drawn,
    Events,
    Floats,
    Ints,
    in_time_order,
    to_microseconds,
)

_ARRIVALS, _INTERACTION = range(2)  # what a stream of random numbers is for


def draw(experiment: Experiment, repeat: int = 1) -> Drawn:
    """The same seed and repeat give the same requests. A log gives the same in every repeat."""
    workload = experiment.workload
    if isinstance(workload, LoggedWorkload):
        from vodbed.workload.log.read import read_log  # pandas is slow to import

        return read_log(workload, experiment.topology, experiment.videos)

    intensity = Intensity(workload, len(experiment.videos))
    rates = intensity.mean_rates()
    expected = rates.sum() * workload.duration
    if not expected <= MAX_REQUESTS:
        raise InputError(
            f"workload: about {expected:,.0f} requests would be drawn, and the limit is "
            f"{MAX_REQUESTS:,}. Lower the rate or the duration; `vodbed model` has no such limit."
        )
    events = draw_arrivals(workload, intensity, experiment.seed, repeat)
    if workload.interaction:
        lengths = np.array([video.duration for video in experiment.videos])
        random = _random_stream(experiment.seed, repeat, _INTERACTION)
        events = add_interaction(events, workload.interaction, lengths, workload.duration, random)
    return Drawn(in_time_order(events), workload.duration, rates)


def mean_rates(experiment: Experiment) -> Floats:
    """Plays per second by proxy and video: expected if the workload is random, else observed."""
    if isinstance(experiment.workload, LoggedWorkload):
        return draw(experiment).rates
    return Intensity(experiment.workload, len(experiment.videos)).mean_rates()


def draw_arrivals(workload: RandomWorkload, intensity: Intensity, seed: int, repeat: int) -> Events:
    """Each proxy has its own random stream, so changing one leaves the rest alone."""
    drawn = [
        _at_proxy(demand, intensity, _random_stream(seed, repeat, _ARRIVALS, proxy))
        for proxy, demand in enumerate(workload.demands)
    ]
    times, videos = zip(*drawn, strict=True)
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


def _random_stream(seed: int, repeat: int, purpose: int, proxy: int = 0) -> np.random.RandomState:
    """The same on any machine: NumPy freezes the output of RandomState, but not of Generator."""
    sequence = np.random.SeedSequence(seed, spawn_key=(repeat, purpose, proxy))
    return np.random.RandomState(sequence.generate_state(4))
