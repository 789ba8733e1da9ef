"""Wang's dynamic programme for several caches whose choices affect each other's cost.

Each cache takes one option, a prefix, of each video. A video's cost depends on the options that
all caches take for it, and each cache's options must fit in it. The least total cost is wanted.

The table has an axis for each cache, along which lie the amounts of room that can be left in it.
Working from the last video to the first, each entry holds the least cost of the videos still to
come, given that much room. A pass from the first video, with all caches empty, then reads off the
options that reached that cost. What must stay true:

- An axis lists only amounts that earlier videos can really leave, in rising order. Sizes are not
  rounded to a common unit, so the result is exact for videos of any bitrate.
- The smallest options of all videos fit together in each cache, so there is a solution.
- `solvable` is known from sizes alone, before any cost is worked out. `choose` requires it.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.rates import Floats, Indices

MOST_GROUPS = 6  # axes
MOST_UPDATES = 100_000_000
MOST_PAIRINGS = 200_000  # pricing one combination of prefixes pairs each cache with each
_SAME_BYTES = 1e-3


class JointTable:
    """`sizes[video][cache]` lists the bytes of that video's options there, smallest first."""

    def __init__(self, sizes: Sequence[Sequence[Floats]], capacities: Sequence[float]) -> None:
        self._sizes = sizes
        # For each video and cache: every amount of room that the videos before it can leave.
        self._rooms = [[np.array([capacity + SPARE_BYTES]) for capacity in capacities]]
        combinations = [prod(map(len, video)) for video in sizes]
        self.solvable = sum(combinations) * len(capacities) ** 2 <= MOST_PAIRINGS
        updates = 0
        for video, count in zip(sizes, combinations, strict=True):
            updates += count * prod(map(len, self._rooms[-1]))
            self.solvable &= updates <= MOST_UPDATES
            if not self.solvable or len(self._rooms) == len(sizes):
                break
            self._rooms.append(list(map(_rooms_after, self._rooms[-1], video)))

    def choose(self, costs: Sequence[Floats]) -> Indices:
        """Each video's costs have an axis for each cache. Returns options by video and cache."""
        rooms = [*self._rooms, [np.zeros(1)] * len(self._rooms[0])]
        rest = np.zeros([1] * len(rooms[0]))
        steps = []
        for video in reversed(range(len(costs))):
            # Index −1, for an option that does not fit, reads the padding.
            rest = np.pad(rest, (0, 1), constant_values=np.inf)
            moves = [
                np.searchsorted(after, before - sizes[:, None] + _SAME_BYTES, side="right") - 1
                for before, after, sizes in zip(
                    rooms[video], rooms[video + 1], self._sizes[video], strict=True
                )
            ]
            best = np.full([len(room) for room in rooms[video]], np.inf)
            chosen = np.zeros(best.shape, np.int32)
            for flat, options in enumerate(np.ndindex(costs[video].shape)):
                reached = np.ix_(*(move[n] for move, n in zip(moves, options, strict=True)))
                total = rest[reached] + costs[video][options]
                chosen[total < best] = flat
                np.minimum(best, total, out=best)
            rest = best
            steps.append((moves, chosen))
        picks = []
        entry = (0,) * rest.ndim
        for cost, (moves, chosen) in zip(costs, reversed(steps), strict=True):
            picks.append(np.unravel_index(chosen[entry], cost.shape))
            entry = tuple(move[n, at] for move, n, at in zip(moves, picks[-1], entry, strict=True))
        return np.array(picks, dtype=np.intp)


def _rooms_after(rooms: Floats, sizes: Floats) -> Floats:
    left = np.unique(np.subtract.outer(rooms, sizes))
    left = left[left >= 0]
    return left[np.append(True, np.diff(left) > _SAME_BYTES)]
