"""An origin half's setup, timers and channels, in the simulator and in the real nodes."""

import pytest
from helpers.builders import choice, plan, videos
from helpers.fake_wire import FakeNetwork

from vodbed.domain.errors import SchemeError
from vodbed.simulation.event_loop import simulate_trace

SOURCE = """
from vodbed.schemes import *

class Half(OriginHalf):
    def setup(self):
        self.loops = [self.channel(0, 4, {period}), self.channel(4, 10)]
        self.at(1, lambda: self.multicast(0, 2))

    def on_request(self, settings):
        first = self.loops[0].next_pass(self.now)
        return first, self.loops[1].last_pass(first.offset + 4)

class Mine(Scheme):
    origin_half = Half

    def on_request(self, viewer):
        for stream in viewer.origin_streams:
            self.join(stream)
            self.tune(viewer, self.multicast(stream.start, stream.end, stream.offset))
"""
ARRIVALS = [3, 9]


def mine(folder, period=4):
    path = folder / "mine.py"
    path.write_text(SOURCE.format(period=period))
    return choice(str(path), "mine")


def sent(scheme):
    planned = plan(ARRIVALS, scheme, catalogue=videos(duration=10.0))
    streams = simulate_trace(planned, planned.schemes[0]).origin
    return sorted((s.offset + s.start, s.start, s.end, s.always_on) for s in streams)


def test_channels_run_through_the_workload_and_for_its_last_viewer(tmp_path):
    passes = [(time, 0, 4, True) for time in (0, 4, 8, 12)]
    passes += [(time, 4, 10, True) for time in (0, 6, 12)]
    assert sent(mine(tmp_path)) == sorted([*passes, (1, 0, 2, False)])


def test_a_channel_is_under_way_at_time_0(tmp_path):
    assert (0, 2, 4, True) in sent(mine(tmp_path, period=2))


@pytest.mark.parametrize(("period", "words"), [(0, "cannot send"), (1e-6, "fewer channels")])
def test_an_impossible_channel_is_refused(tmp_path, period, words):
    with pytest.raises(SchemeError, match=words):
        sent(mine(tmp_path, period))


def test_the_real_origin_sends_the_same_streams(monkeypatch, tmp_path):
    ssrcs = set()

    def note(to, port, data):
        if (to, port) == ("proxy", 5004):
            ssrcs.add(data[8:12])
        return [data]

    reports = FakeNetwork(monkeypatch, tmp_path, ARRIVALS, mine(tmp_path), note).play()
    assert len(ssrcs) == len(sent(mine(tmp_path)))
    assert [(each.missing, each.stalls) for each in reports["client"]["playbacks"]] == [([], 0)] * 2
    assert not any(report["counts"]["late_messages"] for report in reports.values())
