"""The live nodes on a virtual clock, behind a WAN that takes time."""

from collections import Counter, deque
from dataclasses import replace
from random import Random

import pandas as pd
import pytest
from helpers import builders
from helpers.builders import choice, star
from helpers.fake_wire import FakeNetwork

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation, Player
from vodbed.domain.fec import Fec
from vodbed.domain.records import Request, Stream
from vodbed.domain.topology import Channel
from vodbed.emulation import start_delay
from vodbed.emulation.capture_counts import StreamCounts
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.live_replay import replay
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.system.pipe import unpack

VALUES = {"prefix": 0.5, "threshold": 2.0, "slot": 0.5, "window": 2.0, "segment": 0.5}
ARRIVALS = [0, 0.1, 0.8, 1.45, 1.5, 2.6]
BUFFER = 0.2
LIVE = Emulation(timing="live")


class LiveNetwork(FakeNetwork):
    def __init__(self, patch, folder, arrivals, scheme, delay, loss, emulation):
        self.delay, self.loss, self.chance = delay, loss, Random(1)
        self.in_flight, self.sent = deque(), {"origin": Counter(), "proxy": Counter()}
        self.lan_repairs = 0
        more = {
            "catalogue": builders.videos(duration=4.0, bitrate=400_000.0),
            "topology": star(1, Channel(delay=delay, loss=loss)),
            "emulation": emulation,
            "player": Player(BUFFER),
        }
        self.plan = builders.plan(arrivals, scheme, **more)
        super().__init__(patch, folder, arrivals, scheme, **more)
        self._play_to_the_end()

    def carry(self, sender, data, address, port):
        if port == wire.VIDEO_PORT == sender.port:
            self.sent[sender.host][wire.RTP_HEADER.unpack_from(data)[3]] += len(data) - 12
        self.lan_repairs += sender.host == "proxy" and sender.port == wire.REPAIR_PORT
        if sender.host != "origin" and address != wire.ORIGIN_ADDRESS:
            super().carry(sender, data, address, port)
        elif self.chance.random() >= self.loss:
            self.in_flight.append((self.now + self.delay, sender, data, address, port))

    def step(self):
        while self.in_flight and self.in_flight[0][0] <= self.now + 0.005:
            super().carry(*self.in_flight.popleft()[1:])
        super().step()

    def _play_to_the_end(self):
        while self.nodes["proxy"].status()["preloading"] or self.in_flight:
            self.step()
        for node in self.nodes.values():
            node.start(self.now)
        ends = self.now + self.scheme_jobs.ends_at
        while self.now < ends or any(node.status()["busy"] for node in self.nodes.values()):
            assert self.now < ends + 20
            self.step()
        self.reports = {name: node.report() for name, node in self.nodes.items()}
        self.playbacks = sorted(self.reports["client"]["playbacks"])
        origin, proxy = (unpack(self.reports[name]["log"]) for name in ("origin", "proxy"))
        self.replay = replay(self.plan, self.plan.schemes[0], origin, [proxy])
        predicted = start_delay.predict(
            self.plan.experiment, self.replay.trace, [proxy], self.timing.live
        )
        self.predicted = [predicted.get(each.request) for each in self.playbacks]
        self.start_delays = [each.start_delay for each in self.playbacks]

    def assert_whole_and_explained(self):
        expected = expect_traffic(self.plan, self.plan.schemes[0], self.replay.trace)
        for host, parts in (("origin", expected.origin), ("proxy", expected.lans[0])):
            counts = StreamCounts(parts, self.plan.experiment.videos, 1)
            planned = Counter(
                dict(zip(counts.ssrcs.tolist(), counts.planned.tolist(), strict=True))
            )
            assert self.sent[host] == +planned
        assert [each.missing for each in self.playbacks] == [[]] * len(expected.viewers)
        assert not any(report["counts"]["late_messages"] for report in self.reports.values())


@pytest.fixture
def play(monkeypatch, tmp_path):
    def played(name, delay, arrivals=ARRIVALS, loss=0.0, emulation=LIVE, **settings):
        defaults = {each.name: each.default for each in builtin_schemes()[name].parameters}
        scheme = choice(name, **defaults | VALUES | settings)
        return LiveNetwork(monkeypatch, tmp_path, arrivals, scheme, delay, loss, emulation)

    return played


