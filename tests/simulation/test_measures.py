"""Summary columns and tables, on cases small enough to work out on paper."""

from dataclasses import replace

import numpy as np
import pytest
from helpers.builders import choice, plan

from vodbed.domain.experiment import Cost, Emulation
from vodbed.domain.video import Video
from vodbed.simulation import flows, steady
from vodbed.simulation.engine import simulate_scheme

BYTES_PER_S = 25_000
LATE = [(0, 0), (15, 1), (28, 1)]


def simulated(arrivals, entry, **more):
    planned = plan(arrivals, entry, **more)
    return simulate_scheme(planned, planned.schemes[0])


def test_the_summary_of_one_patch():
    outcome = simulated([0, 25], choice("mpatch", prefix=10, threshold=30))
    expected = {
        "requests": 2,
        "blocking": 0,
        "origin_bytes": 105 * BYTES_PER_S,
        "client_bytes": 125 * BYTES_PER_S,
        "preload_s": 10,
        "origin_mean_bps": 105 / 125 * 200_000,
        "origin_peak_bps": 2 * 200_000,
        "byte_hit_ratio": 1 - 105 / 200,
        "cache_mean_bytes": 10 * BYTES_PER_S,
        "cache_peak_bytes": 10 * BYTES_PER_S,
        "startup_max_s": 0,
        "client_buffer_s": 25,
        "client_streams": 2,
        "link_cost": 2 * 105 * BYTES_PER_S,
    }
    assert {key: outcome.summary[key] for key in expected} == pytest.approx(expected)
    assert outcome.summary["origin_rate"] is outcome.summary["origin_rate_low"] is None
    assert "last 430 s or more" in outcome.notes[0]


def test_streams_that_abut_do_not_add_to_the_peak():
    summary = simulated([0.1, 100.1], choice("unicast", prefix=0)).summary
    assert summary["origin_peak_bps"] == 200_000


def test_a_dropped_recording_counts_until_it_is_dropped():
    viewers = simulated([0, 20, 35], choice("mmerge", prefix=0)).tables["viewers"]
    assert viewers["buffer_s"].tolist() == [0, 20, 35]
    assert viewers["streams"].tolist() == [1, 2, 2]


def test_a_ring_counts_for_what_is_in_it():
    summary = simulated([5], choice("ring-cache", slot=10, prefix=10, window=0)).summary
    assert summary["cache_peak_bytes"] == 20 * BYTES_PER_S
    # Over 105 s: the prefix, and 90 s of video kept for 10 s each, less the last 5 s of draining.
    assert summary["cache_mean_bytes"] == round((10 + (900 - 12.5) / 105) * BYTES_PER_S)


@pytest.mark.parametrize("pieces_at_once", [1, 1000])
def test_variable_rate_video_is_counted_scene_by_scene(monkeypatch, pieces_at_once):
    monkeypatch.setattr(flows, "_PIECES_AT_ONCE", pieces_at_once)
    video = Video(0, "video", 20, 2000, (1000, 4000, 2000))
    outcome = simulated([0, 10], choice("unicast", prefix=4), catalogue=(video,))
    assert outcome.summary["origin_bytes"] == 2 * (500 + 4000 + 1000)
    assert outcome.summary["origin_peak_bps"] == 4000 + 2000
    rates = outcome.tables["rates"]["origin_bps"]  # in bins of 0.1 s
    assert rates[[20, 60, 100, 150, 170, 190, 250, 290]].tolist() == [
        *(0, 1000, 4000, 5000, 3000, 6000, 4000, 2000)
    ]


def test_links_carry_only_what_their_proxies_take():
    entry = choice("mmpatch-dynamic", prefix=10, threshold=30)
    outcome = simulated(LATE, entry, proxies=3)
    links = outcome.tables["links"].set_index("link")["video_bytes"] / BYTES_PER_S
    assert links.to_dict() == {"origin-s1": 113, "s1-p1": 90, "s1-p2": 108, "s1-p3": 0}
    assert outcome.summary["beta"] == pytest.approx((90 + 90 + 85) / (2 * (90 + 85)))
    rates = outcome.tables["link_rates"].query("link == 's1-p2'")
    assert rates["bps"].sum() / 3 / 8 == pytest.approx(108 * BYTES_PER_S, rel=1e-5)


def test_links_are_not_guessed_for_an_unknown_tree():
    entry = choice("mmpatch-dynamic", prefix=10, threshold=30)
    outcome = simulated(LATE, entry, emulation=Emulation(tree=None))
    assert outcome.summary["link_cost"] is None
    assert "links" not in outcome.tables


def test_cost_weighs_a_multicast_by_its_audience():
    arrivals = [(start + time, proxy) for start in range(0, 1300, 100) for time, proxy in LATE[:2]]
    entry = choice("mmpatch-dynamic", prefix=0, threshold=15)
    planned = replace(plan(arrivals, entry, cost=Cost(1, 0.5, None, 0.8)), duration=1215)
    summary = simulate_scheme(planned, planned.schemes[0]).summary
    assert summary["cost"] == pytest.approx((15 + 85 * 2**0.8 + 15 + 0.5 * 200) / 100)


def test_a_plan_without_requests_is_simulated():
    planned = plan([1], choice("mmpatch-dynamic", prefix=10, threshold=30))
    planned = replace(planned, requests=planned.requests[:0])
    summary = simulate_scheme(planned, planned.schemes[0]).summary
    assert (summary["requests"], summary["origin_s"], summary["blocking"]) == (0, 0, None)


@pytest.mark.parametrize("duration", [400, 1000, 20_000])
def test_intervals_cover_the_true_rate_95_times_in_100(duration):
    """A stream per viewer: the case in which neighbouring batches are most alike."""
    span = steady.span_of(plan([duration], choice("unicast", prefix=0)))
    random = np.random.default_rng(1)
    edges = np.arange(0, duration + 1, 10.0)
    covered = 0
    for _ in range(1000):
        starts = random.poisson(5, len(edges) - 1)
        seconds = np.convolve(starts, np.full(10, 10.0))[: len(starts)]
        rate = span.rate_columns("rate", span.rebinned(edges, seconds))
        covered += rate["rate_low"] <= 50 <= rate["rate_high"]
    assert 930 <= covered <= 975


def test_an_interval_covers_periodic_traffic_whose_batches_are_all_alike():
    """Every slot is busy, so half a video leaves the origin once in each video length."""
    scheme = choice("ring-cache", slot=50.0, prefix=50.0, window=50.0)
    planned = plan([*range(0, 600, 5), 600], scheme)
    summary = simulate_scheme(planned, planned.schemes[0]).summary
    assert summary["origin_rate"] > 0.55
    assert summary["origin_rate_low"] <= 0.5 + 1e-3
