"""Wang et al., appendix A, for identical proxies. Terms have the paper's letters."""

from dataclasses import dataclass, replace

import numpy as np

from vodbed.experiment import Cost
from vodbed.models.audience import Audience, GrowingTree
from vodbed.models.mmpatch import arrived, first_age, time_since_first
from vodbed.models.printed.values import MINUTE, Printed
from vodbed.models.rates import tree_weight


@dataclass(frozen=True)
class Appendix:
    length: float
    rate: float  # at each proxy
    proxies: int
    prefix: float
    threshold: float
    dynamic: bool
    faults: str = "DEGN"  # the terms to take as printed; the others are repaired

    def printed(self, cost: Cost) -> Printed:
        """The faults of G and N depend on the unit of time, which is taken to be the minute."""
        cycles = self.proxies * self.rate / self._requests()
        private = self._leader_patches() + (self.proxies - 1) * self._follower_patches()
        joins = self.proxies * arrived(self.rate, self.threshold)
        return Printed(
            origin=float(
                cycles * (self._multicast(replace(cost, beta=None, exponent=0)) + private)
            ),
            client=float(cycles * self._client()),
            tree=float(cycles * (self._multicast(cost) + private)),
            joins=float(joins / (self.threshold + 1 / (self.proxies * self.rate)))
            if self.dynamic
            else None,
        )

    def _multicast(self, cost: Cost) -> float:
        """D. Its sums start at one follower, so a leader alone is free."""
        suffix = self.length - self.prefix
        if not self.dynamic:
            return float(tree_weight(self.proxies, cost) * suffix)
        audience = Audience(np.array([self.rate]), np.array([self.proxies]), np.array([0]))
        tree = GrowingTree(self.length, audience, cost)
        total = tree.per_cycle(np.array([[self.prefix]]), np.array([[self.threshold]])).item()
        if "D" not in self.faults:
            return total
        others, settles = (self.proxies - 1) * self.rate, max(self.threshold, self.prefix)
        followed = time_since_first(others, settles) - time_since_first(others, self.prefix)
        followed += (self.length - settles) * arrived(others, self.threshold)
        return float(total - (suffix - followed))

    def _leader_patches(self) -> float:
        """The server's part of E, with T² − v² for (T − v)²."""
        if "E" in self.faults:
            return self.rate * max(self.threshold**2 - self.prefix**2, 0) / 2
        return self.rate * max(self.threshold - self.prefix, 0) ** 2 / 2

    def _follower_patches(self) -> float:
        """The server's parts of G and H."""
        rate, beyond = self.rate, max(self.threshold - self.prefix, 0)
        early = arrived(rate, self.prefix)
        first = (1 - early) * first_age(rate, beyond)
        after_early = early * rate * beyond**2 / 2
        after_late = (1 - early) * (rate * beyond**2 / 2 - first_age(rate, beyond))
        return float(first + after_early + after_late)

    def _client(self) -> float:
        """The client's parts of E, G and H. The first integral of G lacks its density."""
        rate, threshold = self.rate, self.threshold
        streams = arrived(rate, threshold)
        if "G" in self.faults and self.prefix < threshold:
            streams += self.prefix / MINUTE - arrived(rate, self.prefix)
        patches = rate * threshold**2 / 2
        follower = self.length * streams + patches - first_age(rate, threshold)
        return float(self.length + patches + (self.proxies - 1) * follower)

    def _requests(self) -> float:
        """N. Its exponent lacks T."""
        rate, threshold = self.rate, self.threshold
        first = arrived(rate, MINUTE if "N" in self.faults else threshold)
        later = rate * time_since_first(rate, threshold)
        return float(1 + rate * threshold + (self.proxies - 1) * (first + later))
