"""Xu et al., equations 1, 3, 4, 5 and 7. The prefix is their V + U."""

from math import expm1

import numpy as np

from vodbed.models.printed.values import Printed
from vodbed.models.rates import Values


def sbatch(length: float, rate: float, prefix: float) -> Printed:
    origin = rate * (length - prefix) / (1 + prefix * rate)
    return Printed(origin, rate * length, origin)


def upatch(
    length: float, rate: float, prefix: float, threshold: float, all_videos_rate: float
) -> Printed:
    """The λ of the denominator lacks its subscript, which makes it the rate of all videos."""
    if threshold < prefix:
        return Printed()
    patches = rate * (threshold - prefix) ** 2 / 2
    origin = rate * (patches + length - prefix) / (1 + all_videos_rate * threshold)
    return Printed(origin, rate * length, origin)


def mpatch(length: float, rate: float, prefix: Values, threshold: Values) -> Printed:
    """Viewers who come after the prefix are not charged for it."""
    cycles = rate / (1 + rate * threshold)
    within = rate * np.minimum(threshold, prefix) ** 2 / 2
    beyond = rate * np.maximum(threshold - prefix, 0) ** 2 / 2
    origin = cycles * (length - prefix + beyond)
    return Printed(origin, cycles * (length + within + beyond), origin)


def segmented_batch(length: float, rate: float, slot: float, window: float) -> Printed:
    """The last term of the numerator lacks a factor of 2, and the cached part is still fetched."""
    busy = -expm1(-rate * slot)
    numerator = busy * window**2 + busy * slot * window + slot * length
    return Printed(numerator / (2 * slot * window + 2 * slot**2 / busy))
