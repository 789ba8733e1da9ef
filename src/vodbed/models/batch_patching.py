"""Batch patching: Verscheure's OBP and three scenarios, Qin's BPC and ABPC.

Slots last b and are empty with probability p = 1 − q. A regular stream takes the next N batches,
and regular streams are renewal points. N ≤ (T − b)/b, so every patch is made of whole segments and
the formulas hold whether or not the video's length T is a multiple of b. A slot of 0 is unicast.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from vodbed.experiment import Cost
from vodbed.models.local import LocalModel
from vodbed.models.rates import Floats, Rates, Values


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
        return self.slots - self.powers(self.slots)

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

    def powers(self, count: Values) -> Values:
        """Σ p^j for j from 1 to `count`."""
        return self.p * count * exprel(-count * self.load) / exprel(-self.load)

    def _falling(self, first: Values, count: Values) -> Values:
        """q Σ (first − 2j) p^j for j from 1 to `count`."""
        return (self.q * first - 2) * self.powers(count) + 2 * count * self.p ** (count + 1)


@dataclass(frozen=True)
class BatchPatching(LocalModel):
    restarted: bool = False  # the grid starts again at each request that opens a window

    @abstractmethod
    def patches(self, window: Window) -> Values:
        """Segments fetched beside the regular stream, per window."""

    @abstractmethod
    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        """Streams on the client LAN, given regular streams per second."""

    def cycles(self, rate: Values, slot: Values, window: Window) -> Values:
        """Regular streams per second."""
        if self.restarted:
            return rate / (1 + window.load * (window.slots + 1))
        batches = rate * exprel(-window.load)
        return batches / (1 + batches * slot * window.slots)

    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        window = Window(rate * head, whole_slots(span, head))
        cycles = self.cycles(rate, head, window)
        regular = length - head if self.caches_head else length
        origin = cycles * (regular + head * self.patches(window))
        return Rates.over_unicast(origin, self.client(length, rate, head, window, cycles))

    def fit_span(self, length: Floats, head: Floats, span: Values) -> Floats:
        return np.round(head * whole_slots(np.minimum(span, length - head), head), 9)

    def best_span(self, length: Floats, rate: Floats, head: Floats, cost: Cost) -> Floats:
        # A cycle's cost is convex in N and its duration linear, so their ratio has one valley.
        low, high = np.zeros_like(head), whole_slots(length - head, head)
        while (low < high).any():
            middle = (low + high) // 2
            here, after = (
                self.rates(length, rate, head, slots * head).price(cost)
                for slots in (middle, middle + 1)
            )
            falling = (after < here) & (middle < high)
            low, high = np.where(falling, middle + 1, low), np.where(falling, high, middle)
        return self.fit_span(length, head, low * head)


class OBP(BatchPatching):
    caches_head = False

    def patches(self, window: Window) -> Values:
        return window.ticks

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        return cycles * (length + slot * window.ticks)


class PrefixBatch(BatchPatching):
    def patches(self, window: Window) -> Values:
        return window.ticks

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        return rate * slot + cycles * (length - slot + slot * window.ticks)


class PatchCache(BatchPatching):
    holds = True

    def patches(self, window: Window) -> Values:
        return window.lapsed

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        own_patches = window.load * window.slots * (window.slots + 1) / 2
        return rate * slot + cycles * (length - slot + slot * own_patches)

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        return span


class RingCache(BatchPatching):
    holds = True

    def patches(self, window: Window) -> Values:
        return window.gaps

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        return rate * length

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        return length


class BPC(OBP):
    holds = True

    def patches(self, window: Window) -> Values:
        return window.last

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        return span


class ABPC(BatchPatching):
    caches_head = False
    holds = True

    def patches(self, window: Window) -> Values:
        return window.gaps

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        first_segments = window.load * window.slots
        return cycles * (length + slot * (first_segments + window.ticks - window.q * window.slots))

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        return span
