"""The least origin rate that any scheme can reach under Poisson requests.

Once position p has been sent, the next request comes 1/λ later on average and needs it within p,
plus any start-up wait. So p is sent at least once every 1/λ + p + wait. Caching it for a share of
the time saves at most that share, so no use of a cache beats a prefix of the same mean size.
"""

import numpy as np

from vodbed.models.local import LocalModel
from vodbed.models.rates import Floats, Rates, Values


def unicast_bound(length: Values, rate: Values, cached: Values, wait: Values = 0.0) -> Floats:
    """For one proxy with an origin path of its own."""
    return np.asarray(
        np.log1p(rate * np.maximum(length - cached, 0) / (1 + rate * (cached + wait)))
    )


def multicast_bound(length: float, rates: Floats, prefixes: Floats) -> float:
    """For proxies that can share the origin's streams: each counts from the end of its prefix."""
    order = np.argsort(prefixes)
    starts = prefixes[order]
    ends = np.append(starts[1:], length)
    return float(unicast_bound(ends, np.cumsum(rates[order]), starts).sum())


class Ideal(LocalModel):
    """A scheme that reaches the bound. It stands in for stream merging when a cache is shared."""

    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates:
        return Rates.over_unicast(
            unicast_bound(length, rate, head), unicast_bound(length, rate, 0.0)
        )
