"""Allocators that follow a rule of thumb rather than a cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.rates import Floats


@dataclass(frozen=True)
class Shelf:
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


def whole_videos(shelf: Shelf) -> Floats:
    """Most requested first, passing over any that no longer fits."""
    return _grant(shelf, shelf.floors, shelf.lengths, shelf.rates)


def proportional(shelf: Shelf) -> Floats:
    """Beyond its floor, each video gets bytes in proportion to its size times its popularity."""

    def prefixes(level: float) -> Floats:
        return shelf.in_grains(shelf.floors + level * shelf.rates * shelf.lengths, shelf.floors)

    return _largest_that_fits(shelf, prefixes)


def trimming(shelf: Shelf) -> Floats:
    """Verscheure's: from whole videos, cut each in inverse proportion to size times popularity.

    A video that is requested keeps one grain, if there is room for that.
    """
    value = shelf.rates * shelf.space(shelf.lengths)
    wanted = value > 0
    floors = np.maximum(shelf.floors, np.minimum(shelf.grain, shelf.lengths) * wanted)
    if not shelf.fits(floors):
        floors = shelf.floors

    def prefixes(level: float) -> Floats:
        cut = np.where(wanted, 1 / (level * np.where(wanted, value, 1)), np.inf)
        return shelf.in_grains(shelf.lengths - cut, floors)

    return _largest_that_fits(shelf, prefixes)


RULES = {"whole-videos": whole_videos, "proportional": proportional, "trimming": trimming}


def _largest_that_fits(shelf: Shelf, prefixes: Callable[[float], Floats]) -> Floats:
    low, high = 1e-60, 1e60
    if shelf.fits(prefixes(high)):
        return prefixes(high)
    for _ in range(50):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if shelf.fits(prefixes(middle)) else (low, middle)
    # Videos of equal rank all reach their next grain at once, and only some may have it.
    return _grant(shelf, prefixes(low), prefixes(high), shelf.rates)


def _grant(shelf: Shelf, prefixes: Floats, wishes: Floats, priority: Floats) -> Floats:
    granted, space = prefixes.copy(), shelf.space(prefixes)
    extra = shelf.space(wishes) - space
    room = shelf.capacity + SPARE_BYTES - space.sum()
    for video in np.argsort(-priority, kind="stable"):
        if priority[video] > 0 and extra[video] <= room:
            granted[video] = wishes[video]
            room -= extra[video]
    return granted
