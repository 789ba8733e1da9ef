"""Traces small enough to follow on paper. Each also passes the audit."""

import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Join, Route, Stream
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.simulation.audit import violations
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace

A, B, C = range(3)


def run(arrivals, scheme, proxies=1, capacity=float("inf"), catalogue=None, **settings):
    planned = plan(
        arrivals,
        choice(scheme, **settings),
        proxies=proxies,
        capacity=capacity,
        catalogue=catalogue,
    )
    (scheme_plan,) = planned.schemes
    trace = simulate_trace(planned, scheme_plan)
    found = violations(trace, load_scheme(scheme), planned.experiment.videos, scheme_plan.proxies)
    assert not list(found)
    return simulate_scheme(planned, scheme_plan, trace), trace


def seconds(outcome):
    return outcome.summary["origin_s"], outcome.summary["client_s"]


@pytest.mark.parametrize(
    ("arrivals", "sbatch", "upatch", "mpatch"),
    [
        ([0, 4, 10], (90, 300), (90, 300), (90, 114)),
        ([0, 4, 25], (180, 300), (105, 300), (105, 129)),
        ([0, 20, 31, 45], (360, 400), (194, 400), (194, 234)),
    ],
)
def test_batching_and_patching(arrivals, sbatch, upatch, mpatch):
    assert seconds(run(arrivals, "sbatch", prefix=10)[0]) == sbatch
    assert seconds(run(arrivals, "upatch", prefix=10, threshold=30)[0]) == upatch
    assert seconds(run(arrivals, "mpatch", prefix=10, threshold=30)[0]) == mpatch


def test_a_request_exactly_at_the_threshold_joins():
    assert seconds(run([0.1, 0.4], "mpatch", prefix=0, threshold=0.3)[0]) == (100.3, 100.3)
    assert seconds(run([0.1, 0.400001], "mpatch", prefix=0, threshold=0.3)[0]) == (200, 200)


def test_baselines():
    assert seconds(run([0, 4, 25], "unicast", prefix=10)[0]) == (270, 300)
    assert seconds(run([0, 4, 25], "full-cache", prefix=100)[0]) == (0, 300)
    assert seconds(run([0, 4, 25], "batching", slot=10)[0]) == (200, 200)


@pytest.mark.parametrize(
    ("arrivals", "lengths", "cost"),
    [
        ([0, 20, 26], [100, 32, 6], (112, 138)),
        ([0, 20, 35], [100, 20, 40], (130, 160)),
        ([0, 70], [100, 70], (150, 170)),
    ],
)
def test_merging(arrivals, lengths, cost):
    outcome, trace = run(arrivals, "mmerge", prefix=10)
    assert [s.end for s in trace.at(0, Stream) if s.route is Route.MULTICAST] == lengths
    assert seconds(outcome) == cost


def task_results(trace):
    broadcast = sum(s.end - s.start for s in trace.origin if s.route is Route.BROADCAST)
    return [
        broadcast
        + sum(s.end - s.start for s in trace.at(proxy, Stream) if s.route is Route.FETCH)
        + sum(join.stream.end - join.start for join in trace.at(proxy, Join))
        for proxy in range(3)
    ]


TWO = [(0, A), (4, B)]
LATE = [(0, A), (15, B), (28, B)]
CYCLES = [(0, A), (20, A), (25, B), (40, C)]


@pytest.mark.parametrize(
    ("scheme", "arrivals", "origin", "received", "client", "joins"),
    [
        ("mmpatch-baseline", TWO, 90, [90, 90, 90], 200, 0),
        ("mmpatch-baseline", LATE, 113, [90, 113, 90], 228, 0),
        ("mmpatch-baseline", CYCLES, 205, [190, 195, 180], 320, 0),
        ("mmpatch-dynamic", TWO, 90, [90, 90, 0], 200, 2),
        ("mmpatch-dynamic", LATE, 113, [90, 108, 0], 228, 2),
        ("mmpatch-dynamic", CYCLES, 205, [100, 90, 90], 320, 3),
        ("mmpatch-buffered", TWO, 90, [90, 90, 0], 200, 2),
        ("mmpatch-buffered", LATE, 98, [90, 93, 0], 213, 2),
        ("mmpatch-buffered", CYCLES, 205, [100, 90, 90], 320, 3),
    ],
)
def test_mmpatch(scheme, arrivals, origin, received, client, joins):
    outcome, trace = run(arrivals, scheme, proxies=3, prefix=10, threshold=30)
    assert seconds(outcome) == (origin, client)
    assert task_results(trace) == received
    assert outcome.summary["wan_s"] == sum(received)
    assert outcome.summary["joins"] == joins


def test_buffered_mmpatch_without_room_costs_what_dynamic_does():
    prefix_only = videos()[0].bytes_before(10)
    outcome, _ = run(LATE, "mmpatch-buffered", 3, prefix_only, prefix=10, threshold=30)
    assert seconds(outcome) == (113, 228)


