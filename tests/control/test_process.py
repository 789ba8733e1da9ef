from pathlib import Path

import pytest
from helpers import controller_scenarios as scenarios
from helpers.builders import star
from helpers.networks import detour_wan
from helpers.sandboxed import sandboxed

from vodbed.system import builtin

pytestmark = pytest.mark.emulation
APPS = builtin.names("controllers", ".py")

FLOODER = """
from os_ken.base.app_manager import OSKenApp
from os_ken.controller import dpset, ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, set_ev_cls

print("this is not JSON")

class Flooder(OSKenApp):
    OFP_VERSIONS = [4]
    _CONTEXTS = {"dpset": dpset.DPSet}

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def flood(self, event):
        datapath = event.msg.datapath
        ofp, parser = datapath.ofproto, datapath.ofproto_parser
        actions = [parser.OFPActionOutput(ofp.OFPP_FLOOD)]
        apply = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
        datapath.send_msg(parser.OFPFlowMod(datapath, instructions=[apply]))
"""
RAISER = """
from vodbed.control.app import TreeController

class Raiser(TreeController):
    def tree(self, graph, members):
        raise KeyError("no such router")
"""


def written(tmp_path, source):
    path = tmp_path / "my app, v2.py"
    path.write_text(source)
    return path


@pytest.mark.parametrize("igmp", [2, 3])
def test_joins_leaves_and_a_failed_link(igmp):
    seen = sandboxed(scenarios.tour, APPS["multicast"], detour_wan(), igmp)
    assert seen["at first"] == ({"event": "ready"}, [], 13)
    assert (seen["joined"], seen["left"], seen["status"]) == (["p2"], [], 0)
    assert seen["down"] == seen["up"] == (["p2"], ["p2"])
    report = seen["report"]
    assert [report[name] for name in ("groups", "joins", "leaves", "malformed")] == [0, 1, 1, 0]
    assert 0 < report["slowest_join_s"] < 1


def test_a_hundred_joins_on_one_switch_disturb_no_member():
    visitors = [f"p{number}" for number in range(2, 101)]
    sent, numbers, _, report = sandboxed(
        scenarios.churn, APPS["multicast"], star(100), "p1", visitors, 200
    )
    assert numbers["p1"] == list(range(sent))
    assert all(each == list(range(each[0], sent)) for each in numbers.values())
    assert (len(numbers), report["joins"]) == (100, 100)


def test_a_tree_that_changes_shape_disturbs_no_member():
    sent, numbers, _, _ = sandboxed(
        scenarios.churn, APPS["steiner"], detour_wan(), "p2", ["p1"] * 10, 2000
    )
    assert sorted(numbers["p2"]) == list(range(sent))
    assert 0 < len(set(numbers["p1"])) == len(numbers["p1"]) < sent


def test_the_documented_controller_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "controllers.md").read_text()
    app = written(tmp_path, page.split("```python")[1].split("```")[0])
    _, numbers, _, _ = sandboxed(scenarios.churn, app, detour_wan(), "p2", ["p1"], 200)
    assert {host for host, received in numbers.items() if received} == {"p1", "p2"}


def test_a_plain_app_runs_until_its_switch_goes(tmp_path):
    answers, receivers, ending = sandboxed(scenarios.plain, written(tmp_path, FLOODER), star(2))
    assert [answer["event"] for answer in answers] == ["ready", "pong", "report"]
    assert (answers[2]["flows"], receivers) == (None, ["p1", "p2"])
    assert ending[:2] == ({"event": "failed", "reason": "switch s1 disconnected"}, 1)
    assert [path.suffix for path in tmp_path.iterdir()] == [".py"]


@pytest.mark.parametrize(
    ("scenario", "source", "reason"),
    [
        (scenarios.failure, RAISER, "KeyError: 'no such router'"),
        (scenarios.failure, FLOODER.replace("ofp.OFPP_FLOOD", "70_000"), "OFPBAC_BAD_OUT_PORT"),
        (scenarios.refusal, "import os_ken", "must define one subclass of OSKenApp, not 0"),
        (scenarios.refusal, "import absent", "No module named 'absent'"),
    ],
    ids=["handler raises", "switch refuses", "no app", "import fails"],
)
def test_a_faulty_app_ends_with_the_reason(tmp_path, scenario, source, reason):
    event, status, errors = sandboxed(scenario, written(tmp_path, source), star(1))
    assert (event["event"], status) == ("failed", 1)
    assert reason in event["reason"]
    assert reason in errors
