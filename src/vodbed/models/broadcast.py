"""Periodic broadcast of one video under Poisson requests.

A pass of a segment serves the viewers of one period. So it reaches a set of proxies with
probability 1 − exp(−λ × period), where λ is the request rate of those that do not cache it.
"""

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.bound import multicast_bound
from vodbed.models.rates import Floats, Rates, tree_weight

BROADCASTS = ("staggered", "skyscraper", "fast-broadcast")


def series(scheme: str, channels: int) -> tuple[Floats, Floats]:
    """The segments' lengths and periods, in units."""
    if scheme == "staggered":
        return np.array([float(channels)]), np.ones(1)
    index = np.arange(channels)
    if scheme == "fast-broadcast":
        lengths = 2.0**index
    else:  # 1, 2, 5, 12, 25, 52, ... is ⌊5 × 2^n / 3⌋, less 1 from n = 1 on
        step = (index + 1) // 2
        lengths = np.floor(5 * 2.0**step / 3) - (step > 0)
    return lengths.astype(float), lengths.astype(float)


class Broadcast:
    """`rates` and `prefixes` are by proxy. Segments are cut into *pieces* where prefixes end."""

    def __init__(
        self, scheme: str, channels: int, length: float, rates: Floats, prefixes: Floats
    ) -> None:
        self._length, self._rates, self._prefixes = length, rates, prefixes
        self._head = head = float(prefixes.min())
        lengths, periods = series(scheme, channels)
        self._unit = (length - head) / lengths.sum()
        starts = head + (lengths.cumsum() - lengths) * self._unit
        edges = np.unique([*starts, *prefixes, length])
        self._segment = np.searchsorted(starts, edges[:-1], side="right") - 1
        self._periods = periods[self._segment] * self._unit
        self._streams = np.diff(edges) / self._periods
        # By proxy and piece: the requests in one period, and those that need the origin.
        self._asked = np.outer(rates, self._periods)
        self._wanted = self._asked * (prefixes[:, None] <= edges[:-1])

    def rates(self, cost: Cost) -> Rates:
        joined = -np.expm1(-self._wanted)
        last = np.diff(self._segment, append=-1) != 0  # piece of its segment
        return Rates(
            origin=float(self._streams.sum()),
            wan=float(joined.sum(axis=0) @ self._streams),
            client=float(
                -np.expm1(-self._asked).sum(axis=0) @ self._streams + self._rates.sum() * self._head
            ),
            tree=float(_mean_tree_weight(joined, cost) @ self._streams),
            joins=float((joined.sum(axis=0) / self._periods)[last].sum()),
        )

    def link_streams(self, serves: Floats) -> Floats:
        """On each link, given a row that marks the proxies behind it."""
        return -np.expm1(-serves @ self._wanted) @ self._streams

    @property
    def longest_wait(self) -> float:
        return max(self._unit - self._head, 0.0)

    @property
    def mean_wait(self) -> float:
        return self.longest_wait**2 / (2 * self._unit) if self._unit else 0.0

    def bound(self) -> float:
        """A wait is as good as that much more prefix of a video that is that much longer."""
        wait = self.longest_wait
        return multicast_bound(self._length + wait, self._rates, self._prefixes + wait)


def _mean_tree_weight(joined: Floats, cost: Cost) -> Floats:
    """By piece. A pass that nobody joins still costs one stream."""
    members = np.zeros((len(joined) + 1, joined.shape[1]))  # the chance of each size of group
    members[0] = 1.0
    for chance in joined:
        members = members * (1 - chance) + np.roll(members, 1, axis=0) * chance
    weights = tree_weight(np.arange(len(members), dtype=float), cost)
    weights[0] = 1.0
    return weights @ members
