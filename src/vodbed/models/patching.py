"""Unicast, and Xu's SBatch, UPatch and MPatch at one proxy.

A leader opens a cycle, which lasts T + 1/λ on average. Its λT joiners are uniform on (0, T].
"""

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.local import LocalModel
from vodbed.models.rates import Floats, Rates, Values


def cycles_per_second(rate: Values, threshold: Values) -> Values:
    return rate / (1 + rate * threshold)


def patch_seconds(rate: Values, prefix: Values, threshold: Values) -> Values:
    """What one cycle's joiners have missed beyond the prefix."""
    return rate * np.maximum(threshold - prefix, 0) ** 2 / 2


class Unicast(LocalModel):
    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        return Rates.over_unicast(rate * (length - head), rate * length)


class UPatch(LocalModel):
    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        return Rates.over_unicast(_origin_rate(length, rate, head, span), rate * length)

    def best_span(self, length: Floats, rate: Floats, head: Floats, cost: Cost) -> Floats:
        return _best_threshold(length, rate, head, server=1.0, client=0.0)


class SBatch(LocalModel):
    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        return UPatch().rates(length, rate, head, head)


class MPatch(LocalModel):
    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        return Rates.over_unicast(
            _origin_rate(length, rate, head, span), _origin_rate(length, rate, 0.0, span)
        )

    def best_span(self, length: Floats, rate: Floats, head: Floats, cost: Cost) -> Floats:
        return _best_threshold(length, rate, head, cost.server, cost.client)


def _origin_rate(length: Values, rate: Values, prefix: Values, threshold: Values) -> Values:
    per_cycle = length - prefix + patch_seconds(rate, prefix, threshold)
    return cycles_per_second(rate, threshold) * per_cycle


def _best_threshold(
    length: Floats, rate: Floats, prefix: Floats, server: float, client: float
) -> Floats:
    """The cost stops falling where T + λT²/2 reaches a level, which changes at T = prefix."""

    def solve(level: Floats) -> Floats:
        return 2 * level / (1 + np.sqrt(1 + 2 * rate * level))

    leader = server * (length - prefix) + client * length
    beyond = solve((leader + server * (prefix + rate * prefix**2 / 2)) / (server + client))
    within = solve(leader / client) if client else beyond
    return np.minimum(np.round(np.where(within <= prefix, within, beyond), 3), length)
