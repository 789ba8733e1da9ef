"""Finds the settings of one proxy that acts alone."""

from dataclasses import dataclass, replace

import numpy as np

from vodbed.models.allocation import knapsack
from vodbed.models.allocation.rules import RULES, SharedCache
from vodbed.models.batch_patching import BPC, BatchPatching, PatchCache
from vodbed.models.bound import Ideal
from vodbed.models.local import LocalModel
from vodbed.models.patching import SBatch
from vodbed.models.rates import Floats, Indices
from vodbed.models.window import whole_slots
from vodbed.planning.entry import MOST_OPTIONS, Entry


@dataclass(frozen=True)
class Allocation:
    """By video."""

    heads: Floats
    spans: Floats
    shortfall: float = 0.0  # the optimum is at most this share cheaper

    @property
    def key(self) -> bytes:
        return self.heads.tobytes() + self.spans.tobytes()


class PerProxyOptimizer:
    """With `free_room`, what a scheme keeps for a while is taken to need no cache."""

    def __init__(
        self,
        entry: Entry,
        model: LocalModel,
        rates: Floats,
        capacity: float,
        free_room: bool = False,
    ) -> None:
        self._entry = entry
        self._library = entry.library
        self._model = model
        self._rates = rates
        self._capacity = capacity
        no_room = isinstance(model, BatchPatching) and model.no_room
        self._holds = model.holds and not (no_room or free_room)
        self._follows_rule = entry.head is None and entry.allocator in RULES
        self._windows_compete = entry.span is None and self._holds and capacity < np.inf

    def resolve(self) -> Allocation:
        """Leaving room for the worst case can cost more than refetching what finds no room."""
        model, found = self._model, self._with_room()
        if self._follows_rule or not (
            self._windows_compete and isinstance(model, PatchCache | BPC)
        ):
            return found
        no_room = self._without_room(model)
        fallback = no_room.resolve()
        return fallback if no_room.cost(fallback) < self.cost(found) else found

    def cost(self, found: Allocation) -> float:
        library = self._library
        rates = self._model.rates(library.lengths, self._rates, found.heads, found.spans)
        return float((library.weights * rates.price(self._entry.cost)).sum())

    def overbooked(self) -> Allocation:
        """The best settings if only prefixes took room. Their `cost` is the least possible."""
        if self._follows_rule:
            return self.resolve()
        return PerProxyOptimizer(
            self._entry, self._model, self._rates, self._capacity, free_room=True
        ).resolve()

    def most_cost(self, found: Allocation) -> float:
        """What these settings cost at worst, since `cost` holds only if there is always room."""
        library, model = self._library, self._model
        held = model.most_held(library.lengths, found.heads, found.spans) * (self._rates > 0)
        needed = library.space(library.all, found.heads * model.caches_head, held).sum()
        if needed <= self._capacity + knapsack.SPARE_BYTES:
            return self.cost(found)
        if isinstance(model, PatchCache | BPC):
            return self._without_room(model).cost(found)
        return np.inf

    def _without_room(self, model: BatchPatching) -> "PerProxyOptimizer":
        refetching = replace(model, no_room=True)
        return PerProxyOptimizer(self._entry, refetching, self._rates, self._capacity)

    def _with_room(self) -> Allocation:
        entry = self._entry
        if self._follows_rule:
            return self._by_rule()
        heads = [entry.heads(video, self._capacity) for video in self._library.all.tolist()]
        videos = np.repeat(self._library.all, [len(each) for each in heads])
        head = np.concatenate(heads)
        span = self._spans(videos, head)
        if entry.head is not None and self._fits(head, span):
            return Allocation(head, span)
        if self._windows_compete:
            videos, head, span = self._with_shorter_windows(videos, head, span)
        elif entry.head is not None:
            return Allocation(head, span)
        return self._cheapest(videos, head, span)

    def _cheapest(self, videos: Indices, head: Floats, span: Floats) -> Allocation:
        sizes = self._space(videos, head, span)
        least = np.minimum.reduceat(sizes, np.searchsorted(videos, self._library.all))
        if least.sum() > self._capacity + knapsack.SPARE_BYTES:
            # There is no room for even the least that the scheme would hold: it will refetch.
            floors = self._entry.floors
            return Allocation(floors, self._spans_by_rule(floors))
        rates = self._model.rates(self._library.lengths[videos], self._rates[videos], head, span)
        costs = rates.price(self._entry.cost)
        if viewing := self._entry.viewing:
            cases = videos, self._rates[videos], head * self._model.caches_head
            costs = viewing.costs(rates, self._entry.cost, *cases, self._shared_for(head, span))
        costs = self._library.weights[videos] * costs
        picks = knapsack.choose(videos, sizes, costs, self._capacity)
        return Allocation(head[picks.options], span[picks.options], picks.shortfall)

    def _shared_for(self, heads: Floats, spans: Floats) -> Floats | None:
        """How long after it starts a stream takes more viewers. None for perfect merging."""
        if isinstance(self._model, Ideal):
            return None
        return spans + heads * isinstance(self._model, BatchPatching | SBatch)

    def _by_rule(self) -> Allocation:
        library, entry = self._library, self._entry

        def space(heads: Floats) -> Floats:
            if not self._model.holds:
                return library.prefix_bytes(library.all, heads)
            return self._space(library.all, heads, self._spans_by_rule(heads))

        cache = SharedCache(
            library.lengths,
            entry.watched(self._rates),
            entry.floors,
            entry.grain,
            self._capacity,
            space,
        )
        heads = RULES[entry.allocator](cache) if cache.fits(entry.floors) else entry.floors
        return Allocation(heads, self._spans_by_rule(heads))

    def _spans(self, videos: Indices, heads: Floats) -> Floats:
        lengths = self._library.lengths[videos]
        if self._entry.span is None:
            return self._model.best_span(lengths, self._rates[videos], heads, self._entry.cost)
        return self._model.fit_span(lengths, heads, self._entry.span)

    def _spans_by_rule(self, heads: Floats) -> Floats:
        """Where a window takes cache too, it is one slot long, as Verscheure has it."""
        if self._windows_compete:
            return self._model.fit_span(self._library.lengths, heads, heads)
        return self._spans(self._library.all, heads)

    def _with_shorter_windows(
        self, videos: Indices, heads: Floats, spans: Floats
    ) -> tuple[Indices, Floats, Floats]:
        counts = whole_slots(spans, heads).astype(np.intp) + 1
        if counts.sum() > MOST_OPTIONS:
            raise self._entry.error(
                f"`window: auto` has more than {MOST_OPTIONS:,} windows to weigh against the "
                "cache: give a window, or a longer slot or `grain`"
            )
        source = np.repeat(np.arange(len(counts)), counts)
        slots = np.arange(len(source)) - np.searchsorted(source, source)
        videos, heads = videos[source], heads[source]
        spans = self._model.fit_span(self._library.lengths[videos], heads, slots * heads)
        return videos, heads, spans

    def _fits(self, heads: Floats, spans: Floats) -> bool:
        needed = self._space(self._library.all, heads, spans).sum()
        return bool(needed <= self._capacity + knapsack.SPARE_BYTES)

    def _space(self, videos: Indices, heads: Floats, spans: Floats) -> Floats:
        library = self._library
        held = self._model.reserve(library.lengths[videos], self._rates[videos], heads, spans)
        held = held * self._holds
        prefixes = heads if self._model.caches_head else np.zeros_like(heads)
        return library.space(videos, prefixes, held)
