"""Viewers who leave, pause and seek, under schemes that know nothing of them."""

from dataclasses import replace
from math import exp, log
from pathlib import Path

import pandas as pd
import pytest
from helpers.builders import choice, experiment, plan

from vodbed.domain.experiment import Interaction
from vodbed.domain.records import Hold, Request, Route, Stream
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.simulation.audit import violations
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.planner import make_plan

ROOT = Path(__file__).parents[2]
PATCHING = {"prefix": 10, "threshold": 30}
WORKED = [(0, 15), (8, 100), (20, 5), (45, 12), (60, 100)]


def run(scheme, viewers, more=(), **settings):
    """Viewers are (start, seconds watched) or (start, seconds watched, proxy). Videos last 100 s.

    `more` are further requests: (time, viewer, action, position).
    """
    viewers = [(*viewer, 0)[:3] for viewer in viewers]
    events = [(start, n, "play", 0.0) for n, (start, _, _) in enumerate(viewers)]
    events += [(t + s, n, "leave", 0.0) for n, (t, s, _) in enumerate(viewers) if s < 100]
    requests = [
        Request(number, float(time), viewers[person][2], 0, person, action, position)
        for number, (time, person, action, position) in enumerate(sorted([*events, *more]))
    ]
    planned = plan([(time, proxy) for time, _, proxy in viewers], choice(scheme, **settings))
    planned = replace(planned, requests=pd.DataFrame(requests))
    (scheme_plan,) = planned.schemes
    trace = simulate_trace(planned, scheme_plan)
    videos = planned.experiment.videos
    assert not list(violations(trace, load_scheme(scheme), videos, scheme_plan.proxies))
    return trace, simulate_scheme(planned, scheme_plan, trace)


def sent(trace, route):
    """(offset, start, end) of each stream that carried anything."""
    streams = (*trace.origin, *trace.all(Stream)[0])
    return [(s.offset, s.start, s.end) for s in streams if s.route is route and s.start < s.end]


def own(tmp_path, text):
    (tmp_path / "mine.py").write_text(text)
    return str(tmp_path / "mine.py")


def test_the_worked_trace():
    assert run("unicast", WORKED, prefix=10)[1].summary["origin_s"] == 187
    trace, outcome = run("mpatch", WORKED, **PATCHING)
    assert outcome.summary["origin_s"] == 182
    assert sent(trace, Route.FETCH) == [(0, 10, 100), (45, 10, 12), (60, 10, 100)]
    assert sent(trace, Route.MULTICAST) == [(0, 0, 100), (45, 0, 12), (60, 0, 100)]
    assert outcome.summary["byte_hit_ratio"] == pytest.approx(1 - 182 / 232)


@pytest.mark.parametrize("name", ["mpatch", "upatch", "mmpatch_dynamic"])
def test_a_copy_of_a_scheme_gives_a_stopped_stream_no_more_viewers(tmp_path, name):
    text = (ROOT / "src/vodbed/schemes" / f"{name}.py").read_text()
    trace, _ = run(own(tmp_path, text.replace('name = "', 'name = "my-')), WORKED, **PATCHING)
    from_origin = sent(trace, Route.FETCH) + sent(trace, Route.GROUP)
    assert from_origin == [(0, 10, 100), (45, 10, 12), (60, 10, 100)]


def test_a_resume_or_seek_is_a_unicast_from_the_prefix_and_the_origin():
    more = [(4, 0, "pause", 0.0), (20, 0, "resume", 0.0), (30, 0, "seek", 70.0)]
    trace, outcome = run("mpatch", [(0, 100)], more, **PATCHING)
    assert sent(trace, Route.UNICAST) == [(16, 4, 14), (-40, 70, 100)]
    assert sent(trace, Route.FETCH) == [(16, 10, 14), (-40, 70, 100)]
    assert outcome.tables["viewers"]["wait_s"].tolist() == [0, 0, 0]


def test_of_two_viewers_of_one_instant_only_the_leavers_stream_stops():
    trace, _ = run("unicast", [(5, 100), (5, 30), (5, 100)], prefix=0)
    assert sent(trace, Route.FETCH) == [(5, 0, 100), (5, 0, 30), (5, 0, 100)]


def test_proxies_leave_and_come_back_and_the_last_stops_the_origin():
    viewers = [(0, 15, 0), (8, 50, 1), (25, 15, 0)]
    trace, outcome = run("mmpatch-dynamic", viewers, **PATCHING)
    assert list(trace.members.values()) == [[(0, 10, 15), (1, 10, 58), (0, 25, 40)]]
    assert sent(trace, Route.GROUP) == [(0, 10, 58)]
    summary, links = outcome.summary, outcome.tables["links"]["video_bytes"] / 25_000
    assert (summary["origin_s"], summary["wan_s"], summary["joins"]) == (48 + 5, 68 + 5, 3)
    assert links.tolist() == [53, 5 + 15 + 5, 48]

    trace, outcome = run("mmpatch-baseline", viewers, **PATCHING)
    assert sent(trace, Route.BROADCAST) == [(0, 10, 58)]
    assert outcome.summary["wan_s"] == 2 * 48 + 5


