"""The shape of a closed form for a scheme whose proxies act alone.

Each has at most two settings. The `head` is its prefix or its slot, and the `span` is its threshold
or its window. Lengths are in seconds and request rates in requests per second.
"""

from abc import ABC, abstractmethod

import numpy as np

from vodbed.domain.experiment import Cost
from vodbed.models.rates import Floats, Rates, Values


class LocalModel(ABC):
    caches_head = True  # the head stays in the cache for good
    holds = False  # more is cached for a while

    @abstractmethod
    def rates(self, length: Values, rate: Values, head: Values, span: Values) -> Rates: ...

    def best_span(self, length: Floats, rate: Floats, head: Floats, cost: Cost) -> Floats:
        """The span of least cost, given all the cache that it needs."""
        return np.zeros_like(head)

    def fit_span(self, length: Floats, head: Floats, span: Values) -> Floats:
        """The span that takes effect when this one is asked for."""
        return np.minimum(span, length)

    def mean_held(self, length: Floats, rate: Floats, head: Floats, span: Floats) -> Floats:
        """Time average of the seconds of video kept beyond the prefix."""
        return np.zeros_like(head)

    def most_held(self, length: Floats, head: Floats, span: Floats) -> Floats:
        """The most seconds that any pattern of requests can set aside beyond the prefix."""
        return np.zeros_like(head)

    def reserve(self, length: Floats, rate: Floats, head: Floats, span: Floats) -> Floats:
        """Seconds of video beyond the prefix that an allocator leaves free."""
        return self.most_held(length, head, span)
