"""Finds the settings of proxies that share the origin's multicasts, and so each other's choices."""

from itertools import product

import numpy as np

from vodbed.models.allocation import knapsack
from vodbed.models.allocation.joint import MOST_COMBINATIONS, MOST_UPDATES, JointTable
from vodbed.models.allocation.rules import RULES, Shelf
from vodbed.models.audience import Audience
from vodbed.models.mmpatch import MMPatch, Variant
from vodbed.models.rates import Floats, Indices
from vodbed.planning.entry import Entry

MOST_GROUPS = 6
_MOST_ROUNDS = 3
_WORTHWHILE = 1e-9  # the least share of the cost that counts as an improvement


def audience_of(rates: Floats, groups: Indices) -> Audience:
    """Given each proxy's rate for one video, and its group."""
    kinds, counts = np.unique(np.stack([groups, rates]), axis=1, return_counts=True)
    return Audience(kinds[1], counts, kinds[0].astype(np.intp))


class SharedCycles:
    def __init__(self, entry: Entry, variant: Variant, rates: Floats) -> None:
        self.notes: list[str] = []
        self._entry = entry
        self._library = entry.library
        self._variant = variant
        self._rates = rates

    def settle(self) -> tuple[Floats, Floats]:
        """Prefixes by proxy and video, and thresholds by video."""
        entry = self._entry
        if entry.head is not None:
            prefixes = np.tile(entry.floors, (len(self._rates), 1))
        elif entry.allocator in RULES:
            prefixes = np.array(list(map(self._by_rule, self._rates, entry.capacities)))
        else:
            prefixes = self._optimal()
        thresholds = np.zeros(len(entry.floors))
        for video in range(len(thresholds)):
            distinct, groups = np.unique(prefixes[:, video], return_inverse=True)
            model = self._model(video, groups)
            thresholds[video] = self._thresholds(model, video, distinct[:, None])[0]
        return prefixes, thresholds

    def _by_rule(self, rates: Floats, capacity: float) -> Floats:
        library, entry = self._library, self._entry

        def space(prefixes: Floats) -> Floats:
            return library.prefix_bytes(library.all, prefixes)

        shelf = Shelf(library.lengths, rates, entry.floors, entry.grain, capacity, space)
        return RULES[entry.allocator](shelf)

    def _optimal(self) -> Floats:
        capacities = self._entry.capacities
        kinds = np.column_stack([capacities, self._rates])
        groups = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        count = groups.max() + 1
        if count > MOST_GROUPS:
            sizes, rank = np.unique(capacities, return_inverse=True)
            groups = rank * min(MOST_GROUPS, len(sizes)) // len(sizes)
        rooms = np.array([capacities[groups == group].min() for group in range(groups.max() + 1)])
        models = [self._model(video, groups) for video in range(len(self._entry.floors))]
        prefixes = self._jointly(models, rooms) if 1 < count <= MOST_GROUPS else None
        if prefixes is not None or count == 1:
            alike = ", given that identical proxies cache alike" if count < len(groups) else ""
            exact = f"The prefixes are optimal in grains of {self._entry.grain:g} s{alike}."
        if prefixes is not None:
            self.notes.append(exact)
            return prefixes[groups]
        prefixes, shortfall = self._in_turns(models, rooms)
        if count == 1:
            self.notes.append(shortfall_note(shortfall) if shortfall else exact)
        else:
            method = (
                "each kind improves on it in turn"
                if count <= MOST_GROUPS
                else "proxies with caches of like size stay alike"
            )
            self.notes.append(
                f"The prefixes come from a heuristic and may not be optimal: {count} kinds of proxy "
                f"start from the best common allocation, and {method}. The exact table is limited "
                f"to {MOST_GROUPS} kinds, {MOST_COMBINATIONS:,} combinations of prefixes and "
                f"{MOST_UPDATES:,} updates; a larger `grain` shrinks it."
            )
        return prefixes[groups]

    def _jointly(self, models: list[MMPatch], rooms: Floats) -> Floats | None:
        heads = [[self._entry.heads(video, room) for room in rooms] for video in range(len(models))]
        sizes = [[self._sizes(video, each) for each in row] for video, row in enumerate(heads)]
        # An unlimited cache would leave no trace of what was put in it.
        table = JointTable(sizes, np.minimum(rooms, sum(row[-1][-1] for row in sizes)).tolist())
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

    def _in_turns(self, models: list[MMPatch], rooms: Floats) -> tuple[Floats, float]:
        """Give some groups their best common prefixes, the others staying put, while that helps.

        A prefix helps little unless the other proxies cache it too, so besides each group alone,
        all groups with at least a given cache move as one.
        """
        prefixes = np.tile(self._entry.floors, (len(rooms), 1))
        tiers = [tuple(rooms >= room) for room in np.unique(rooms)]
        moves = list(dict.fromkeys(tiers + [tuple(row) for row in np.eye(len(rooms), dtype=bool)]))
        lowest, shortfall, idle = np.inf, 0.0, 0
        for move in moves * _MOST_ROUNDS:
            moved, cost, shortfall = self._move(models, prefixes, np.array(move), rooms)
            if cost < lowest * (1 - _WORTHWHILE):
                prefixes, lowest, idle = moved, cost, 0
            idle += 1
            if idle == len(moves):
                break
        return prefixes, shortfall

    def _move(
        self, models: list[MMPatch], prefixes: Floats, moving: np.ndarray, rooms: Floats
    ) -> tuple[Floats, float, float]:
        room = rooms[moving].min()
        heads = [self._entry.heads(video, room) for video in range(len(models))]
        costs = np.concatenate(
            [
                self._costs(model, video, np.where(moving[:, None], each, prefixes[:, [video]]))
                for video, (model, each) in enumerate(zip(models, heads, strict=True))
            ]
        )
        videos, head = np.repeat(self._library.all, list(map(len, heads))), np.concatenate(heads)
        picks = knapsack.choose(videos, self._library.prefix_bytes(videos, head), costs, room)
        moved = np.where(moving[:, None], head[picks.options], prefixes)
        return moved, costs[picks.options].sum(), picks.shortfall

    def _model(self, video: int, groups: Indices) -> MMPatch:
        audience = audience_of(self._rates[:, video], groups)
        return MMPatch(self._variant, self._library.lengths[video], audience, self._entry.cost)

    def _sizes(self, video: int, prefixes: Floats) -> Floats:
        return self._library.prefix_bytes(np.full(len(prefixes), video), prefixes)

    def _thresholds(self, model: MMPatch, video: int, prefixes: Floats) -> Floats:
        if self._entry.span is None:
            return model.best_thresholds(prefixes)
        return np.full(prefixes.shape[1], min(self._entry.span, self._library.lengths[video]))

    def _costs(self, model: MMPatch, video: int, prefixes: Floats) -> Floats:
        thresholds = self._thresholds(model, video, prefixes)
        return self._library.weights[video] * model.prices(prefixes, thresholds)


def shortfall_note(shortfall: float) -> str:
    return (
        "The allocator's table was too large to keep whole, so the optimum may be up to "
        f"{100 * shortfall:.2g}% cheaper. A larger `grain` shrinks the table."
    )
