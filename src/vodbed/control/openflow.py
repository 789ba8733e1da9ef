"""Turns the core's rules and frames into os-ken's OpenFlow 1.3 messages."""

from __future__ import annotations

from typing import Any

from os_ken.controller.controller import Datapath
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from vodbed.control.rules import Change, Rule

_IPV4 = 0x0800


def flow_mod(datapath: Datapath, change: Change) -> Any:
    rule = change.rule
    fields = {name: value for name, value in rule.match._asdict().items() if value is not None}
    actions = [] if change.delete else _actions(rule)
    apply = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)] if actions else []
    return parser.OFPFlowMod(
        datapath,
        command=ofp.OFPFC_DELETE_STRICT if change.delete else ofp.OFPFC_ADD,
        priority=rule.priority,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
        match=parser.OFPMatch(eth_type=_IPV4, **fields),
        instructions=apply,
    )


def packet_out(datapath: Datapath, port: int, frame: bytes) -> Any:
    actions = [parser.OFPActionOutput(port)]
    return parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, frame)


def send_confirmed(datapath: Datapath, messages: list[Any]) -> tuple[int, int]:
    """Send messages and a barrier in one write. Return its reply's datapath id and xid."""
    messages = [*messages, datapath.ofproto_parser.OFPBarrierRequest(datapath)]
    for message in messages:
        datapath.set_xid(message)
        message.serialize()
    datapath.send(b"".join(message.buf for message in messages))
    return datapath.id, messages[-1].xid


def is_up(port: Any) -> bool:
    return not (port.state & ofp.OFPPS_LINK_DOWN or port.config & ofp.OFPPC_PORT_DOWN)


def _actions(rule: Rule) -> list[Any]:
    actions, current = [], None
    for port, source in rule.outputs:
        if source != current:
            actions.append(parser.OFPActionSetField(eth_src=source))
            current = source
        actions.append(parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER))
    return actions
