"""Chooses prefixes and thresholds for proxies that share the origin's multicasts (MMPatch).

The origin multicasts what the first proxy to ask does not cache, so the worth of a prefix at one
proxy depends on the prefixes at the others. All proxies are therefore allocated jointly.

Proxies with the same cache size and request rates are of one kind. They form a group, and get the
same prefixes. If there are too many kinds, proxies are grouped by cache size instead. Then:

1. With one group, each video's candidate prefixes are priced and a knapsack picks among them.
2. With a few, every combination of the groups' prefixes is priced and `JointTable` picks.
3. If that table is too large, a local search starts from the best prefixes that fit every cache.
   It reallocates some groups while the others stay as they are, and keeps what lowers the cost.

A large catalogue with several kinds of proxy is first merged into `VideoClasses`.

Each candidate is priced at its own best threshold. What must stay true:

- A group's prefixes fit the smallest cache in the group.
- A video has one threshold for all proxies, as the closed form assumes.
- The local search never ends at a higher cost than it started from.
- `quality` records each shortcut taken, so that no note calls a heuristic's result optimal.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from vodbed.models.allocation import knapsack
from vodbed.models.allocation.joint import MOST_GROUPS, JointTable
from vodbed.models.allocation.rules import RULES, SharedCache
from vodbed.models.audience import Audience
from vodbed.models.mmpatch import ZOOMS, MMPatch, Variant
from vodbed.models.rates import Floats, Indices
from vodbed.planning.entry import Entry
from vodbed.planning.progress import UNWATCHED, Step
from vodbed.planning.quality import Quality
from vodbed.planning.video_classes import MOST_VIDEOS_ALONE, VideoClasses

_MOST_ROUNDS = 3
_ROUGH_ZOOMS = 3  # these leave a cost about one part in 100,000 too high
_LEAST_GAIN = 1e-5  # the least share of the cost that counts as an improvement
_STEPS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128])  # in grains, up or down


def audience_of(rates: Floats, groups: Indices) -> Audience:
    """Given each proxy's rate for one video, and its group."""
    kinds, counts = np.unique(np.stack([groups, rates]), axis=1, return_counts=True)
    return Audience(kinds[1], counts, kinds[0].astype(np.intp))


