"""How far one run's mean rate may be from the long-run rate, from its rates in equal bins.

Two things put it off. One is chance, which shows in the spread of the means of batches of bins.
Streams span neighbouring batches, so the variance is raised by the most that this can correlate
them. The other is that busy batching is periodic, and a window that ends within a cycle counts too
much or too little of it. Batches can be equal and yet all off in this way, and so can repeats.
"""

from math import sqrt

import numpy as np
from scipy.special import stdtrit

from vodbed.simulation.trace import Floats

BINS = 64  # in a batch


def half_width(rates: Floats, video_lengths: float) -> float:
    """Of the 95% interval. The bins last that many video lengths in all."""
    batches = rates.reshape(-1, BINS)
    means, count = batches.mean(axis=1), len(batches)
    # Of neighbouring batches, when Poisson requests each get a stream of one video length.
    correlation = 1 / (6 * video_lengths / count - 2)
    inflation = (1 + 2 * correlation * (count - 1) / count) / (1 - 2 * correlation / count)
    by_chance = stdtrit(count - 1, 0.975) * sqrt(means.var(ddof=1) * inflation / count)
    by_phase = np.ptp((batches - means[:, None]).cumsum(axis=1), axis=1).max() / len(rates)
    return float(max(by_chance, by_phase))


def tapered_mean(values: Floats) -> float:
    """Weighted by a Hann window: noisier than the plain mean, but all but blind to cut cycles.

    With n cycles in the window, its error from them is 1/(n² − 1) of the plain mean's. So the
    difference of the two, averaged over repeats, measures the error that repeats share.
    """
    middles = (np.arange(len(values)) + 0.5) / len(values)
    return float(np.average(values, weights=np.sin(np.pi * middles) ** 2))
