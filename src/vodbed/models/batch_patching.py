"""Batch patching: Verscheure's OBP and three scenarios, Qin's BPC and ABPC.

Regular streams are renewal points. The window is N ≤ (T − b)/b slots, so every patch is made of
whole segments and the formulas hold whether or not the video's length T is a multiple of the slot
b. With a slot of 0 they give unicast.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.local import LocalModel
from vodbed.models.numerics import exprel
from vodbed.models.rates import Floats, Rates, Values
from vodbed.models.window import Window, whole_slots


@dataclass(frozen=True)
class BatchPatching(LocalModel):
    restarted: bool = False  # the grid starts again at each request that opens a window
    no_room: bool = False  # with no room beyond the prefix: the most that the scheme can cost

    @abstractmethod
    def patches(self, window: Window) -> Values:
        """Segments fetched beside the regular stream, per window."""

    def refetched(self, window: Window) -> Values:
        """`patches`, when none of them can be kept."""
        return window.ticks

    @abstractmethod
    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        """Streams on the client LAN, given regular streams per second."""

    def kept(self, length: Values, slot: Values, window: Window) -> Values:
        """Seconds of video beyond the prefix, times the seconds that each is kept, per window."""
        return 0.0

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
        patches = self.refetched(window) if self.no_room else self.patches(window)
        origin = cycles * (regular + head * patches)
        return Rates.over_unicast(origin, self.client(length, rate, head, window, cycles))

    def mean_wait(self, rate: Floats, head: Floats, span: Floats) -> Floats:
        if self.caches_head:
            return np.zeros_like(head)
        # A request that restarts the grid waits a whole slot, and the others half of one.
        restarts = self.restarted / (1 + rate * head * (whole_slots(span, head) + 1))
        return head * (1 + restarts) / 2

    def mean_held(self, length: Floats, rate: Floats, head: Floats, span: Floats) -> Floats:
        window = Window(rate * head, whole_slots(span, head))
        return np.asarray(self.cycles(rate, head, window) * self.kept(length, head, window))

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

    def refetched(self, window: Window) -> Values:
        """Each viewer's own patch."""
        return window.load * window.slots * (window.slots + 1) / 2

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        return rate * slot + cycles * (length - slot + slot * self.refetched(window))

    def kept(self, length: Values, slot: Values, window: Window) -> Values:
        return slot**2 * window.leased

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

    def kept(self, length: Values, slot: Values, window: Window) -> Values:
        # A segment that has left the ring and is fetched again was away for the gap.
        return (length - slot) * slot * (window.last + 1) - slot**2 * window.squared_gaps

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        return np.where(head > 0, length - head, 0.0)

    def reserve(self, length: Floats, rate: Floats, head: Floats, span: Floats) -> Floats:
        """The mean size of the rings, as Verscheure counts: their worst case is the whole video."""
        window = Window(rate * head, whole_slots(span, head))
        ring = head * window.last + np.minimum(head, length - head)
        return np.asarray(self.cycles(rate, head, window) * length * ring)


class BPC(OBP):
    holds = True

    def patches(self, window: Window) -> Values:
        return window.last

    def kept(self, length: Values, slot: Values, window: Window) -> Values:
        return slot**2 * window.last * window.slots

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        """A late patch keeps its space until tick 3N, so up to three windows overlap."""
        return np.where(span > head, np.maximum(2 * span, 3 * (span - head)), span)


class ABPC(BPC):
    def mean_wait(self, rate: Floats, head: Floats, span: Floats) -> Floats:
        """Only the batch that opens a window waits."""
        load, slots = rate * head, whole_slots(span, head)
        if self.restarted:
            return head * (1 + load / 2) / (1 + load * (slots + 1))
        return head / 2 / (1 - np.expm1(-load) * slots)

    def patches(self, window: Window) -> Values:
        return window.gaps

    def refetched(self, window: Window) -> Values:
        """Segment 0 for each viewer, and the rest for each batch."""
        return window.ticks + (window.load - window.q) * window.slots

    def client(
        self, length: Values, rate: Values, slot: Values, window: Window, cycles: Values
    ) -> Values:
        return cycles * (length + slot * self.refetched(window))

    def kept(self, length: Values, slot: Values, window: Window) -> Values:
        copied = 1 + (window.slots - 1) * window.q
        return slot**2 * (window.gaps + copied) * window.slots