@pytest.mark.parametrize("name", builtin_schemes())
def test_a_round_trip_longer_than_the_prefix_delays_viewers_as_predicted(play, name):
    network = play(name, delay=0.4)
    network.assert_whole_and_explained()
    assert network.start_delays == pytest.approx(network.predicted, abs=0.04)


@pytest.mark.parametrize("name", ["mmerge", "mmpatch-buffered", "mmpatch-baseline", "cdc"])
def test_every_byte_is_explained_when_packets_and_messages_are_lost(play, name):
    play(name, delay=0.1, loss=0.05, prefix=0.0).assert_whole_and_explained()


@pytest.mark.parametrize(("name", "round_trips"), [("unicast", 1), ("mmpatch-dynamic", 2)])
def test_a_prefix_hides_the_round_trips_that_a_viewer_would_wait(play, name, round_trips):
    near, far = (play(name, delay, [0], prefix=0.0).start_delays[0] for delay in (0.005, 0.305))
    assert far - near == pytest.approx(0.6 * round_trips, abs=0.015)
    network = play(name, 0.305, [0, 1.9], prefix=1.5)
    assert network.start_delays == pytest.approx([BUFFER + 0.02] * 2, abs=0.02)
    assert [each.stalls for each in network.playbacks] == [0, 0]


def test_a_prefix_that_is_too_short_turns_the_wait_into_a_stall(play):
    (playback,) = play("unicast", 0.4, [0], prefix=0.3).playbacks
    assert playback.start_delay < 0.25
    assert (playback.stalls, playback.stall_s) == (1, pytest.approx(0.8 - 0.3, abs=0.04))


def test_a_lan_that_loses_nothing_repairs_nothing_though_the_proxy_sends_late(play):
    assert [play("unicast", 0.4, prefix=prefix).lan_repairs for prefix in (0.6, 0.65)] == [0, 0]


def test_a_stream_that_is_sent_early_runs_past_the_place_where_its_viewer_left(play, monkeypatch):
    plan = builders.plan
    requests = pd.DataFrame([Request(0, 0.0, 0, 0, 0), Request(1, 2.0, 0, 0, 0, "leave")])
    monkeypatch.setattr(builders, "plan", lambda *a, **k: replace(plan(*a, **k), requests=requests))
    network = play("unicast", 0.3, prefix=1.5)
    network.assert_whole_and_explained()
    # The origin is a delay and a margin ahead, and hears of it a delay and a margin later.
    assert network.replay.columns["added_past_cut_s"] == pytest.approx(2 * 0.35, abs=0.02)
    assert network.replay.columns["sent_early_s"] == pytest.approx(0.05, abs=0.01)


def test_an_extension_that_the_origin_would_hear_of_too_late_is_a_stream_of_its_own(play):
    """The third viewer merges into the second just before the second's stream would have ended."""
    network = play("mmerge", 0.3, [0, 1.2, 1.75])
    network.assert_whole_and_explained()
    added = [stream for stream in network.replay.trace.at(0, Stream) if stream.id < 0]
    assert [(each.start, each.end) for each in added] == [pytest.approx((1.2, 2.3), abs=0.02)]
    assert network.replay.columns["added_past_cut_s"] == pytest.approx(0, abs=1e-5)


def test_a_head_start_repeats_one_round_trip_of_the_prefix(play):
    columns = play("mmpatch-dynamic", 0.3, [0], prefix=1.5).replay.columns
    assert columns["added_lan_s"] == pytest.approx(0.6, abs=0.03)
    assert columns["added_patch_s"] == 0


def test_parity_mends_a_stream_that_runs_late(play):
    unprotected, protected = (
        play("unicast", 0.3, [0], 0.03, Emulation(timing="live", repair=False, fec=fec), prefix=0.0)
        for fec in (None, Fec(4, 4))
    )
    assert unprotected.playbacks[0].missing
    protected.assert_whole_and_explained()
