"""Wang's MMPatch for one video, with proxies that may differ in rate and prefix.

One cycle spans all proxies, and lasts T + 1/Λ on average. The origin multicasts from the leader's
prefix. Another proxy's first request comes at an exponential age x, or not at all if x > T.
"""

from enum import StrEnum

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.audience import Audience, GrowingTree
from vodbed.models.numerics import exprel
from vodbed.models.patching import cycles_per_second, patch_seconds
from vodbed.models.rates import Floats, Rates, Values, tree_weight

ZOOMS = 7  # of the search for a threshold, each four times closer than the last
_FIRST_STEPS, _STEPS = 25, 9


class Variant(StrEnum):
    BASELINE = "mmpatch-baseline"
    DYNAMIC = "mmpatch-dynamic"
    BUFFERED = "mmpatch-buffered"


def arrived(rate: Values, age: Values) -> Values:
    """The chance of a request by that age."""
    return -np.expm1(-rate * age)


def time_since_first(rate: Values, age: Values) -> Values:
    """E[age − x; x ≤ age], which is the integral of `arrived`."""
    return age * (1 - exprel(-rate * age))


def first_age(rate: Values, age: Values) -> Values:
    """E[x; x ≤ age]."""
    return age * arrived(rate, age) - time_since_first(rate, age)


def _first_age_squared(rate: Floats, age: Values) -> Floats:
    """E[x²; x ≤ age]."""
    from scipy.special import gammainc  # slow to import, and only delay buffers need it

    return 2 * gammainc(3, rate * age) / np.where(rate > 0, rate, 1.0) ** 2


def listened(rate: Values, position: Values, threshold: Values) -> Values:
    """How much of [0, position) passes after the first request, if that is in time to join."""
    early = time_since_first(rate, np.minimum(position, threshold))
    return early + np.maximum(position - threshold, 0) * arrived(rate, threshold)


def patches(
    variant: Variant, rate: Floats, leads: Floats, prefix: Floats, threshold: Values
) -> Values:
    """The seconds that a proxy fetches as patches in one cycle. `leads` is its chance to lead."""
    seconds = patch_seconds(rate, prefix, threshold)
    if variant is not Variant.BUFFERED:
        return seconds
    beyond = np.maximum(threshold - prefix, 0)
    once = np.exp(-rate * prefix) * first_age(rate, beyond)
    return seconds + (1 - leads) * (once - time_since_first(rate, beyond))


class MMPatch:
    def __init__(self, variant: Variant, length: float, audience: Audience, cost: Cost) -> None:
        self._variant = variant
        self._length = length
        self._audience = audience
        self._cost = cost
        self._tree = GrowingTree(length, audience, cost)

    @property
    def group_rates(self) -> Floats:
        """Requests per second, over all the proxies of each group."""
        audience = self._audience
        return np.bincount(audience.groups, audience.rates * audience.counts).astype(float)

    def rates(self, prefixes: Floats, thresholds: Floats) -> Rates:
        """Prefixes are by group and case; thresholds, and the results, have a row for each case."""
        audience, length = self._audience, self._length
        # The first axis of these is the kind of proxy.
        rate, leads = audience.rates[:, None, None], audience.leads[:, None, None]
        count = audience.counts[:, None, None].astype(float)
        prefix = prefixes[audience.groups][:, :, None]
        followers = count * (1 - leads)
        joined = arrived(rate, thresholds)

        unicast = count * patches(self._variant, rate, leads, prefix, thresholds)
        missed = time_since_first if self._variant is Variant.BUFFERED else first_age
        client = count * (patch_seconds(rate, 0.0, thresholds) + leads * length)
        client = client + followers * (length * joined - missed(rate, thresholds))

        to_own_prefix, to_end = (listened(rate, each, thresholds) for each in (prefix, length))
        multicast = received = joins = np.zeros_like(thresholds)
        for group, start in enumerate(prefixes[:, :, None]):
            leading = count * leads * (audience.groups == group)[:, None, None]
            chance = leading.sum()
            others = chance * count - leading
            to_start = listened(rate, start, thresholds) if len(prefixes) > 1 else to_own_prefix
            # A follower with a shorter prefix than the leader's fetches the difference.
            unicast = unicast + others * np.maximum(to_start - to_own_prefix, 0)
            multicast = multicast + chance * (length - start)
            received = received + (others * (to_end - np.maximum(to_start, to_own_prefix))).sum(0)
            joins = joins + (start < length) * (
                chance + (others * joined * (prefix < length)).sum(0)
            )

        if self._variant is Variant.BASELINE:
            proxies = float(count.sum())
            received, joins = multicast * proxies, np.zeros_like(joins)
            tree = multicast * tree_weight(proxies, self._cost)
        else:
            received = received + multicast
            tree = self._tree.per_cycle(prefixes, thresholds)
        cycles = cycles_per_second(audience.total_rate, thresholds)
        private = unicast.sum(0)
        return Rates(
            origin=cycles * (multicast + private),
            wan=cycles * (received + private),
            client=cycles * client.sum(0),
            tree=cycles * (tree + private),
            joins=cycles * joins,
        )

    def mean_buffered(self, prefixes: Floats, threshold: float) -> float:
        """Seconds of video in all proxies' delay buffers. Prefixes are by group."""
        if self._variant is not Variant.BUFFERED:
            return 0.0
        audience, length = self._audience, self._length
        # By the leader's kind and the follower's. Each position that it takes waits there for x.
        leads, prefix = audience.counts * audience.leads, prefixes[audience.groups]
        pairs = np.outer(leads, audience.counts) - np.diag(leads)
        start = np.maximum.outer(prefix, prefix)
        rate, early = audience.rates, np.minimum(start, threshold)
        kept = length * first_age(rate, threshold) - start * first_age(rate, early)
        kept -= _first_age_squared(rate, threshold) - _first_age_squared(rate, early)
        return float(cycles_per_second(audience.total_rate, threshold) * np.sum(pairs * kept))

    def prices(self, prefixes: Floats, thresholds: Floats) -> Floats:
        """One cost for each case, at one threshold each."""
        return self.rates(prefixes, thresholds[:, None]).price(self._cost)[:, 0]

    def best_thresholds(self, prefixes: Floats, zooms: int = ZOOMS) -> Floats:
        """Scan [0, L], since the cost can have two valleys, then zoom in on the lowest point."""
        cases = np.arange(prefixes.shape[1])
        rate = max(self._audience.total_rate, 1 / self._length)
        scan = np.expm1(np.linspace(0, np.log1p(rate * self._length), _FIRST_STEPS)) / rate
        tried = np.tile(np.minimum(scan, self._length), (len(cases), 1))
        for _ in range(zooms + 1):
            best = self.rates(prefixes, tried).price(self._cost).argmin(axis=1)
            found = tried[cases, best]
            low = tried[cases, np.maximum(best - 1, 0)]
            high = tried[cases, np.minimum(best + 1, tried.shape[1] - 1)]
            tried = np.linspace(low, high, _STEPS, axis=1)
        return np.minimum(np.round(found, 3), self._length)
