"""What happens in one window of batch patching, on average.

Slots last b and are empty with probability p = 1 − q. The batch at tick 0 opens the window, and
those at ticks 1 to N join it. Segment s is the video from sb to (s + 1)b.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from vodbed.models.numerics import exprel
from vodbed.models.rates import Floats, Values


def whole_slots(seconds: Values, slot: Values) -> Floats:
    ratio = np.asarray(seconds) / np.where(np.asarray(slot) > 0, slot, np.inf)
    return np.maximum(np.floor(ratio + 1e-9), 0)


@dataclass(frozen=True)
class Window:
    """Expected values over one window, in slots."""

    load: Values  # λb
    slots: Values  # N

    @cached_property
    def p(self) -> Values:
        return np.exp(-self.load)

    @cached_property
    def q(self) -> Values:
        return -np.expm1(-self.load)

    @property
    def ticks(self) -> Values:
        """The sum of the ticks k of the non-empty batches."""
        return self.q * self.slots * (self.slots + 1) / 2

    @property
    def last(self) -> Values:
        """The tick of the last non-empty batch."""
        return self.slots - self._powers(self.slots)

    @property
    def gaps(self) -> Values:
        """The empty slots before the last non-empty one."""
        return self.last - self.slots * self.q

    @property
    def lapsed(self) -> Values:
        """The segments fetched under leases: q Σ (N − m + 1) p^⌊m/2⌋ for m from 1 to N."""
        slots = self.slots
        even = self._falling(slots + 1, np.floor(slots / 2))
        odd = self._falling(slots, np.maximum(np.floor((slots - 1) / 2), 0))
        return self.q * slots + even + odd

    @property
    def leased(self) -> Values:
        """Segments × slots under lease, when batch k leases segment s until tick k + s + 1."""
        return np.vectorize(_leased, otypes=[float])(self.load, self.slots)

    @property
    def squared_gaps(self) -> Values:
        """The sum over non-empty batches of the square of the empty run before each."""
        return np.vectorize(_squared_gaps, otypes=[float])(self.load, self.slots)

    def _powers(self, count: Values) -> Values:
        """Σ p^j for j from 1 to `count`."""
        return self.p * count * exprel(-count * self.load) / exprel(-self.load)

    def _falling(self, first: Values, count: Values) -> Values:
        """q Σ (first − 2j) p^j for j from 1 to `count`."""
        return (self.q * first - 2) * self._powers(count) + 2 * count * self.p ** (count + 1)


@lru_cache(maxsize=4096)
def _leased(load: float, slots: float) -> float:
    # At any tick, segment s is under lease unless a run of slots was empty. As the ticks pass, that
    # run grows from one slot to its longest, stays so, and shrinks again.
    segment = np.arange(1, int(slots) + 1)
    batches, lease = int(slots) - segment + 1, segment + 1
    longest = np.minimum(batches, lease)
    busy = -np.expm1(-load * np.arange(int(slots) + 1))
    return float(
        np.sum(2 * busy.cumsum()[longest - 1] + (abs(batches - lease) + 1) * busy[longest])
    )


@lru_cache(maxsize=4096)
def _squared_gaps(load: float, slots: float) -> float:
    gap = np.arange(1, slots)
    return float(-np.expm1(-load) * np.sum((2 * gap - 1) * (slots - gap) * np.exp(-load * gap)))
