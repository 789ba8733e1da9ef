"""Verscheure et al., section III. The stray r in the rate of scenario 2 is left out."""

from math import exp, expm1

import numpy as np

from vodbed.models.printed.values import MINUTE, Printed


def obp(length: float, rate: float, slot: float, window: float) -> Printed:
    """Equation 1."""
    busy = -expm1(-rate * slot)
    numerator = busy * window**2 + busy * slot * window + 2 * slot * length
    return Printed(numerator / (2 * slot * window + 2 * slot**2 / busy))


def prefix_batch(length: float, rate: float, slot: float, window: float) -> Printed:
    return obp(length - slot, rate, slot, window)


def patch_cache(length: float, rate: float, slot: float, window: float) -> Printed:
    """Equations 3 and 4. The second sum of equation 3 runs to ⌊1/2⌋, so it is empty."""
    p, slots = exp(-rate * slot), round(window / slot)
    i = np.arange(1, slots + 1)
    patches = slot * np.sum(i * (1 - p) * p ** (i - 0.5))
    cached = slot + slot * ((slots - 1) * (1 - p) + np.sum((1 - p) ** i * p ** (slots - i)))
    origin = (patches + length - slot) / (slot * (1 + _batches(slots, p)))
    return Printed(float(origin), cached=float(cached))


def ring_cache(length: float, rate: float, slot: float, window: float) -> Printed:
    """Section III-D. Its rate is really a duration, and is taken in minutes."""
    p, slots = exp(-rate * slot), round(window / slot)
    i = np.arange(1, slots + 1)
    patches = slot * (1 - p) * p * np.sum(np.cumsum(i * p ** (i - 1)))
    ring = slot * np.sum(i * (1 - p) * p ** (slots - i))
    streams = (length - slot) / MINUTE / (_batches(slots, p) + 1)
    terms = int(streams + 1e-9)
    origin = terms * (patches + length - slot) - ring * terms * (terms - 1) / 2
    return Printed(float(origin / MINUTE), cached=float(ring * streams))


def _batches(slots: int, p: float) -> float:
    """Their n, with P(1 − P) where P/(1 − P) is meant."""
    return slots + p * (1 - p)
