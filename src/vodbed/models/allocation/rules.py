"""Allocators that follow a rule of thumb rather than a cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.rates import Floats


@dataclass(frozen=True)
class SharedCache:
    """One cache and the videos that compete for it. The floors must fit."""

    lengths: Floats
    rates: Floats  # requests per second
    floors: Floats  # the least prefix of each
    grain: float
    capacity: float
    space: Callable[[Floats], Floats]  # the bytes that each video needs, given its prefix

    def fits(self, prefixes: Floats) -> bool:
        return bool(self.space(prefixes).sum() <= self.capacity + SPARE_BYTES)

    def in_grains(self, prefixes: Floats, floors: Floats) -> Floats:
        """Round down to the floor plus whole grains, or to the whole video."""
        grains = np.floor(np.maximum(prefixes - floors, 0) / self.grain + 1e-9)
        rounded = np.round(floors + grains * self.grain, 6)
        return np.where(np.maximum(prefixes, rounded) >= self.lengths, self.lengths, rounded)


def whole_videos(cache: SharedCache) -> Floats:
    """Most requested first, passing over any that no longer fits."""
    return _grant(cache, cache.floors, cache.lengths)


def proportional(cache: SharedCache) -> Floats:
    """Beyond its floor, each video gets bytes in proportion to its size times its popularity."""

    def prefixes(level: float) -> Floats:
        return cache.in_grains(cache.floors + level * cache.rates * cache.lengths, cache.floors)

    return _largest_that_fits(cache, prefixes)


def trimming(cache: SharedCache) -> Floats:
    """Verscheure's: from whole videos, cut each in inverse proportion to size times popularity.

    A video that is requested keeps one grain, if there is room for that.
    """
    value = cache.rates * cache.space(cache.lengths)
    wanted = value > 0
    floors = np.maximum(cache.floors, np.minimum(cache.grain, cache.lengths) * wanted)
    if not cache.fits(floors):
        floors = cache.floors

    def prefixes(level: float) -> Floats:
        cut = np.where(wanted, 1 / (level * np.where(wanted, value, 1)), np.inf)
        return cache.in_grains(cache.lengths - cut, floors)

    return _largest_that_fits(cache, prefixes)


RULES = {"whole-videos": whole_videos, "proportional": proportional, "trimming": trimming}


def _largest_that_fits(cache: SharedCache, prefixes: Callable[[float], Floats]) -> Floats:
    low, high = 1e-60, 1e60
    if cache.fits(prefixes(high)):
        return prefixes(high)
    for _ in range(50):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if cache.fits(prefixes(middle)) else (low, middle)
    # Videos of equal rank all reach their next grain at once, and only some may have it.
    return _grant(cache, prefixes(low), prefixes(high))


def _grant(cache: SharedCache, prefixes: Floats, targets: Floats) -> Floats:
    granted, space = prefixes.copy(), cache.space(prefixes)
    extra = cache.space(targets) - space
    room = cache.capacity + SPARE_BYTES - space.sum()
    for video in np.argsort(-cache.rates, kind="stable"):
        if cache.rates[video] > 0 and extra[video] <= room:
            granted[video] = targets[video]
            room -= extra[video]
    return granted
