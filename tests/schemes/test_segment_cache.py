from collections import Counter, OrderedDict
from dataclasses import replace
from random import Random

import pandas as pd
import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Request
from vodbed.simulation.engine import simulate_scheme

SECOND = videos()[0].bytes_before(1)
SHORT = videos(3, duration=40.0)


def origin_s(rows, room, scheme="lru", segment=10, catalogue=SHORT):
    """Rows are (time, video, viewer, action, position), and `room` is in seconds of video."""
    rows = sorted(rows, key=lambda row: row[0])
    entry = choice(scheme, segment=segment)
    empty = plan([rows[-1][0]], entry, capacity=room * SECOND, catalogue=catalogue)
    requests = [Request(n, float(time), 0, *rest) for n, (time, *rest) in enumerate(rows)]
    planned = replace(empty, requests=pd.DataFrame(requests))
    return simulate_scheme(planned, planned.schemes[0]).summary["origin_s"]


def plays(*arrivals):
    return [(time, video, viewer) for viewer, (time, video) in enumerate(arrivals)]


@pytest.mark.parametrize(("room", "fetched"), [(50, 120), (80, 80), (0, 160)])
def test_the_worked_trace(room, fetched):
    assert origin_s(plays((0, 0), (5, 0), (41, 1), (82, 0)), room) == fetched


def test_simultaneous_misses_are_fetched_once():
    assert origin_s(plays((0, 0), (0, 0), (0, 0)), 10) == 40


def test_a_segment_that_is_being_sent_is_not_evicted():
    """Video 2 finds no room, so the viewer at 2 s still finds video 1's first segment."""
    assert origin_s(plays((0, 0), (1, 1), (2, 0)), 10, segment=40) == 120
    assert origin_s(plays((0, 0), (1, 1), (2, 0)), 40, segment=40) == 80


def test_lfu_keeps_what_lru_evicts():
    arrivals = plays((0, 0), (50, 0), (100, 1), (150, 2), (200, 0))
    assert origin_s(arrivals, 80, "lru", segment=40) == 160
    assert origin_s(arrivals, 80, "lfu", segment=40) == 120


def test_a_rank_may_fall(tmp_path):
    path = tmp_path / "mru.py"
    path.write_text(
        "from vodbed.schemes import SegmentCache\nclass MRU(SegmentCache):\n"
        "    def rank(self, segment): return -segment.last_request\n"
    )
    arrivals = plays((0, 0), (50, 1), (100, 0), (150, 2), (200, 1))
    assert origin_s(arrivals, 80, str(path), segment=40) == 120


@pytest.mark.parametrize(("room", "fetched"), [(40, 20), (0, 13)])
def test_the_segment_in_which_a_viewer_leaves_is_finished_only_for_the_cache(room, fetched):
    assert origin_s([(0, 0, 0), (13, 0, 0, "leave")], room) == fetched


def test_seeks_into_a_segment_on_its_way_fetch_nothing_twice():
    rows = [(0, 0, 0, "play", 38.0), (1, 0, 1, "play", 35.0), (2, 0, 2, "play", 30.0)]
    assert origin_s(rows, 10) == 10


def textbook_misses(keys, room):
    cache, counts = OrderedDict(), Counter()
    for key in keys:
        counts[key in cache] += 1
        cache[key] = None
        cache.move_to_end(key)
        if len(cache) > room:
            cache.popitem(last=False)
    return counts[False]


@pytest.mark.parametrize("room", [60, 250, 1000])
def test_lru_is_the_textbook_one_for_viewers_who_seek_and_leave(room):
    random, rows, asked, time = Random(room), [], [], 0.0
    for viewer in range(600):
        time += random.expovariate(0.2)
        (video,) = random.choices(range(50), [rank**-0.8 for rank in range(1, 51)])
        now, position, action = time, 0.0, "play"
        while action != "leave":
            rows.append((now, video, viewer, action, position))
            stop = position + random.expovariate(1 / 80)
            segments = range(int(position // 4), min(int(stop // 4) + 1, 25))
            asked += [(now + max(4 * k - position, 0), video, k) for k in segments]
            now += stop - position
            action = "leave" if stop >= 100 else random.choice(["seek", "leave"])
            position = random.uniform(0, 100)
        rows.append((now, video, viewer, "leave", 0.0))
    misses = textbook_misses([key[1:] for key in sorted(asked)], room)
    fetched = origin_s(rows, 4 * room, segment=4, catalogue=videos(50))
    assert fetched == pytest.approx(4 * misses, rel=0.005)
