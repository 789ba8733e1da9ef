"""How many requests a workload makes."""

from vodbed.domain.experiment import Experiment, RandomWorkload
from vodbed.workload.draw import draw, draw_arrivals
from vodbed.workload.intensity import Intensity
from vodbed.workload.requests import MAX_REQUESTS


def count_requests(experiment: Experiment) -> int:
    """In the first repeat. Plain arrivals are counted without making their table."""
    workload = experiment.workload
    if isinstance(workload, RandomWorkload) and not workload.interaction:
        intensity = Intensity(workload, len(experiment.videos))
        if intensity.mean_rates().sum() * workload.duration <= MAX_REQUESTS:
            return len(draw_arrivals(workload, intensity, experiment.seed, 1).time)
    return len(draw(experiment).requests)
