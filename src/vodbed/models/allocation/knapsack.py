"""Wang's dynamic programme for one cache: an option for each video, at the least total cost.

The table is kept as its undominated entries, so sizes need no common unit. A price on cache space
bounds the optimum from below, and entries that the bound rules out are dropped as they appear.
"""

from dataclasses import dataclass

import numpy as np

from vodbed.models.rates import Floats, Indices

SPARE_BYTES = 0.25  # absorbs the rounding of sums, so that an exact fit counts as one
_MOST_UPDATES = 10_000_000
_NEGLIGIBLE = 1e-12  # of the total cost


@dataclass(frozen=True)
class Picks:
    options: Indices  # one for each video
    shortfall: float = 0.0  # the optimum is at most this share cheaper; 0 when this is it


def choose(videos: Indices, sizes: Floats, costs: Floats, capacity: float) -> Picks:
    """Each option has a video, a size and a cost. The videos' smallest options must fit."""
    order = np.lexsort((sizes, videos))
    rows = videos[order]
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    shape = rows[-1] + 1, columns.max() + 1
    option, size, cost = np.zeros(shape, np.intp), np.zeros(shape), np.full(shape, np.inf)
    option[rows, columns], size[rows, columns] = order, sizes[order]
    cost[rows, columns] = costs[order]
    table = _Table(size, cost, capacity + SPARE_BYTES)
    picks, shortfall = table.solve()
    return Picks(option[table.rows, picks], shortfall)


class _Table:
    """A row for each video, its options in order of size, padded with infinite costs."""

    def __init__(self, size: Floats, cost: Floats, capacity: float) -> None:
        self.size, self.cost, self.capacity = size, cost, capacity
        self.rows = np.arange(len(size))

    def solve(self) -> tuple[Indices, float]:
        if self._room(free := self._picks_at(0.0)) >= 0:
            return free, 0.0
        price = self._lowest_fitting_price()
        picks = self._fill(self._picks_at(price), price)
        priced = self.cost + price * self.size
        bound = priced.min(axis=1).sum() - price * self.capacity
        total = self.cost[self.rows, picks].sum()
        gap = total * (1 - _NEGLIGIBLE) - bound - price * SPARE_BYTES
        if gap <= 0:
            return picks, 0.0
        excess = priced - priced.min(axis=1, keepdims=True)
        better, complete = self._search(excess, price, total - bound)
        if better is not None and self.cost[self.rows, better].sum() < total:
            picks, total = better, self.cost[self.rows, better].sum()
        return picks, 0.0 if complete else float(1 - bound / total)

    def _picks_at(self, price: float) -> Indices:
        return (self.cost + price * self.size).argmin(axis=1)

    def _room(self, picks: Indices) -> float:
        return float(self.capacity - self.size[self.rows, picks].sum())

    def _lowest_fitting_price(self) -> float:
        """The lowest price of a byte at which the videos' own choices fit."""
        low, high = 1e-60, 1e60
        for _ in range(50):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if self._room(self._picks_at(middle)) >= 0 else (middle, high)
        return high

    def _fill(self, picks: Indices, price: float) -> Indices:
        """Spend what is left, first on videos that would take more at a slightly lower price."""
        room = self._room(picks)
        extra = self.size - self.size[self.rows, picks][:, None]
        gain = self.cost[self.rows, picks][:, None] - self.cost
        marginal = self._picks_at(price * (1 - 1e-6)) != picks
        for row in np.lexsort((-np.where(extra <= room, gain, 0).max(axis=1), ~marginal)):
            picks[row] = np.where(extra[row] <= room, self.cost[row], np.inf).argmin()
            room -= extra[row, picks[row]]
        return picks

    def _search(self, excess: Floats, price: float, gap: float) -> tuple[Indices | None, bool]:
        """The best picks within `gap` of the bound, and whether every candidate was followed."""
        open_ = excess <= gap
        width = max(_MOST_UPDATES // int(open_.sum()), 16)
        order = np.argsort(open_.sum(axis=1), kind="stable")
        least = np.where(open_, self.size, np.inf).min(axis=1)[order]
        most = np.where(open_, self.size, 0).max(axis=1)[order]
        least_after, most_after = least.sum() - least.cumsum(), most.sum() - most.cumsum()
        used, over = np.zeros(1), np.zeros(1)
        trail, complete = [], True
        for step, row in enumerate(order):
            columns = np.flatnonzero(open_[row])
            used = np.add.outer(used, self.size[row, columns]).ravel()
            over = np.add.outer(over, excess[row, columns]).ravel()
            unspent = np.maximum(self.capacity - used - most_after[step], 0)
            at_best = over + price * unspent
            kept = np.flatnonzero((at_best <= gap) & (used + least_after[step] <= self.capacity))
            if not len(kept):
                return None, complete
            kept = kept[_undominated(used[kept], over[kept] - price * used[kept])]
            if len(kept) > width:
                kept, complete = kept[np.argsort(at_best[kept], kind="stable")[:width]], False
            used, over = used[kept], over[kept]
            trail.append((row, columns, kept))
        picks = np.zeros_like(self.rows)
        entry = int((over - price * used).argmin())
        for row, columns, kept in reversed(trail):
            entry, column = divmod(int(kept[entry]), len(columns))
            picks[row] = columns[column]
        return picks, complete


def _undominated(sizes: Floats, costs: Floats) -> Indices:
    """The entries that cost less than every smaller one."""
    order = np.lexsort((costs, sizes))
    lowest = np.minimum.accumulate(costs[order])
    return order[np.append(True, lowest[1:] < lowest[:-1])]
