"""The measurement can fail: each of these runs is wrong on purpose, and must say so."""

import re

import pytest
from helpers import runs

import vodbed

pytestmark = pytest.mark.emulation

PLAIN = """
from vodbed.schemes import Scheme

class Plain(Scheme):
    def on_request(self, viewer):
        self.relay(viewer, self.video.duration)
"""
# A scheme's file is loaded by each proxy, which lets these reach into the real process.
CORRUPTING = """
import sys

if proxy := sys.modules.get("vodbed.nodes.proxy"):
    def take(self, cell, payload, honest=proxy.Supply.take):
        if cell <= 700 < cell + len(payload) // 188:
            payload[(700 - cell) * 188 + 100] ^= 1
        honest(self, cell, payload)
    proxy.Supply.take = take
"""
TWO_FACED = """
import sys
from vodbed.schemes import Scheme

class TwoFaced(Scheme):
    def on_request(self, viewer):
        self.relay(viewer, self.video.duration)
        if "proxy" in sys.argv:
            self.fetch(0, 1)
"""
FORGETFUL = """
import sys
from vodbed.schemes import Scheme

class Forgetful(Scheme):
    def setup(self):
        self.fetch(0, self.video.duration)
        if "proxy" not in sys.argv:
            self.hold(0, self.video.duration)

    def on_request(self, viewer):
        self.unicast(viewer, 0, self.video.duration)
"""
FLOODING = """
from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, set_ev_cls

class Hub(OSKenApp):
    OFP_VERSIONS = [4]

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def flood(self, event):
        switch = event.msg.datapath
        everywhere = [switch.ofproto_parser.OFPActionOutput(switch.ofproto.OFPP_FLOOD)]
        apply = switch.ofproto_parser.OFPInstructionActions(4, everywhere)
        switch.send_msg(switch.ofproto_parser.OFPFlowMod(switch, instructions=[apply]))
"""
DEAF = """
from vodbed.control.app import TreeController

class Deaf(TreeController):
    def _on_packet(self, event):
        pass
"""


def test_proxies_that_misbehave_are_caught(tmp_path):
    sources = {"two-faced": TWO_FACED, "forgetful": FORGETFUL, "corrupting": PLAIN + CORRUPTING}
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(source)
    schemes = [{"scheme": f"{name}.py", "label": name} for name in sources]
    results = runs.run(tmp_path, [(0, 1, 1), (60, 1, 1)], speedup=30, schemes=schemes)
    rows = runs.rows(results)
    assert not results.valid
    assert [row["valid"] for row in rows.values()] == [False] * 3
    assert "that the simulator did not" in rows["two-faced"]["fault"]
    assert rows["two-faced"]["origin_s"] == pytest.approx(42, rel=0.005)
    assert rows["forgetful"]["intact"] == 1  # a proxy cannot send what it did not pay to keep
    assert "2 viewers received corrupt video" in rows["corrupting"]["fault"]
    assert rows["corrupting"]["intact"] == 0


def test_a_controller_that_floods_is_caught(tmp_path):
    (tmp_path / "hub.py").write_text(FLOODING)
    experiment = runs.write(tmp_path, network={"controller": "hub.py"})
    with runs.start(experiment, tmp_path / "out") as process:
        output = process.stdout.read()
    assert process.returncode == 1
    assert "floods" in output
    (row,) = runs.rows(vodbed.load_results(tmp_path / "out")).values()
    assert not row["valid"]
    assert row["wan_s"] == pytest.approx(2 * row["origin_s"])  # both proxies got everything


def test_repair_does_not_hide_a_controller_that_builds_no_trees(tmp_path):
    (tmp_path / "deaf.py").write_text(DEAF)
    topology = {"proxies": 2, "wan": {"delay": "5ms", "loss": "1%"}}
    results = runs.run(tmp_path, topology=topology, network={"controller": "deaf.py"})
    row = runs.rows(results)["mmpatch-dynamic"]
    assert not row["valid"]
    assert "more than the links were set to lose" in row["fault"]


def hold_up(experiment, out, role):
    """Run, with one process kept from the processor for longer than the margin."""
    with runs.start(experiment, out) as process:
        runs.wait_for_video(out / "unicast" / "origin.pcap", process)
        (pid,) = (n for n, line in runs.descendants(process.pid).items() if role in line)
        runs.hold_up(pid)
        process.stdout.read()
    results = vodbed.load_results(out)
    return process.returncode, runs.rows(results)["unicast"], results


STEADY = {"arrivals": [(time, 1, 1) for time in range(0, 120, 3)], "schemes": ["unicast"]}


def test_a_starved_origin_makes_the_run_invalid(tmp_path):
    status, row, _ = hold_up(runs.write(tmp_path, **STEADY), tmp_path / "out", "main origin")
    assert (status, row["valid"]) == (1, False)
    assert "the origin ran up to" in row["fault"]


@pytest.mark.parametrize(
    ("role", "name"),
    [
        ("main client 1", "the client of proxy 1"),
        ("ovs-vswitchd", "the switch( or its controller)?"),
    ],
)
def test_a_pause_is_not_taken_for_what_a_lossy_link_does(tmp_path, role, name):
    experiment = runs.write(
        tmp_path,
        [(0, 1, 1)] * 4,
        topology={"proxies": 1, "wan": {"delay": "5ms", "loss": "0.1%"}},
        media={"videos": 1, "duration": "100s", "bitrate": "100kbit"},
        schemes=["unicast"],
        network={"repair": False},
    )
    status, row, _ = hold_up(experiment, tmp_path / "out", role)
    assert (status, row["valid"]) == (1, False)
    assert re.search(f"{name} ran up to", row["fault"])


def test_auto_speedup_backs_off_and_is_then_right(tmp_path):
    experiment = runs.write(tmp_path, speedup="auto", **STEADY)
    status, row, results = hold_up(experiment, tmp_path / "out", "main origin")
    assert status == 0
    runs.assert_valid(row)
    assert row["speedup"] <= 25
    assert "was too fast" in str(results.manifest["notes"])
