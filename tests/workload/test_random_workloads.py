import hashlib
from math import pi, sqrt

import numpy as np
import pytest
from helpers import builders
from scipy import stats

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import (
    DailyCycle,
    Demand,
    FlashCrowd,
    Interaction,
    PopularityShift,
    RandomWorkload,
)
from vodbed.domain.records import Request, exact
from vodbed.workload.draw import draw, mean_rates

SHARES = (0.6, 0.3, 0.1)


def experiment(rates=(10.0,), duration=1000.0, shares=SHARES, seed=1, **more):
    workload = RandomWorkload(duration, tuple(Demand(rate, shares) for rate in rates), **more)
    return builders.experiment(
        proxies=len(rates), catalogue=builders.videos(3), workload=workload, seed=seed
    )


def assert_poisson(observed, expected):
    assert np.all(np.abs(np.subtract(observed, expected)) <= 4 * np.sqrt(expected))


def counts(requests, start, end):
    during = requests[requests["time"].between(start, end)]
    return np.bincount(during["video"], minlength=3)


def test_requests_are_in_time_order_and_in_microseconds():
    requests = draw(experiment((1.0, 2.0))).requests
    assert tuple(requests.columns) == Request._fields
    assert requests["time"].is_monotonic_increasing
    assert requests["time"].between(0, 1000).all()
    assert all(time == exact(time) for time in requests["time"].tolist())
    assert requests["id"].tolist() == requests["viewer"].tolist() == list(range(len(requests)))


def test_each_proxy_is_poisson_at_its_own_rate():
    drawn = draw(experiment((10.0, 0.0, 3.0)))
    assert drawn.rates == pytest.approx(np.outer([10, 0, 3], SHARES))
    for proxy in range(3):
        at_proxy = drawn.requests[drawn.requests["proxy"] == proxy]
        assert_poisson(counts(at_proxy, 0, 1000), drawn.rates[proxy] * 1000)
    gaps = np.diff(drawn.requests["time"])
    assert stats.kstest(gaps, stats.expon(scale=1 / 13).cdf).pvalue > 0.001


def test_the_number_of_requests_varies_between_repeats_as_poisson_does():
    totals = [len(draw(experiment(duration=10.0), repeat).requests) for repeat in range(1, 201)]
    assert np.var(totals) == pytest.approx(100, abs=4 * 100 * sqrt(2 / 200))


def test_seed_and_repeat_each_give_other_requests():
    firsts = {
        draw(experiment(seed=seed), repeat).requests["time"][0]
        for seed in (1, 2)
        for repeat in (1, 2)
    }
    assert len(firsts) == 4


def test_a_seed_gives_the_same_requests_on_every_machine():
    """Published results depend on this: a change here is a change of the results format."""
    everything = experiment(
        (0.2, 0.1),
        daily=DailyCycle(500, 0.5, 100),
        flash_crowds=(FlashCrowd(100, 50, 5, 1),),
        shift=PopularityShift(300),
        interaction=Interaction(0.01, 10, 0.01, 0.005),
    )
    text = draw(everything, 2).requests.to_csv(float_format="%.6f", lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "f60f88a36e9255ba"


def test_changing_one_proxy_leaves_the_others_requests_alone():
    before, after = (draw(experiment(rates)).requests for rates in ((1.0, 1.0), (5.0, 1.0, 2.0)))
    assert before.query("proxy == 1")["time"].tolist() == after.query("proxy == 1")["time"].tolist()


def test_a_daily_cycle_follows_its_cosine():
    cycle = experiment(daily=DailyCycle(period=2000, swing=0.8, peak=500))
    drawn = draw(cycle)
    edges = np.linspace(0, 1000, 11)
    cumulative = 10 * (edges + 0.8 * 1000 / pi * np.sin(pi * (edges - 500) / 1000))
    assert_poisson(np.histogram(drawn.requests["time"], edges)[0], np.diff(cumulative))
    assert mean_rates(cycle).sum() == pytest.approx(10 * (1 + 0.8 * 2 / pi))


def test_flash_crowds_multiply_and_stop_at_the_end():
    crowds = FlashCrowd(200, 200, 20, video=2), FlashCrowd(300, 5000, 2)
    drawn = draw(experiment(flash_crowds=crowds))
    periods = {
        (0, 200): [1200, 600, 200],
        (200, 300): [600, 300, 2000],
        (300, 400): [1200, 600, 4000],
        (400, 1000): [7200, 3600, 1200],
    }
    for period, expected in periods.items():
        assert_poisson(counts(drawn.requests, *period), expected)
    assert drawn.rates[0] * 1000 == pytest.approx(np.sum(list(periods.values()), axis=0))


def test_popularity_moves_on_to_later_videos():
    drawn = draw(experiment(shares=(1.0, 0.0, 0.0), shift=PopularityShift(every=300)))
    assert (drawn.requests["video"] == drawn.requests["time"] // 300 % 3).all()
    assert drawn.rates[0] == pytest.approx([4, 3, 3])


def test_viewers_act_only_while_they_can_and_at_the_stated_rates():
    interaction = Interaction(pause_rate=0.02, mean_pause=5, seek_rate=0.01, leave_rate=0.005)
    drawn = draw(experiment((0.5,), 10_000.0, interaction=interaction))
    viewers, pauses, playing_s = {}, [], 0.0
    for request in drawn.requests.itertuples():
        if request.action == "play":
            viewers[request.id] = request, 0.0
            continue
        last, position = viewers[request.viewer]
        elapsed = request.time - last.time
        assert (request.proxy, request.video) == (last.proxy, last.video)
        assert last.action != "leave" and elapsed > 0 and request.time <= 10_000
        assert (request.action == "resume") == (last.action == "pause")
        if request.action == "resume":
            pauses.append(elapsed)
        else:
            position, playing_s = position + elapsed, playing_s + elapsed
        assert position < 100
        viewers[request.viewer] = (
            request,
            request.position if request.action == "seek" else position,
        )

    for last, position in viewers.values():
        assert last.action != "pause"
        playing_s += (last.action != "leave") * min(100 - position, 10_000 - last.time)
    actions = drawn.requests["action"].value_counts()
    assert_poisson(actions[["pause", "seek", "leave"]], playing_s * np.array([0.02, 0.01, 0.005]))
    assert stats.kstest(pauses, stats.expon(scale=5).cdf).pvalue > 0.001
    targets = drawn.requests.query("action == 'seek'")["position"]
    assert stats.kstest(targets, stats.uniform(0, 100).cdf).pvalue > 0.001


def test_interaction_leaves_the_arrivals_alone():
    passive = draw(experiment((1.0,))).requests
    active = draw(experiment((1.0,), interaction=Interaction(seek_rate=0.1))).requests
    assert active.query("action == 'play'")["time"].tolist() == passive["time"].tolist()


def test_no_demand_gives_an_empty_table():
    requests = draw(experiment((0.0,), interaction=Interaction(seek_rate=1))).requests
    assert requests.shape == (0, len(Request._fields))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": (1e9,)}, "limit is 10,000,000"),
        ({"flash_crowds": (FlashCrowd(0, 1, 1e12),)}, "limit is 10,000,000"),
        ({"shift": PopularityShift(1e-9)}, "Shift it less often"),
        ({"interaction": Interaction(seek_rate=1e6)}, "rates of pausing and seeking"),
    ],
)
def test_too_much_is_refused_before_it_is_drawn(changes, message):
    with pytest.raises(InputError, match=message):
        draw(experiment(**changes))


def test_mean_rates_has_no_limit_on_requests():
    assert mean_rates(experiment((1e9,))).sum() == pytest.approx(1e9)