class JointOptimizer:
    """Proxies are put in groups that cache alike. `rooms` and `prefixes` are by group."""

    def __init__(
        self,
        entry: Entry,
        variant: Variant,
        rates: Floats,
        rounds: int = _MOST_ROUNDS,
        step: Step = UNWATCHED,
    ) -> None:
        self.quality = Quality()
        self._rounds = rounds
        self._entry = entry
        self._library = entry.library
        self._variant = variant
        self._rates = rates
        self._step = step
        # Progress is counted in videos priced. The last pass over them finds the thresholds.
        self._priced = 0
        self._passes = 1

    def resolve(self) -> tuple[Floats, Floats]:
        """Prefixes by proxy and video, and thresholds by video."""
        entry = self._entry
        if entry.head is not None:
            prefixes = np.tile(entry.floors, (len(self._rates), 1))
        elif entry.allocator in RULES:
            prefixes = np.array(list(map(self._by_rule, self._rates, entry.capacities)))
        elif len(entry.floors) > MOST_VIDEOS_ALONE and self._kinds().any():
            return self._by_classes()
        else:
            prefixes = self._optimal()
        # A log gives many videos the very same rates.
        videos = np.vstack([self._library.lengths, self._rates, prefixes])
        _, firsts, alike = np.unique(videos, axis=1, return_index=True, return_inverse=True)
        thresholds = np.zeros(len(entry.floors))
        for video in firsts.tolist():
            distinct, groups = np.unique(prefixes[:, video], return_inverse=True)
            model = self._model(video, groups)
            thresholds[video] = self._thresholds(model, video, distinct[:, None])[0]
        return prefixes, thresholds[firsts[alike.ravel()]]

    def _by_classes(self) -> tuple[Floats, Floats]:
        classes = VideoClasses(self._entry, self._rates)
        smaller = JointOptimizer(
            classes.entry, self._variant, classes.rates, rounds=2, step=self._step
        )
        prefixes, thresholds = classes.of_videos(*smaller.resolve())
        self.quality = replace(smaller.quality, video_classes=len(classes.entry.floors))
        if self._entry.span is not None:
            thresholds = np.minimum(self._entry.span, self._library.lengths)
        return prefixes, thresholds

    def _kinds(self) -> Indices:
        """Each proxy's kind, from 0."""
        capacities = np.minimum(self._entry.capacities, self._library.sizes.sum())
        kinds = np.column_stack([capacities, self._rates])
        return np.unique(kinds, axis=0, return_inverse=True)[1].ravel()

    def _by_rule(self, rates: Floats, capacity: float) -> Floats:
        library, entry = self._library, self._entry

        def space(prefixes: Floats) -> Floats:
            return library.prefix_bytes(library.all, prefixes)

        cache = SharedCache(
            library.lengths, entry.watched(rates), entry.floors, entry.grain, capacity, space
        )
        return RULES[entry.allocator](cache)

    def _optimal(self) -> Floats:
        capacities = np.minimum(self._entry.capacities, self._library.sizes.sum())
        groups = self._kinds()
        count = int(groups.max()) + 1
        if count > MOST_GROUPS:
            sizes, rank = np.unique(capacities, return_inverse=True)
            groups = rank * min(MOST_GROUPS, len(sizes)) // len(sizes)
        rooms = np.array([capacities[groups == group].min() for group in range(groups.max() + 1)])
        models = [self._model(video, groups) for video in range(len(self._entry.floors))]
        self._passes += 1
        self.quality.alike = count < len(groups)
        if count == 1:
            prefixes, self.quality.shortfall = self._in_common(rooms)
        elif count <= MOST_GROUPS and (exact := self._jointly(models, rooms)) is not None:
            prefixes = exact
        else:
            prefixes = self._by_local_search(models, rooms, singly=count <= MOST_GROUPS)
            self.quality.heuristic_kinds = count
        return prefixes[groups]

    def _in_common(self, rooms: Floats) -> tuple[Floats, float]:
        """The best prefixes that all proxies can share."""
        everyone = np.zeros(len(self._rates), np.intp)
        heads = [self._entry.heads(video, rooms.min()) for video in self._library.all.tolist()]
        costs = [
            self._costs(self._model(video, everyone), video, each[None])
            for video, each in enumerate(heads)
        ]
        prefixes, _, shortfall = self._cheapest(heads, costs, rooms.min())
        return np.tile(prefixes, (len(rooms), 1)), shortfall

    def _jointly(self, models: list[MMPatch], rooms: Floats) -> Floats | None:
        heads = [[self._entry.heads(video, room) for room in rooms] for video in range(len(models))]
        sizes = [
            [self._library.prefix_bytes(np.full(len(each), video), each) for each in row]
            for video, row in enumerate(heads)
        ]
        table = JointTable(sizes, rooms.tolist())
        if not table.solvable:
            return None
        costs = [
            self._costs(model, video, np.array(list(product(*row))).T).reshape(list(map(len, row)))
            for video, (model, row) in enumerate(zip(models, heads, strict=True))
        ]
        picks = table.choose(costs)
        return np.array(
            [list(map(np.take, row, options)) for row, options in zip(heads, picks, strict=True)]
        ).T

    def _by_local_search(self, models: list[MMPatch], rooms: Floats, singly: bool) -> Floats:
        """Give some groups their best common prefixes, the others unchanged, while that helps.

        A prefix helps little unless other proxies cache it too, so first all groups with at least
        a given cache are reallocated together. Then, if `singly`, each group is reallocated alone.
        """
        moves = [rooms >= room for room in np.unique(rooms)[1:]]
        if singly:
            moves = [*moves, *np.eye(len(rooms), dtype=bool)]
        rounds = self._rounds if singly else 1
        self._passes += len(moves) * rounds
        prefixes, _ = self._in_common(rooms)
        idle = 0
        for moving in moves * rounds:
            moved = self._moved(models, prefixes, moving, rooms[moving].min())
            prefixes, idle = (prefixes, idle + 1) if moved is None else (moved, 0)
            if idle == len(moves):
                break
        return prefixes

    def _moved(
        self, models: list[MMPatch], prefixes: Floats, moving: NDArray[np.bool_], room: float
    ) -> Floats | None:
        """None unless the move lowers the cost."""
        heads, costs, before = [], [], 0.0
        for video, model in enumerate(models):
            every, now = self._entry.heads(video, room), prefixes[:, [video]]
            here = np.searchsorted(every, now[:, 0])
            near = here[moving][0] + np.concatenate([_STEPS, -_STEPS])
            heads.append(every[np.unique(np.clip([0, *here, *near], 0, len(every) - 1))])
            cases = np.hstack([now, np.where(moving[:, None], heads[-1], now)])
            prices = self._costs(model, video, cases, zooms=_ROUGH_ZOOMS)
            before += prices[0]
            costs.append(prices[1:])
        chosen, after, _ = self._cheapest(heads, costs, room)
        if after >= before * (1 - _LEAST_GAIN):
            return None
        return np.where(moving[:, None], chosen, prefixes)

    def _cheapest(
        self, heads: list[Floats], costs: list[Floats], room: float
    ) -> tuple[Floats, float, float]:
        """A prefix for each video, their cost, and the knapsack's shortfall."""
        videos = np.repeat(self._library.all, list(map(len, heads)))
        head, cost = np.concatenate(heads), np.concatenate(costs)
        picks = knapsack.choose(videos, self._library.prefix_bytes(videos, head), cost, room)
        return head[picks.options], cost[picks.options].sum(), picks.shortfall

    def _model(self, video: int, groups: Indices) -> MMPatch:
        audience = audience_of(self._rates[:, video], groups)
        return MMPatch(self._variant, self._library.lengths[video], audience, self._entry.cost)

    def _thresholds(
        self, model: MMPatch, video: int, prefixes: Floats, zooms: int = ZOOMS
    ) -> Floats:
        self._step.reached(self._priced / (self._passes * len(self._library.all)))
        self._priced += 1
        if self._entry.span is None:
            return model.best_thresholds(prefixes, zooms)
        return np.full(prefixes.shape[1], min(self._entry.span, self._library.lengths[video]))

    def _costs(self, model: MMPatch, video: int, prefixes: Floats, zooms: int = ZOOMS) -> Floats:
        thresholds = self._thresholds(model, video, prefixes, zooms)
        weight, viewing = self._library.weights[video], self._entry.viewing
        if viewing is None:
            return weight * model.prices(prefixes, thresholds)
        # Each group counts by its share of the requests, as if all proxies had its prefix.
        whole, rates = model.rates(prefixes, thresholds[:, None]), model.group_rates
        videos, totals = np.full(len(thresholds), video), np.full(len(thresholds), rates.sum())
        costs = [
            viewing.costs(whole, self._entry.cost, videos, totals, row, thresholds)
            for row in prefixes
        ]
        return weight * rates @ np.array(costs) / (rates.sum() or 1.0)
