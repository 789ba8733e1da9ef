"""Slots of 10 s in a video of 1,000 s, so that a buffer is 40 s and sizes are easy to follow."""

from dataclasses import replace
from itertools import combinations
from math import inf
from random import Random

import pandas as pd
import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Request
from vodbed.schemes.cdc import CDC
from vodbed.schemes.cdc.replacement import cheapest, greedy
from vodbed.simulation.audit import violations
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace

CATALOGUE = videos(3, duration=1000)
POLICIES = ("ls-", "ls", "ls+")
DEFAULTS = {"slot": 10, "link_slots": 32, "prefix_slots": 0, "replacement": "greedy"}


def play(time, video=0):
    return time, video, None, "play", 0.0


def act(time, viewer, action, position=0.0):
    return time, 0, viewer, action, position


def with_events(planned, events):
    requests = [
        Request(n, float(time), 0, video, n if viewer is None else viewer, action, position)
        for n, (time, video, viewer, action, position) in enumerate(events)
    ]
    return replace(planned, requests=pd.DataFrame(requests))


def run(events, policy="ls+", slots=inf, **settings):
    entry = choice("cdc", policy=policy, **{**DEFAULTS, **settings})
    capacity = slots * CATALOGUE[0].bytes_before(10)
    planned = with_events(plan([1], entry, capacity=capacity, catalogue=CATALOGUE), events)
    trace = simulate_trace(planned, planned.schemes[0])
    assert not list(violations(trace, CDC, CATALOGUE, planned.schemes[0].proxies))
    return simulate_scheme(planned, planned.schemes[0], trace)


def fetches(outcome):
    streams = outcome.tables["streams"].query("route == 'fetch'")
    return list(zip(streams["begins_at_s"], streams["start_s"], streams["end_s"], strict=True))


def blocked(outcome):
    return outcome.tables["viewers"].query("blocked")["request"].tolist()


def test_one_slot_shares_a_buffer_and_waits_for_two_slots_to_fill():
    outcome = run([play(1), play(9)], slots=4)
    assert fetches(outcome) == [(10, 0, 1000)]
    assert outcome.tables["viewers"]["wait_s"].tolist() == [29, 21]
    assert outcome.summary["client_s"] == 2000


@pytest.mark.parametrize("policy", POLICIES)
def test_overlapping_buffers_share_a_stream_and_their_slots(policy):
    outcome = run([play(1), play(21), play(61), play(71)], policy, slots=10)
    assert fetches(outcome) == [(10, 0, 1000)]
    assert blocked(outcome) == [4]


def test_only_ls_minus_makes_no_link():
    # Without a link, the second viewer shares only the ten units that fit beside the first buffer.
    events = [play(1), play(101)]
    origin = {p: run(events, p, slots=14).summary["origin_s"] for p in POLICIES}
    assert origin == {"ls-": 1000 + 900, "ls": 1000, "ls+": 1000}


def test_no_link_is_longer_than_link_slots():
    assert run([play(1), play(101)], slots=14, link_slots=6).summary["origin_s"] == 1000
    assert run([play(1), play(101)], slots=14, link_slots=5).summary["origin_s"] == 1000 + 900


def test_what_has_left_the_gap_is_patched():
    # Video 2's buffers fill the cache while the start of video 1 leaves its own, and then go.
    others = [play(2, 1), play(12, 1), play(22, 1), play(32, 1), play(42, 1), play(52, 1)]
    leaving = [(99, 1, viewer, "leave", 0.0) for viewer in range(1, 7)]
    outcome = run([play(1), *others, *leaving, play(101)], slots=14)
    assert fetches(outcome)[-1] == (110, 0, 50)


def test_ls_holds_a_link_and_blocks_where_ls_plus_splits():
    events = [play(1), play(101), play(301, video=1)]
    held, split = run(events, "ls", slots=14), run(events, "ls+", slots=14)
    assert (blocked(held), held.summary["origin_s"]) == ([3], 1000)
    assert blocked(split) == []
    # The two slots that are left over keep the link's next two units, from 190 s to 210 s.
    assert fetches(split) == [(10, 0, 1000), (310, 0, 1000), (320, 210, 1000)]


def test_a_fixed_prefix_shortens_later_streams_and_is_never_given_up():
    # Ten units are kept, of which six are the prefix. The other four make way for the buffer.
    events = [play(1), play(501), play(601, video=1)]
    outcome = run(events, "ls-", slots=14, prefix_slots=6)
    assert fetches(outcome) == [(10, 0, 1000), (610, 100, 1000)]
    assert blocked(outcome) == [3]


def test_ls_plus_turns_the_prefix_into_the_link():
    outcome = run([play(1), play(101)], slots=14, prefix_slots=32)
    assert fetches(outcome) == [(10, 0, 1000)]


def test_ls_plus_shortens_the_longest_prefix_last_of_all():
    # Two buffers, with prefixes of 10 and 3 slots, leave no room for a third buffer.
    events = [play(1), play(71, video=1), play(141, video=2), play(2001), play(3501, video=1)]
    outcome = run(events, slots=21, prefix_slots=10, link_slots=0)
    assert blocked(outcome) == []
    assert fetches(outcome)[3][1:] == (60, 1000)
    assert fetches(outcome)[4][1] >= 30


