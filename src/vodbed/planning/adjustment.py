"""A few numbers that turn the settings from the formulas into other settings worth trying.

They are shares and factors, so those that suit a sample can be applied to the whole experiment.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vodbed.models.local import LocalModel
from vodbed.models.rates import Floats
from vodbed.planning.entry import Entry
from vodbed.planning.per_proxy import Allocation, PerProxyOptimizer


@dataclass(frozen=True)
class Adjustment:
    """The default changes nothing."""

    overbooked: bool = False  # start from the best settings if temporary copies took no room
    head_share: float = 1.0  # of each prefix; the rest is left free
    head_evenness: float = 0.0  # 0 keeps the prefixes in proportion, and 1 makes them all equal
    span_factor: float = 1.0
    span_evenness: float = 0.0


class Adjustable:
    """One proxy's settings from the formulas."""

    def __init__(self, entry: Entry, rates: Floats, capacity: float, start: Allocation) -> None:
        self._entry = entry
        self._rates = rates
        self._capacity = capacity
        self._start = start

    def adjusted(self, change: Adjustment, demand: Floats) -> Allocation:
        """`demand` weighs the videos in the mean span."""
        if change == Adjustment():
            return self._start
        entry, model, lengths = self._entry, self._entry.model, self._entry.library.lengths
        start = self._overbooked if change.overbooked else self._start
        heads = self._heads(start.heads, change) if entry.head_is_free else start.heads
        spans = start.spans
        if entry.span is not None:
            spans = np.minimum(entry.span, lengths)
        else:
            if change.overbooked and isinstance(model, LocalModel):
                spans = model.best_span(lengths, self._rates, heads, entry.cost)
            if entry.span_is_free:
                spans = self._spans(spans, change, demand)
                spans = spans + heads / 2 * entry.slotted  # to the nearest slot
        if isinstance(model, LocalModel):
            spans = model.fit_span(lengths, heads, spans)
        return Allocation(heads, np.minimum(spans, lengths))

    def _heads(self, heads: Floats, change: Adjustment) -> Floats:
        entry, library = self._entry, self._entry.library
        if (change.head_share, change.head_evenness) == (1, 0):
            return heads
        mixed = heads + change.head_evenness * (self._equal_heads - heads)
        extra = change.head_share * (np.clip(mixed, entry.floors, library.lengths) - entry.floors)
        while True:
            grains = np.floor(extra / entry.grain + 1e-9)
            heads = np.round(entry.floors + grains * entry.grain, 6)
            heads = np.where(entry.floors + extra >= library.lengths, library.lengths, heads)
            if (not grains.any() and not (heads > entry.floors).any()) or self._fits(heads):
                return heads
            extra = extra * 0.99

    def _spans(self, spans: Floats, change: Adjustment, demand: Floats) -> Floats:
        mean = float(spans @ demand / demand.sum()) if demand.any() else 0.0
        mixed = np.maximum(spans + change.span_evenness * (mean - spans), 0)
        return np.round(change.span_factor * mixed, 3)

    def _fits(self, heads: Floats) -> bool:
        library = self._entry.library
        return bool(library.prefix_bytes(library.all, heads).sum() <= self._capacity)

    @cached_property
    def _overbooked(self) -> Allocation:
        entry = self._entry
        if not (isinstance(entry.model, LocalModel) and entry.model.holds):
            return self._start
        return PerProxyOptimizer(entry, entry.model, self._rates, self._capacity).overbooked()

    @cached_property
    def _equal_heads(self) -> Floats:
        """The longest prefix that every video can have."""
        floors, lengths = self._entry.floors, self._entry.library.lengths
        low, high = 0.0, 2 * float(lengths.max())
        for _ in range(40):
            middle = (low + high) / 2
            fits = self._fits(np.clip(middle, floors, lengths))
            low, high = (middle, high) if fits else (low, middle)
        return np.clip(round(low, 6), floors, lengths)
