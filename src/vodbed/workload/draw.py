"""From an experiment's workload to its requests."""

from __future__ import annotations

import numpy as np

from vodbed.errors import InputError
from vodbed.experiment import Experiment, LoggedWorkload
from vodbed.workload.arrivals import draw_arrivals
from vodbed.workload.chance import Purpose, random_stream
from vodbed.workload.intensity import Intensity
from vodbed.workload.interaction import add_interaction
from vodbed.workload.log.read import read_log
from vodbed.workload.requests import MAX_REQUESTS, Drawn, Floats, in_time_order

__all__ = ["Drawn", "draw", "mean_rates"]


def draw(experiment: Experiment, repeat: int = 1) -> Drawn:
    """The same seed and repeat give the same requests. A log gives the same in every repeat."""
    workload = experiment.workload
    if isinstance(workload, LoggedWorkload):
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
        random = random_stream(experiment.seed, repeat, Purpose.INTERACTION)
        events = add_interaction(events, workload.interaction, lengths, workload.duration, random)
    return Drawn(in_time_order(events), workload.duration, rates)


def mean_rates(experiment: Experiment) -> Floats:
    """Plays per second by proxy and video: expected if the workload is random, else observed."""
    if isinstance(experiment.workload, LoggedWorkload):
        return draw(experiment).rates
    return Intensity(experiment.workload, len(experiment.videos)).mean_rates()