def test_a_cache_as_large_as_the_video_blocks_nobody():
    assert blocked(run([play(time) for time in range(0, 3000, 7)], "ls-", slots=100)) == []


def test_pause_frees_the_buffer_and_resume_carries_on():
    outcome = run([play(1), act(130, 0, "pause"), act(500, 0, "resume")], slots=4)
    assert fetches(outcome) == [(10, 0, 120), (500, 90, 1000)]
    watched = outcome.tables["viewers"][["start_s", "end_s"]].to_numpy().tolist()
    assert watched == [[0, 100], [100, 1000]]


def test_the_buffer_behind_one_that_leaves_gets_a_stream():
    outcome = run([play(1), play(101), act(300, 0, "leave")], slots=14)
    assert fetches(outcome) == [(10, 0, 290), (400, 290, 1000)]  # the link's units were kept


def test_the_neighbours_of_one_that_leaves_stay_linked():
    assert fetches(run([play(1), play(101), play(201), act(300, 1, "leave")])) == [(10, 0, 1000)]


def test_a_seek_ahead_of_another_buffer_takes_over_its_stream():
    events = [play(1), play(2), act(200, 1, "seek", 300.0)]
    assert fetches(run(events)) == [(10, 0, 290), (200, 290, 1000)]


def test_a_seek_into_a_link_needs_no_stream():
    events = [play(1), play(2), play(201), act(400, 1, "seek", 300.0)]
    assert fetches(run(events)) == [(10, 0, 1000)]


def test_the_greedy_rule_loses_on_the_papers_own_example():
    links = [(6, 24), (3, 14), (2, 30)]
    assert greedy(links, 5) == [1, 0]
    assert cheapest(links, 5) == [0]


def test_the_exact_rule_equals_brute_force():
    random = Random(1)
    for _ in range(200):
        links = [(random.randint(1, 8), random.randint(0, 40)) for _ in range(random.randint(1, 7))]
        needed = random.randint(1, sum(size for size, _ in links))
        subsets = (s for count in range(len(links)) for s in combinations(links, count + 1))
        best = min(sum(c for _, c in s) for s in subsets if sum(size for size, _ in s) >= needed)
        chosen = [links[place] for place in cheapest(links, needed)]
        assert sum(size for size, _ in chosen) >= needed
        assert sum(cost for _, cost in chosen) == best


def test_replacement_decides_which_links_are_released():
    # Links of 3 and 4 slots with 309 s and 459 s to play; the newcomer needs 4 slots.
    events = [play(1), play(71), play(141, 1), play(221, 1), play(771, 2)]
    split_videos = {}
    for rule in ("greedy", "exact"):
        streams = run(events, slots=23, replacement=rule).tables["streams"]
        split_videos[rule] = set(streams.query("route == 'fetch' and start_s > 500")["video"])
    assert split_videos == {"greedy": {1, 2}, "exact": {2}}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_video_that_fits_is_fetched_once(policy):
    events = [play(time) for time in (1, 130, 700, 1250, 5000)]
    assert run(events, policy, slots=100).summary["origin_s"] == 1000


@pytest.mark.parametrize("policy", POLICIES)
def test_a_later_viewer_fetches_only_what_there_was_no_room_for(policy):
    # Beyond the kept units, the viewer's buffer needs four slots of its own.
    for slots in (10, 50, 90, 99):
        outcome = run([play(1), play(2001)], policy, slots=slots)
        assert outcome.summary["origin_s"] <= 1000 + 1000 - 10 * (slots - 4)


@pytest.mark.parametrize("policy", POLICIES)
def test_viewers_who_leave_do_not_take_the_prefix_with_them(policy):
    events = [play(1), play(101), act(150, 1, "leave"), act(210, 0, "leave"), play(900)]
    outcome = run(events, policy, prefix_slots=32)
    assert fetches(outcome) == [(10, 0, 200), (1110, 200, 1000)]


def test_units_from_the_middle_of_a_video_serve_anyone():
    events = [play(1), act(110, 0, "seek", 500.0), act(320, 0, "leave"), play(2001)]
    assert fetches(run(events)) == [
        (10, 0, 100),
        (110, 490, 700),
        (2110, 100, 490),
        (2710, 700, 1000),
    ]


def test_a_shortened_prefix_grows_back_behind_a_viewer_who_is_already_playing():
    # Two other videos take the prefix's eight slots just after the second play, and soon leave.
    others = [play(2002, 1), play(2003, 2), (2015, 1, 2, "leave", 0.0), (2015, 2, 3, "leave", 0.0)]
    events = [play(1), play(2001), *others, play(4001)]
    outcome = run(events, slots=12, prefix_slots=8, link_slots=0)
    assert fetches(outcome)[-2:] == [(2050, 40, 1000), (4090, 80, 1000)]
