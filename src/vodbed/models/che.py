"""Che's approximation of an LRU cache.

A segment is taken to stay for a fixed time τ after each request. One that is asked for at rate r is
then cached with probability 1 − exp(−r τ), and τ is the time at which these add up to a full cache.
It is also about how long an empty cache takes to fill, whatever its policy.
"""

from math import exp, inf, log

import numpy as np

from vodbed.models.rates import Floats


def characteristic_time(rates: Floats, sizes: Floats, capacity: float) -> float:
    """τ, which is infinite if every segment that is ever asked for fits."""
    sizes, rates = sizes[rates > 0], rates[rates > 0]
    if sizes.sum() <= capacity * (1 + 1e-9):
        return inf
    if capacity <= 0:
        return 0.0

    def excess(log_time: float) -> float:
        return float(-np.expm1(-rates * exp(log_time)) @ sizes) - capacity

    from scipy.optimize import brentq  # slow to import, and `vodbed check` never gets here

    shortest = log(capacity) - log(rates @ sizes) - 1  # not even a miss at each request fills it
    longest = min(log(50) - log(rates.min()), 600)
    return exp(brentq(excess, shortest, longest)) if excess(longest) > 0 else inf


def miss_chances(rates: Floats, time: float) -> Floats:
    """Also the chance that each segment is not in the cache."""
    return np.exp(-rates * time) if time < inf else (rates == 0) * 1.0