def test_a_batch_that_has_left_gets_no_stream_and_one_that_waits_keeps_its_stream():
    batching = {"slot": 10, "window": 40}
    trace, _ = run("obp", [(1, 5), (12, 100)], **batching)
    assert sent(trace, Route.FETCH) == [(20, 0, 100)]
    trace, _ = run("obp", [(1, 14), (12, 100)], **batching)
    assert sent(trace, Route.FETCH) == [(10, 0, 100), (20, 0, 10)]
    trace, _ = run("obp", [(1, 14), (16, 100)], **batching)
    assert sent(trace, Route.FETCH) == [(10, 0, 5), (20, 0, 100)]


def test_a_cache_keeps_what_it_is_filling():
    viewers = [(1, 100), (32, 3), (33, 8)]
    trace, _ = run("patch-cache", viewers, slot=10, prefix=10, window=50)
    assert sent(trace, Route.FETCH) == [(0, 10, 100), (30, 10, 40)]


@pytest.mark.parametrize(
    ("scheme", "viewers", "settings", "route"),
    [
        ("ring-cache", [(1, 30), (12, 38)], {"slot": 10, "prefix": 10, "window": 50}, Route.FETCH),
        ("mmpatch-buffered", [(0, 30, 0), (12, 38, 1)], PATCHING, Route.GROUP),
    ],
)
def test_a_delay_buffer_ends_with_its_last_viewer(scheme, viewers, settings, route):
    trace, _ = run(scheme, viewers, **settings)
    assert sent(trace, route)[0] == (0, 10, 50)
    assert {hold.until for hold in trace.all(Hold)[0] if hold.offset is not None} == {50}


def test_the_example_scheme_feeds_a_follower_after_its_leader_has_left():
    example = str(ROOT / "docs/examples/interval_cache.py")
    trace, _ = run(example, [(0, 20), (4, 36), (25, 10), (45, 100)], prefix=10, interval=30)
    assert sent(trace, Route.FETCH) == [(0, 10, 40), (45, 10, 100)]


def test_merging_takes_no_stopped_stream_as_its_target():
    trace, _ = run("mmerge", [(0, 100), (20, 2), (25, 100)], prefix=0)
    assert sent(trace, Route.MULTICAST) == [(0, 0, 100), (20, 0, 2), (25, 0, 25)]


WITH_TIMERS = """
from vodbed.schemes.mmpatch_dynamic import Cycles, MMPatchDynamic

class TimedCycles(Cycles):
    def setup(self):
        self.at(0, lambda: None)

class Mine(MMPatchDynamic):
    name = "mine"
    origin_half = TimedCycles

    def setup(self):
        super().setup()
        self.at(self.now, lambda: None)
"""


def test_a_scheme_with_timers_keeps_its_state_and_gets_new_streams(tmp_path):
    trace, _ = run(own(tmp_path, WITH_TIMERS), [(0, 12), (20, 100)], **PATCHING)
    assert sent(trace, Route.GROUP) == [(0, 10, 12), (0, 20, 100)]
    assert sent(trace, Route.MULTICAST) == [(0, 0, 12), (0, 20, 100)]


def origin_rate(scheme, requests_per_video, leave_rate, **settings):
    rate = requests_per_video / 100
    written = experiment(choice(scheme, **settings), rate=rate, duration=4000 / rate)
    workload = replace(written.workload, interaction=Interaction(leave_rate=leave_rate))
    planned = make_plan(replace(written, workload=workload))
    return simulate_scheme(planned, planned.schemes[0]).summary["origin_rate"]


def test_unicast_costs_what_its_formula_says():
    expected = 0.1 * (exp(-0.02 * 10) - exp(-0.02 * 100)) / 0.02
    assert origin_rate("unicast", 10, 0.02, prefix=10) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("load", "threshold", "saving"), [(10, 40, 0.39), (100, 15, 0.74)])
def test_what_patching_saves_if_a_fifth_finish(load, threshold, saving):
    leave_rate = log(5) / 100
    patching = origin_rate("mpatch", load, leave_rate, prefix=0, threshold=threshold)
    unicast = origin_rate("unicast", load, leave_rate, prefix=0)
    assert 1 - patching / unicast == pytest.approx(saving, abs=0.015)


def test_a_viewer_who_leaves_has_buffered_what_it_recorded_until_then():
    _, outcome = run("mpatch", [(0, 100), (20, 15)], **PATCHING)
    assert outcome.tables["viewers"][["buffer_s", "streams"]].values.tolist() == [[0, 1], [15, 2]]
