"""The proxies that ask for one video, and the tree that a cycle's multicast grows among them."""

from dataclasses import dataclass

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.numerics import PiecewisePolynomial, cubic_spline
from vodbed.models.rates import Floats, Indices, tree_weight

_KNOTS = 256  # evenly spaced in log(1 + Λp), they give the integral to about eight digits

_WeightAndIntegral = tuple[PiecewisePolynomial, PiecewisePolynomial]


@dataclass(frozen=True)
class Audience:
    """Kinds of proxy. Kinds of one group cache the same prefix; groups are numbered from 0."""

    rates: Floats  # requests per second at each proxy of the kind
    counts: Indices
    groups: Indices

    @property
    def total_rate(self) -> float:
        return float(self.rates @ self.counts)

    @property
    def leads(self) -> Floats:
        """The chance that a given proxy of each kind leads a cycle."""
        return self.rates / (self.total_rate or 1.0)


class GrowingTree:
    """Wang's cost of a multicast that each proxy joins at its first request of the cycle."""

    def __init__(self, length: float, audience: Audience, cost: Cost) -> None:
        self._length = length
        self._audience = audience
        self._weights = tree_weight(np.arange(1.0, audience.counts.sum() + 1), cost)
        self._splines: dict[frozenset[int], _WeightAndIntegral] = {}

    def per_cycle(self, prefixes: Floats, thresholds: Floats) -> Floats:
        """Prefixes are by group and case; thresholds have a row for each case."""
        total = np.zeros_like(thresholds)
        if not self._audience.total_rate:
            return total
        orders, case_order = np.unique(np.argsort(prefixes, axis=0), axis=1, return_inverse=True)
        edges = np.vstack([np.sort(prefixes, axis=0), np.full(prefixes.shape[1], self._length)])
        for index, order in enumerate(orders.T):
            cases = case_order.ravel() == index
            closes = thresholds[cases]
            # Between two prefixes, only the groups with the shorter ones take the multicast.
            for step, (weight, integral) in enumerate(self._nested(order.tolist())):
                start, end = edges[step, cases, None], edges[step + 1, cases, None]
                last_join = np.clip(closes, start, end)
                total[cases] += integral(last_join) - integral(start)
                total[cases] += (end - last_join) * weight(closes)
        return total

    def _nested(self, order: list[int]) -> list[_WeightAndIntegral]:
        members = [frozenset(order[: step + 1]) for step in range(len(order))]
        if not all(groups in self._splines for groups in members):
            self._tabulate(order, members)
        return [self._splines[groups] for groups in members]

    def _tabulate(self, order: list[int], members: list[frozenset[int]]) -> None:
        """The mean weight against the cycle's age, counting cycles that these groups lead.

        The number of proxies that have joined the leader is a sum of independent coin tosses.
        Its distribution is read off its generating function at the roots of unity.
        """
        audience, size = self._audience, len(self._weights)
        reach = np.log1p(audience.total_rate * self._length)
        ages = np.expm1(np.linspace(0, reach, _KNOTS)) / audience.total_rate
        roots = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
        everyone = np.ones((_KNOTS, len(roots)), dtype=complex)
        but_the_leader = np.zeros_like(everyone)
        leads = audience.leads
        for group, groups in zip(order, members, strict=True):
            for kind in np.flatnonzero(audience.groups == group):
                count = int(audience.counts[kind])
                one = 1 - np.expm1(-audience.rates[kind] * ages)[:, None] * (roots - 1)
                but_the_leader *= one
                but_the_leader += count * leads[kind] * everyone
                everyone *= one
                if count > 1:
                    rest = one ** (count - 1)
                    but_the_leader *= rest
                    everyone *= rest
            weight = cubic_spline(ages, np.fft.irfft(but_the_leader, size) @ self._weights)
            self._splines[groups] = weight, weight.antiderivative()
