"""What a closed form gives, and Wang's price for it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.experiment import Cost

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Values = float | Floats  # every formula broadcasts

_TIE_BREAK = 1e-9


@dataclass(frozen=True)
class Rates:
    """Long-run means for one video under Poisson requests, in concurrent streams."""

    origin: Values  # leaving the origin
    wan: Values  # reaching proxies
    client: Values  # on the client LANs
    tree: Values  # leaving the origin, each multicast weighted by the size of its group
    joins: Values = 0.0  # of the origin's groups, per second

    @classmethod
    def over_unicast(cls, origin: Values, client: Values) -> "Rates":
        return cls(origin, origin, client, origin)

    def price(self, cost: Cost) -> Floats:
        return np.asarray(cost.server * self.tree + cost.client * self.client)


def tree_weight(proxies: Values, cost: Cost) -> Floats:
    """How many unicasts a multicast to that many proxies costs. It is never less than one."""
    if cost.beta is None:
        return np.asarray(proxies, dtype=float) ** cost.exponent
    return np.maximum(cost.beta * np.asarray(proxies), 1.0)


def branch_weight(earlier: Values, cost: Cost) -> Floats:
    """What a proxy that joins after so many others adds to the one stream that the origin sends."""
    count = np.asarray(earlier, dtype=float)
    before = np.where(count > 0, tree_weight(np.maximum(count, 1), cost), 1.0)
    return tree_weight(count + 1, cost) - before


def broadcast_branch_weight(proxies: int, cost: Cost) -> float:
    """The same for each proxy, when all of them receive the stream from its start."""
    return float(tree_weight(proxies, cost) - 1) / proxies


def tie_broken(cost: Cost) -> Cost:
    """Prices to optimise: a path that is free still decides between settings of equal cost."""
    least = _TIE_BREAK * (max(cost.server, cost.client) or 1.0)
    return replace(cost, server=max(cost.server, least), client=max(cost.client, least))
