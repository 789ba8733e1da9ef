"""The formulas' `prefix: auto`, without a search, against every allocation that fits."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from helpers import builders

from vodbed.domain.experiment import Cost, Demand, RandomWorkload, SchemeChoice
from vodbed.domain.plan import SchemePlan
from vodbed.domain.records import ProxySetup
from vodbed.domain.video import Video
from vodbed.models.allocation import joint
from vodbed.models.batch_patching import PatchCache
from vodbed.planning.closed_form import closed_form_rates
from vodbed.planning.plan import make_plan

VIDEOS = (Video(0, "a", 30.0, 2e5), Video(1, "b", 25.0, 3.3e5), Video(2, "c", 12.0, 1.1e5))
FIRST, SECOND = Demand(0.3, (0.5, 0.3, 0.2)), Demand(0.1, (0.1, 0.3, 0.6))


def planned(scheme, parameters, caches, demands, videos=VIDEOS, allocator="optimal", grain=10.0):
    experiment = builders.experiment(
        SchemeChoice(scheme, scheme, parameters, caches, allocator, grain),
        proxies=len(demands),
        catalogue=videos,
        workload=RandomWorkload(100.0, demands),
        cost=Cost(1.0, 0.2),
    )
    return make_plan(experiment, draw_requests=False)


def cost_of(plan, settings=None):
    """Infinite for settings that overfill a cache."""
    (scheme_plan,) = plan.schemes
    if settings:
        setups = tuple(map(ProxySetup, settings, scheme_plan.choice.cache))
        scheme_plan = SchemePlan(scheme_plan.choice, setups)
    rates = closed_form_rates(plan, scheme_plan)
    if not rates and scheme_plan.choice.scheme == "patch-cache":
        return starved_cost(plan, scheme_plan)
    return rates["cost"] if rates else np.inf


def starved_cost(plan, scheme_plan):
    """Of patch-cache if it never finds room for a patch."""
    videos, cost, total = plan.experiment.videos, plan.experiment.cost, 0.0
    mean_bitrate = np.mean([video.bitrate for video in videos])
    for setup, rates in zip(scheme_plan.proxies, plan.rates, strict=True):
        pairs = list(zip(videos, setup.settings, strict=True))
        if sum(video.bytes_before(each["prefix"]) for video, each in pairs) > setup.capacity + 1:
            return np.inf
        for (video, each), rate in zip(pairs, rates, strict=True):
            slot, model = np.array(each["slot"]), PatchCache(no_room=True)
            window = model.fit_span(video.duration, slot, each["window"])
            streams = model.rates(video.duration, rate, slot, window).price(cost)
            total += streams * video.bitrate / mean_bitrate
    return float(total)


def prefixes_of(video):
    return [*np.arange(0, video.duration, 10.0), video.duration]


def every_allocation(videos, **others):
    for prefixes in product(*map(prefixes_of, videos)):
        yield tuple({"prefix": prefix, **others} for prefix in prefixes)


@pytest.mark.parametrize("scheme", ["unicast", "sbatch", "upatch", "mpatch", "mmpatch-dynamic"])
@pytest.mark.parametrize("cache", [3e5, 1.1e6])
def test_identical_proxies(scheme, cache):
    plan = planned(scheme, {"prefix": "auto", "threshold": 11.0}, (cache,) * 5, (FIRST,) * 5)
    least = min(cost_of(plan, [each] * 5) for each in every_allocation(VIDEOS, threshold=11.0))
    assert cost_of(plan) == pytest.approx(least)


@pytest.mark.parametrize("scheme", ["mmpatch-baseline", "mmpatch-dynamic"])
def test_unequal_proxies(scheme):
    videos = VIDEOS[:2]
    demands = Demand(0.3, (0.8, 0.2)), Demand(0.1, (0.1, 0.9))
    plan = planned(scheme, {"prefix": "auto", "threshold": 11.0}, (1e6, 5e5), demands, videos)
    both = product(every_allocation(videos, threshold=11.0), repeat=2)
    assert cost_of(plan) == pytest.approx(min(cost_of(plan, each) for each in both))
    assert plan.schemes[0].notes == ("The prefixes are optimal in grains of 10 s.",)


def test_slots_and_windows_share_the_cache():
    videos = (Video(0, "a", 45.0, 2e5), Video(1, "b", 30.0, 3.3e5))
    demands = (Demand(0.3, (0.6, 0.4)),)
    for slot in "auto", 10.0:
        plan = planned("patch-cache", {"slot": slot, "window": "auto"}, (1.2e6,), demands, videos)
        options = [
            [
                {"slot": b, "prefix": b, "window": n * b}
                for b in (prefixes_of(video) if slot == "auto" else [slot])
                for n in range(4)
            ]
            for video in videos
        ]
        assert cost_of(plan) == pytest.approx(min(cost_of(plan, [s]) for s in product(*options)))


@pytest.mark.parametrize("scheme", ["mpatch", "mmpatch-baseline", "prefix-batch", "patch-cache"])
def test_no_rule_of_thumb_does_better(scheme):
    slotted = "-" in scheme and "mm" not in scheme
    automatic = dict.fromkeys(("slot", "window") if slotted else ("prefix", "threshold"), "auto")
    costs = [
        cost_of(planned(scheme, automatic, (9e5, 6e5), (FIRST, SECOND), VIDEOS, allocator, 3.0))
        for allocator in ("optimal", "proportional", "trimming", "whole-videos")
    ]
    assert costs[0] <= min(costs[1:]) * (1 + 1e-9)
    assert costs[0] < max(costs) < np.inf


def test_past_the_limit_a_heuristic_says_so_and_beats_a_common_allocation(monkeypatch):
    def allocate(caches):
        parameters = {"prefix": "auto", "threshold": "auto"}
        return planned("mmpatch-baseline", parameters, caches, (FIRST, SECOND), grain=3.0)

    exact = allocate((1.2e6, 5e5))
    monkeypatch.setattr(joint, "MOST_PAIRINGS", 1)
    rough, common = allocate((1.2e6, 5e5)), allocate((5e5, 5e5))
    assert "heuristic" in rough.schemes[0].notes[0]
    assert cost_of(exact) * (1 - 1e-9) <= cost_of(rough) < cost_of(common)


def test_many_unequal_proxies_each_stay_within_their_cache():
    demands = tuple(replace(FIRST, rate=0.05 * (1 + index)) for index in range(9))
    caches = tuple(2e5 * (1 + index % 7) for index in range(9))
    plan = planned("mmpatch-dynamic", {"prefix": "auto", "threshold": "auto"}, caches, demands)
    assert "9 kinds of proxy come from a heuristic" in plan.schemes[0].notes[0]
    assert cost_of(plan) < np.inf


def test_classes_of_videos_cost_little_more_than_each_video_alone(monkeypatch):
    videos = tuple(Video(n, f"v{n}", 100.0 + 10 * (n % 3), 2e5 + 1e4 * (n % 2)) for n in range(16))
    shares = 1 / np.arange(1, 17) / (1 / np.arange(1, 17)).sum()
    demands = Demand(0.5, tuple(shares)), Demand(0.1, tuple(shares))
    caches = (0.2 * sum(video.size for video in videos),) * 2
    settings = "mmpatch-dynamic", {"prefix": "auto", "threshold": "auto"}, caches, demands, videos
    alone = cost_of(planned(*settings, grain=5.0))
    monkeypatch.setattr("vodbed.planning.joint.MOST_VIDEOS_ALONE", 10)
    monkeypatch.setattr("vodbed.planning.video_classes.MOST_CLASSES", 8)
    plan = planned(*settings, grain=5.0)
    assert cost_of(plan) < 1.05 * alone
    notes = " ".join(plan.schemes[0].notes)
    assert "16 videos were allocated as 8 classes" in notes and "are optimal" not in notes
