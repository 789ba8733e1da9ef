"""Wang et al., appendix A, for identical proxies. Terms have the paper's letters."""

from dataclasses import dataclass, replace

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.audience import Audience, GrowingTree
from vodbed.models.mmpatch import arrived, first_age, time_since_first
from vodbed.models.printed.values import MINUTE, Printed
from vodbed.models.rates import Values, tree_weight


@dataclass(frozen=True)
class Appendix:
    length: float
    rate: float  # at each proxy
    proxies: int
    prefix: Values
    threshold: Values
    dynamic: bool
    faults: str = "DEGN"  # the terms to take as printed; the others are repaired
    unit: float = MINUTE  # of time, on which the faults of G and N depend

    def printed(self, cost: Cost) -> Printed:
        total_rate = self.proxies * self.rate
        cycles = total_rate / self._requests()
        private = self._leader_patches() + (self.proxies - 1) * self._follower_patches()
        # The joins leave out that the leader's proxy always joins.
        joins = (
            self.proxies * arrived(self.rate, self.threshold) / (self.threshold + 1 / total_rate)
        )
        return Printed(
            origin=cycles * (self._multicast(replace(cost, beta=None, exponent=0)) + private),
            client=cycles * self._client(),
            tree=cycles * (self._multicast(cost) + private),
            joins=joins if self.dynamic else None,
        )

    def _multicast(self, cost: Cost) -> Values:
        """D. Its sums start at one follower, so a leader alone is free."""
        suffix = self.length - self.prefix
        if not self.dynamic:
            return tree_weight(self.proxies, cost) * suffix
        audience = Audience(np.array([self.rate]), np.array([self.proxies]), np.array([0]))
        prefix, threshold = np.broadcast_arrays(self.prefix, self.threshold)
        tree = GrowingTree(self.length, audience, cost)
        total = tree.per_cycle(prefix.reshape(1, -1), 1.0 * threshold.reshape(-1, 1))
        others, last_join = (self.proxies - 1) * self.rate, np.maximum(threshold, prefix)
        followed = time_since_first(others, last_join) - time_since_first(others, prefix)
        followed += (self.length - last_join) * arrived(others, threshold)
        return total.reshape(prefix.shape) - ("D" in self.faults) * (suffix - followed)

    def _leader_patches(self) -> Values:
        """The server's part of E, with T² − v² for (T − v)²."""
        if "E" in self.faults:
            return self.rate * np.maximum(self.threshold**2 - self.prefix**2, 0) / 2
        return self.rate * np.maximum(self.threshold - self.prefix, 0) ** 2 / 2

    def _follower_patches(self) -> Values:
        """The server's parts of G and H."""
        rate, beyond = self.rate, np.maximum(self.threshold - self.prefix, 0)
        early = arrived(rate, self.prefix)
        first = (1 - early) * first_age(rate, beyond)
        after_early = early * rate * beyond**2 / 2
        after_late = (1 - early) * (rate * beyond**2 / 2 - first_age(rate, beyond))
        return first + after_early + after_late

    def _client(self) -> Values:
        """The client's parts of E, G and H. The first integral of G lacks its density."""
        rate, prefix, threshold = self.rate, self.prefix, self.threshold
        streams = arrived(rate, threshold)
        if "G" in self.faults:
            excess = prefix / self.unit - arrived(rate, prefix)
            streams = np.where(prefix < threshold, streams + excess, streams)
        patches = rate * threshold**2 / 2
        follower = self.length * streams + patches - first_age(rate, threshold)
        return self.length + patches + (self.proxies - 1) * follower

    def _requests(self) -> Values:
        """N. Its exponent lacks T."""
        rate, threshold = self.rate, self.threshold
        first = arrived(rate, self.unit if "N" in self.faults else threshold)
        later = rate * time_since_first(rate, threshold)
        return 1 + rate * threshold + (self.proxies - 1) * (first + later)