BATCHED = ("obp", "prefix-batch", "patch-cache", "ring-cache", "bpc", "abpc")


def slotted(scheme, slots):
    cached = scheme not in ("obp", "bpc", "abpc")
    return {"slot": 10, "window": 10 * slots, **({"prefix": 10} if cached else {})}


@pytest.mark.parametrize(
    ("arrivals", "slots", "origin"),
    [
        ([5, 15, 45], 4, (150, 140, 140, 110, 140, 120)),
        ([5, 25, 45], 4, (160, 150, 140, 110, 140, 120)),
        ([5, 15, 45], 8, (150, 140, 140, 110, 140, 120)),
        ([5, 85], 8, (180, 170, 170, 160, 180, 170)),
        ([5, 45, 65], 8, (200, 190, 160, 130, 160, 140)),
        ([5, 15, 25, 35, 45, 55], 4, (300, 280, 220, 180, 240, 200)),
        ([0, 49.9], 4, (140, 130, 130, 120, 140, 130)),
        ([0, 50], 4, (200, 180, 180, 180, 200, 200)),
    ],
)
def test_batch_patching(arrivals, slots, origin):
    expected = dict(zip(BATCHED, origin, strict=True))
    expected["segmented-batch"] = expected["prefix-batch"]
    found = {
        scheme: run(arrivals, scheme, **slotted(scheme, slots))[0].summary["origin_s"]
        for scheme in expected
    }
    assert found == expected


@pytest.mark.parametrize(
    ("scheme", "streams", "buffer", "wait"),
    [
        ("obp", 2, 40, 9),
        ("prefix-batch", 3, 49, 0),
        ("patch-cache", 2, 49, 0),
        ("ring-cache", 1, 0, 0),
        ("bpc", 2, 40, 9),
        ("abpc", 3, 39, 9),
    ],
)
def test_what_batch_patching_asks_of_clients(scheme, streams, buffer, wait):
    summary = run([1, 49], scheme, **slotted(scheme, 4))[0].summary
    found = summary["client_streams"], summary["client_buffer_s"], summary["startup_max_s"]
    assert found == (streams, buffer, wait)


@pytest.mark.parametrize(
    ("scheme", "spare_slots", "origin"),
    [
        ("patch-cache", 0, 90 + 10 + 2 * 20),  # each viewer's patch is fetched for it alone
        ("ring-cache", 0, 4 * 90),
        ("ring-cache", 2, 90 + 2 * 90),  # the first two batches share a ring
        ("bpc", 0, 100 + 10 + 20),  # as obp
        ("abpc", 0, 100 + 3 * 10 + 10),  # segment 0 for each later viewer, and segment 1 once
    ],
)
def test_a_full_cache_means_refetching(scheme, spare_slots, origin):
    settings = slotted(scheme, 4)
    capacity = videos()[0].bytes_before(settings.get("prefix", 0) + 10 * spare_slots)
    outcome, _ = run([5, 15, 25, 26], scheme, capacity=capacity, **settings)
    assert outcome.summary["origin_s"] == origin
    assert outcome.summary["cache_peak_bytes"] <= capacity


def test_a_restarted_grid_counts_slots_from_the_opening_request():
    fixed, restarted = (
        run([9, 58], "abpc", slot=10, window=40, grid=grid)[0].summary
        for grid in ("fixed", "restarted")
    )
    assert (fixed["origin_s"], restarted["origin_s"]) == (200, 130)
    assert restarted["startup_max_s"] == 10


def test_a_video_that_the_allocator_left_out_is_unicast():
    assert seconds(run([1, 2], "ring-cache", slot=0, prefix=0, window=0)[0]) == (200, 200)


def regular_streams(outcome):
    streams = outcome.tables["streams"]
    return streams.query("route == 'multicast' and start_s == 0")["begins_at_s"]


def test_an_adaptive_window_follows_the_request_rate():
    quiet, busy = list(range(5, 2000, 40)), list(range(2005, 4000, 10))
    catalogue = videos(duration=400)
    arrivals = [*quiet, *busy, *(time + 4000 for time in quiet)]
    starts = regular_streams(
        run(arrivals, "abpc", catalogue=catalogue, slot=10, window="adaptive")[0]
    )
    cycles = dict(zip(starts, starts.diff(-1).abs(), strict=True))
    before, during, after = (
        {cycle for start, cycle in cycles.items() if since <= start < since + 800}
        for since in (800, 2800, 4800)
    )
    assert during == {400}  # the whole video
    assert max(before) <= 200
    assert max(after) <= 200


def test_an_adaptive_window_keeps_within_the_cache():
    catalogue = videos(duration=400)
    capacity = catalogue[0].bytes_before(50)
    arrivals = list(range(5, 2000, 10))
    outcome, _ = run(arrivals, "abpc", 1, capacity, catalogue, slot=10, window="adaptive")
    starts = regular_streams(outcome)
    assert set(starts.diff().dropna()) == {60}
    assert outcome.summary["origin_s"] == 400 * len(starts)  # nothing had to be refetched
