"""The least that stream merging can send for known request times, by dynamic programming.

Viewers receive two streams at once and watch to the end. Each request starts a stream, which is
either a full one or merges into an earlier one. A stream that starts at x and merges into one that
started at p lasts 2z − x − p, where z is the last request that merges into it, directly or not.
The origin sends what each stream carries beyond the prefix.

M(i, j) is the least cost of merging requests i + 1 to j into i. If k is the last to merge directly:

    M(i, j) = min over i < k ≤ j of M(i, k − 1) + M(k, j) + max(2 t_j − t_k − t_i − prefix, 0)

Without a prefix the best k lies between those of (i, j − 1) and (i + 1, j). With one, every k is
tried. Times are whole microseconds, so that ties are exact.
"""

import numpy as np
from numpy.typing import NDArray

from vodbed.models.rates import Floats

Integers = NDArray[np.int64]


class OptimalMerging:
    """For one video at one proxy. `pairs` and `triples` tell the work before it is done."""

    def __init__(self, times: Floats, length: float, prefix: float = 0.0) -> None:
        self._times = np.unique(np.round(times * 1e6).astype(np.int64))
        self._prefix = round(prefix * 1e6)
        self._suffix = max(round(length * 1e6) - self._prefix, 0)
        ends = np.searchsorted(self._times, self._times + round(length * 1e6))
        # How many later requests come while each one's full stream would still be running.
        self._reach = (ends - np.arange(len(ends)) - 1) * (self._suffix > 0)
        self.pairs = int(self._reach.sum())
        self.triples = int(self._reach @ (self._reach - 1)) // 2 if self._prefix else 0

    def origin_seconds(self) -> float:
        rows = np.cumsum(self._reach + 1) - self._reach - 1
        merging = self._merging_costs(rows)
        least = np.zeros(len(rows) + 1, np.int64)  # for the requests from each one on
        for i, row, reach in zip(
            range(len(rows))[::-1], rows[::-1].tolist(), self._reach[::-1].tolist(), strict=True
        ):
            trees = merging[row : row + reach + 1] + least[i + 1 : i + reach + 2]
            least[i] = self._suffix + trees.min()
        return int(least[0]) / 1e6

    def _merging_costs(self, rows: Integers) -> Integers:
        """M(i, j) is at `rows[i] + j - i`."""
        times = self._times
        costs = np.zeros(self.pairs + len(rows), np.int64)
        first = np.arange(len(rows))
        best = first + 1  # k, for each i and the last gap
        for gap in range(1, self._reach.max(initial=0) + 1):
            first = first[self._reach[first] >= gap]
            low, high = first + 1, first + gap
            if gap > 1 and not self._prefix:
                low, high = best[first], best[first + 1]
            counts = high - low + 1
            starts = counts.cumsum() - counts
            i = np.repeat(first, counts)
            k = np.arange(len(i)) + np.repeat(low - starts, counts)
            j = i + gap
            last = np.maximum(2 * times[j] - times[k] - times[i] - self._prefix, 0)
            totals = costs[rows[i] + k - 1 - i] + costs[rows[k] + j - k] + last
            costs[rows[first] + gap] = least = np.minimum.reduceat(totals, starts)
            best[first] = np.maximum.reduceat(k * (totals == np.repeat(least, counts)), starts)
        return costs
