"""Where MMPatch's traffic goes: the unicasts to each proxy, and the multicast on each link."""

from dataclasses import dataclass

import numpy as np

from vodbed.models.mmpatch import Variant, listened, patches
from vodbed.models.patching import cycles_per_second
from vodbed.models.rates import Floats, Values


@dataclass(frozen=True)
class MMPatchLinks:
    """One video that somebody asks for. Arrays are by proxy, and results in concurrent streams."""

    variant: Variant
    length: float
    rates: Floats
    prefixes: Floats
    threshold: float

    def unicasts(self) -> Floats:
        """By proxy: its patches, and what it fetches because the leader's prefix is longer."""
        rate, prefix, leads = self.rates, self.prefixes, self.rates / self.rates.sum()
        seconds = patches(self.variant, rate, leads, prefix, self.threshold)
        starts, leader = np.unique(prefix, return_inverse=True)
        gaps = listened(rate, starts[:, None], self.threshold) - listened(
            rate, prefix, self.threshold
        )
        fetched = np.bincount(leader, leads) @ np.maximum(gaps, 0)
        return np.asarray(self._cycles * (seconds + fetched))

    def multicasts(self, serves: Floats) -> Floats:
        """By link. `serves` is 1 where a link (row) is on the path to a proxy (column).

        A link carries a position if a proxy behind it leads the cycle, or has joined by then.
        Between two prefixes, only the proxies with the shorter ones do either.
        """
        starts = np.unique(self.prefixes)
        ends = np.append(starts[1:], self.length)
        uncached = self.rates[:, None] * (self.prefixes[:, None] <= starts)
        behind = serves @ uncached
        elsewhere = uncached.sum(axis=0) - behind
        joined = listened(behind, ends, self.threshold) - listened(behind, starts, self.threshold)
        seconds = (behind * (ends - starts) + elsewhere * joined).sum(axis=1) / self.rates.sum()
        return self._cycles * seconds

    @property
    def _cycles(self) -> Values:
        return cycles_per_second(float(self.rates.sum()), self.threshold)
