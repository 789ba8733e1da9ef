"""The os-ken application that the shipped controllers extend: a thin shell around `Core`."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.controller import Datapath
from os_ken.controller.event import EventBase
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib import hub
from os_ken.ofproto import ofproto_v1_3

from vodbed.control import openflow
from vodbed.control.core import Core
from vodbed.control.layout import Layout
from vodbed.control.membership import Query
from vodbed.control.rules import Change
from vodbed.routing.trees import Graph, Tree


class _Tick(EventBase):
    pass


class TreeController(OSKenApp):
    """Routes unicast, follows IGMP and link failures, and installs the trees that `tree` gives."""

    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    def __init__(self, *args: Any, layout: Layout, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.layout = layout
        self._core = Core(layout, self.tree)
        self._datapaths: dict[str, Datapath] = {}
        self._batches: list[list[Change]] = []
        self._unconfirmed: set[tuple[int, int]] = set()
        self._next_join: float | None = None  # when the oldest join not yet acted on came
        self._current_join: float | None = None  # and the oldest in the batches under way
        self._slowest_join_s = 0.0

    def tree(self, graph: Graph, members: Collection[str]) -> Tree:
        """Return each router's parent, in a tree from `graph.root` to the member routers."""
        raise NotImplementedError("a TreeController needs a tree(graph, members) method")

    def report(self) -> dict[str, float]:
        membership = self._core.membership
        return {
            "groups": len(membership.groups),
            "flows": len(self._core.tables),
            "joins": membership.joins,
            "leaves": membership.leaves,
            "malformed": membership.malformed,
            "slowest_join_s": self._slowest_join_s,
        }

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def _on_switch(self, event: Any) -> None:
        datapath = event.datapath
        switch = self.layout.names[datapath.id]
        self._datapaths[switch] = datapath
        for port in list(datapath.ports.values()):
            self._core.set_port(switch, port.port_no, openflow.is_up(port), time.monotonic())
        if self._all_connected:
            self._advance()
            hub.spawn(self._keep_time)

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def _on_port(self, event: Any) -> None:
        message = event.msg
        switch = self.layout.names[message.datapath.id]
        up = message.reason != ofproto_v1_3.OFPPR_DELETE and openflow.is_up(message.desc)
        self._ask(self._core.set_port(switch, message.desc.port_no, up, time.monotonic()))
        self._advance()

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def _on_packet(self, event: Any) -> None:
        message, joins = event.msg, self._core.membership.joins
        switch = self.layout.names[message.datapath.id]
        self._core.receive(switch, message.match["in_port"], bytes(message.data), time.monotonic())
        if self._core.membership.joins > joins:
            self._next_join = self._next_join or event.timestamp
        self._advance()

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)
    def _on_barrier(self, event: Any) -> None:
        self._unconfirmed.discard((event.msg.datapath.id, event.msg.xid))
        self._advance()

    @set_ev_cls(_Tick)
    def _on_tick(self, _: _Tick) -> None:
        self._ask(self._core.tick(time.monotonic()))
        self._advance()

    def _keep_time(self) -> None:
        while self.is_active:
            self.send_event(self.name, _Tick())
            hub.sleep(1)

    @property
    def _all_connected(self) -> bool:
        return len(self._datapaths) == len(self.layout.switches)

    def _ask(self, queries: list[Query]) -> None:
        for host, frame in queries:
            datapath = self._datapaths[host.switch]
            datapath.send_msg(openflow.packet_out(datapath, host.port, frame))

    def _advance(self) -> None:
        """Send the next batch of changes, unless the last is still unconfirmed."""
        if self._unconfirmed or not self._all_connected:
            return
        if not self._batches:
            if self._current_join:
                self._slowest_join_s = max(self._slowest_join_s, time.time() - self._current_join)
            self._batches = self._core.updates(time.monotonic())
            self._current_join = self._next_join if self._batches else None
            self._next_join = None
        if self._batches:
            messages = defaultdict(list)
            for change in self._batches.pop(0):
                datapath = self._datapaths[change.rule.switch]
                messages[datapath].append(openflow.flow_mod(datapath, change))
            self._unconfirmed = {openflow.send_confirmed(*each) for each in messages.items()}
