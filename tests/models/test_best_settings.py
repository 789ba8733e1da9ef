"""Optimal thresholds and windows against a search of every candidate."""

from itertools import product

import numpy as np
import pytest

from vodbed.domain.experiment import Cost
from vodbed.models import batch_patching
from vodbed.models.audience import Audience
from vodbed.models.bound import multicast_bound, unicast_bound
from vodbed.models.mmpatch import MMPatch, Variant
from vodbed.models.patching import MPatch, UPatch
from vodbed.models.rates import tie_broken

LENGTH = 97.0
RATES = [1e-9, 0.003, 0.1, 30.0]
COSTS = [tie_broken(Cost(*prices)) for prices in [(1, 0), (1, 0.3), (0, 1), (1, 0.1, 0.5)]]
SLOTTED = [
    batch_patching.OBP(),
    batch_patching.PrefixBatch(),
    batch_patching.PatchCache(),
    batch_patching.RingCache(),
    batch_patching.BPC(),
    batch_patching.ABPC(),
    batch_patching.ABPC(restarted=True),
]


@pytest.mark.parametrize("model", [UPatch(), MPatch(), *SLOTTED], ids=lambda m: type(m).__name__)
def test_no_span_is_cheaper_than_the_best(model):
    for rate, head, cost in product(RATES, [0.0, 0.7, 10.0, 60.0, LENGTH], COSTS):
        length, rates, heads = (np.array([each]) for each in (LENGTH, rate, head))
        best = model.best_span(length, rates, heads, cost)
        assert model.fit_span(length, heads, best) == best
        spans = model.fit_span(length, heads, np.linspace(0, LENGTH, 2000))
        least = model.rates(LENGTH, rate, head, spans).price(cost).min()
        assert model.rates(LENGTH, rate, head, best).price(cost) <= least * (1 + 1e-7)


@pytest.mark.parametrize("variant", Variant)
def test_no_shared_threshold_is_cheaper_than_the_best(variant):
    prefixes = np.array([[0, 10, 5, 60, LENGTH, LENGTH], [0, 10, 30, 2, 0, LENGTH]])
    for rate, cost in product(RATES[1:], COSTS[::3]):
        audience = Audience(rate * np.array([1, 0.2]), np.array([2, 7]), np.arange(2))
        model = MMPatch(variant, LENGTH, audience, cost)
        trials = np.tile(np.append(0, np.geomspace(0.01, LENGTH, 200)), (6, 1))
        least = model.rates(prefixes, trials).price(cost).min(axis=1)
        assert (model.prices(prefixes, model.best_thresholds(prefixes)) <= least * (1 + 1e-6)).all()


@pytest.mark.parametrize("model", [UPatch(), *SLOTTED], ids=lambda m: type(m).__name__)
def test_no_scheme_beats_the_bound(model):
    for rate, head in product([0.0, *RATES], [0.5, 10.0, 60.0]):
        spans = np.linspace(0, LENGTH, 30)
        heads = np.full_like(spans, head)
        spans = model.fit_span(LENGTH, heads, spans)
        cached = head * model.caches_head + model.mean_held(LENGTH, rate, heads, spans)
        bound = unicast_bound(LENGTH, rate, cached, 0 if model.caches_head else head)
        assert (bound <= model.rates(LENGTH, rate, heads, spans).origin * (1 + 1e-9)).all()


@pytest.mark.parametrize("variant", Variant)
def test_no_mmpatch_beats_the_multicast_bound(variant):
    trials = np.append(0, np.geomspace(0.01, LENGTH, 200))[None]
    for rate, counts, prefixes in product(
        RATES, [(1, 1), (1, 9)], product([0.0, 8.0, 70.0], repeat=2)
    ):
        audience = Audience(rate * np.array([1, 0.5]), np.array(counts), np.arange(2))
        prefixes = np.array(prefixes)
        rates = MMPatch(variant, LENGTH, audience, Cost()).rates(prefixes[:, None], trials)
        bound = multicast_bound(LENGTH, audience.rates * audience.counts, prefixes)
        assert bound <= rates.origin.min() * (1 + 1e-6)
