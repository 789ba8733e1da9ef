"""Pauses that are each within the margin, and a switch that has fallen behind."""

import pytest
from helpers import builders
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Channel
from vodbed.emulation import jobs, validity
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.packet_load import packet_load_of
from vodbed.emulation.sandbox_messages import NodeReports
from vodbed.emulation.switch_backlog import add_backlogs
from vodbed.nodes.playback import Playback
from vodbed.nodes.player import Stall

STARTED = Playback(0, False, [], 0, 0, 0.0, [], asked_at=1.0, start_delay=0.5)


def plan_of(timing):
    more = {"topology": builders.star(1, Channel(delay=0.1)), "emulation": Emulation(timing=timing)}
    return builders.plan([0], builders.choice("unicast"), **more)


def faults(playback, shared=(), own=(), timing="live"):
    plan = plan_of(timing)
    load = packet_load_of(plan.experiment, expect_traffic(plan, plan.schemes[0]))
    attempt = jobs.attempt(plan.experiment, plan.schemes[0], load, 1, 1)
    reports = NodeReports(
        playbacks_by_proxy=[[playback]],
        late_s={"the origin": 0.03},
        shared_pauses=list(shared),
        own_pauses=[list(own)],
    )
    return " ".join(fault.cause for fault in validity.overload_faults(reports, attempt))


def test_short_pauses_add_up_along_a_viewers_path():
    assert "added 60 ms" in faults(STARTED, [[(1.1, 1.13)]], [[(1.2, 1.23)]])
    assert "added 60 ms" in faults(STARTED, [[(1.1, 1.12), (1.2, 1.22), (1.3, 1.32)]])


def test_pauses_at_one_time_or_outside_the_wait_do_not_add_up():
    assert not faults(STARTED, [[(1.1, 1.13)]], [[(1.1, 1.13)]])
    assert not faults(STARTED, [[(0.9, 0.93), (1.1, 1.13), (1.6, 1.63)]])


@pytest.mark.parametrize(("late_by", "doubtful"), [(0.02, True), (0.2, False)])
def test_a_stall_stands_only_if_no_pause_can_explain_it(late_by, doubtful):
    stalled = STARTED._replace(stall_times=[Stall(5.0, late_by, 0.3)])
    assert not faults(stalled)
    assert ("cause 1 of the stalls" in faults(stalled, [[(4.8, 4.83)]])) == doubtful


def test_a_lead_hides_one_pause_within_the_margin_but_not_two():
    stalled = Playback(0, False, [], 0, 1, 1.0, [Stall(5.0, 0.1, 1.0)])
    assert not faults(stalled, [[(5.5, 5.75)]], timing="scheduled")
    assert "stalls" in faults(stalled, [[(5.5, 5.75)]], [[(5.8, 6.05)]], timing="scheduled")


@pytest.mark.parametrize("backlog", [0.0, 0.25])
def test_captures_show_how_long_video_waited_in_the_switch(tmp_path, backlog):
    def packet(number, time):
        rtp = wire.RTP_HEADER.pack(wire.RTP_MPEG_TS, number, 900 * number, 1) + bytes(188)
        addresses = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP(src="10.0.0.1")
        frame = addresses / UDP(sport=wire.VIDEO_PORT, dport=wire.VIDEO_PORT) / rtp
        frame.time = 1000 + number / 100 + time
        return frame

    wrpcap(str(tmp_path / "origin.pcap"), [packet(n, 0) for n in range(11)])
    arrivals = [packet(n, 0.1 + backlog * n / 10) for n in range(11) if n != 4]
    wrpcap(str(tmp_path / "wan-1.pcap"), arrivals)
    reports = NodeReports(epoch=1000.0, own_pauses=[[]])
    add_backlogs(reports, plan_of("live").experiment, tmp_path)
    assert reports.late_s == {"video in the switch": pytest.approx(backlog, abs=1e-4)}
