"""Applications written for Ryu load as they are, and `check` explains those that cannot work."""

import re

import pytest

import vodbed
from vodbed.cli.main import main
from vodbed.control.check import check_controller
from vodbed.spec.load import load_study

LEARNING_SWITCH = """
import ryu.exception
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from ryu.lib.packet import ethernet, packet
from ryu.ofproto import ofproto_v1_3 as ofp, ofproto_v1_3_parser as parser

from tables.flows import install

class Learning(app_manager.RyuApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self):
        super().__init__()
        self.ports = {}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def connected(self, event):
        install(event.msg.datapath, 0, ofp.OFPP_CONTROLLER)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def learn(self, event):
        switch, entry = event.msg.datapath, event.msg.match["in_port"]
        frame = packet.Packet(event.msg.data).get_protocol(ethernet.ethernet)
        self.ports[switch.id, frame.src] = entry
        port = self.ports.get((switch.id, frame.dst), ofp.OFPP_FLOOD)
        if port != ofp.OFPP_FLOOD:
            install(switch, 1, port, in_port=entry, eth_dst=frame.dst)
        actions = [parser.OFPActionOutput(port)]
        switch.send_msg(
            parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, entry, actions, event.msg.data)
        )
"""
FLOWS = """
from ryu.ofproto import ofproto_v1_3 as ofp, ofproto_v1_3_parser as parser

def install(switch, priority, port, **match):
    output = parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)
    steps = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, [output])]
    match = parser.OFPMatch(**match)
    switch.send_msg(parser.OFPFlowMod(switch, priority=priority, match=match, instructions=steps))
"""
ON_STOCK = """
from ryu.app import simple_switch_13

class Base(simple_switch_13.Learning):
    pass

class Mine(Base):
    pass
"""
EXPERIMENT = """
topology: {proxies: 1}
media: {duration: 3s, bitrate: 56kbit}
workload: {rate: 60/min, duration: 3s}
network: {controller: app.py}
schemes: [unicast]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "flows.py").write_text(FLOWS)
    (tmp_path / "simple_switch_13.py").write_text(LEARNING_SWITCH)
    (tmp_path / "app.py").write_text(ON_STOCK)
    (tmp_path / "e.yaml").write_text(EXPERIMENT)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def notes(path):
    return list(check_controller(load_study(path).points[0].experiment))


def test_modules_beside_the_file_are_inputs_too(folder):
    study = load_study("e.yaml")
    stored = study.export(folder / "out")
    assert notes(stored) == ["app.py: the controller Mine loads"]
    assert load_study(stored).fingerprint == study.fingerprint
    (folder / "tables" / "flows.py").write_text(FLOWS + "# changed")
    assert load_study("e.yaml").fingerprint != study.fingerprint
    assert not list(folder.rglob("*.pyc"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("from os_ken.app import simple_monitor_13", "line 1: .*copy ryu/app/simple_monitor_13.py"),
        ("\nfrom ryu.app.wsgi import route", "line 2: .*remove its REST interface"),
        (LEARNING_SWITCH.replace("[ofp.OFP_VERSION]", "[1]"), "Learning speaks OpenFlow 1.0"),
    ],
    ids=["stock", "rest", "1.0"],
)
def test_an_application_that_cannot_work_is_explained(folder, source, message, capsys):
    (folder / "app.py").write_text(source)
    assert main(["check", "e.yaml"]) == 2
    assert re.search(message, " ".join(capsys.readouterr().err.split()))


@pytest.mark.emulation
def test_a_learning_switch_carries_a_run(folder):
    results = vodbed.run("e.yaml", out="first", report=False)
    assert results.valid
    assert results.summary["origin_s"][0] == pytest.approx(3 * results.summary["requests"][0], 0.01)
