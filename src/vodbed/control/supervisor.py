"""Watches any os-ken application from inside its event loop, and reports to the run."""

from __future__ import annotations

import logging
import os
import struct
import sys
import time
from dataclasses import dataclass
from typing import Any, NoReturn

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import handler, ofp_event
from os_ken.controller.controller import Datapath
from os_ken.controller.event import EventBase
from os_ken.lib import hub

from vodbed.control import openflow
from vodbed.control.app import TreeController
from vodbed.control.layout import Layout
from vodbed.system.pauses import Pauses
from vodbed.system.pipe import Parent

_FIGURES = ("groups", "flows", "joins", "leaves", "malformed", "slowest_join_s")
_STATES = (handler.HANDSHAKE_DISPATCHER, handler.CONFIG_DISPATCHER, handler.MAIN_DISPATCHER)
_WATCH_EVERY_S = 0.1
_WATCH_CLOSELY_S = 0.01
_OURS = b"vodbed"  # marks our echoes, since the application may send its own
_STAMP = struct.Struct("d")


class Reporter(logging.Handler):
    """Ends the process when a handler or a thread raises. os-ken would log it and carry on."""

    def __init__(self, parent: Parent) -> None:
        super().__init__(logging.ERROR)
        self.tell = parent.tell
        for name in ("os_ken.base.app_manager", "os_ken.lib.hub"):
            logging.getLogger(name).addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.fail(self.format(record))

    def fail(self, details: str) -> NoReturn:
        """The last line of `details` is the reason."""
        try:
            print(details, file=sys.stderr, flush=True)
            self.tell("failed", reason=details.strip().splitlines()[-1])
        finally:
            os._exit(1)  # os-ken's threads cannot be stopped


@dataclass
class _Command(EventBase):
    name: str


class Supervisor:
    """Its handlers run after the application's own, so "ready" covers the flows those sent."""

    def __init__(self, app: OSKenApp, layout: Layout, reporter: Reporter) -> None:
        self._app = app
        self._layout = layout
        self._reporter = reporter
        self._datapaths: dict[int, Datapath] = {}
        self._unconfirmed: set[tuple[int, int]] = set()
        self._worst_late = 0.0  # since the last ping
        self._pauses = Pauses()
        self._watch_every_s = _WATCH_EVERY_S
        app.register_handler(_Command, self._on_command)
        for event, method in (
            (ofp_event.EventOFPStateChange, self._on_state),
            (ofp_event.EventOFPBarrierReply, self._on_barrier),
            (ofp_event.EventOFPEchoReply, self._on_echo),
            (ofp_event.EventOFPErrorMsg, self._on_error),
        ):
            app.register_handler(event, method)
            app.observe_event(event, _STATES)
        hub.spawn(self._watch_connections)

    def command(self, name: str) -> None:
        self._app.send_event(self._app.name, _Command(name))

    def _on_command(self, command: _Command) -> None:
        if command.name == "ping":
            self._reporter.tell("pong", late_s=self._worst_late, pauses=self._pauses.take())
            self._worst_late = 0.0
        elif command.name == "watch closely":
            self._watch_every_s = _WATCH_CLOSELY_S
        elif command.name != "report":
            self._reporter.fail(f"unknown command {command.name!r}")
        elif isinstance(self._app, TreeController):
            self._reporter.tell("report", **self._app.report())
        else:
            self._reporter.tell("report", **dict.fromkeys(_FIGURES))

    def _on_state(self, event: Any) -> None:
        if event.state != handler.MAIN_DISPATCHER:
            return
        if event.datapath.id in self._datapaths:
            self._reporter.fail(f"{self._describe(event.datapath)} disconnected")
        self._datapaths[event.datapath.id] = event.datapath
        if self._datapaths.keys() == self._layout.names.keys():
            datapaths = self._datapaths.values()
            self._unconfirmed = {openflow.send_confirmed(datapath, []) for datapath in datapaths}

    def _on_barrier(self, event: Any) -> None:
        reply = (event.msg.datapath.id, event.msg.xid)
        if reply in self._unconfirmed:
            self._unconfirmed.remove(reply)
            if not self._unconfirmed:
                self._reporter.tell("ready")

    def _on_echo(self, event: Any) -> None:
        data = event.msg.data
        if data.startswith(_OURS):
            (due,) = _STAMP.unpack_from(data, len(_OURS))
            self._worst_late = max(self._worst_late, time.monotonic() - due)
            self._pauses.note(due, time.monotonic())

    def _on_error(self, event: Any) -> None:
        message = event.msg
        error = message.datapath.ofproto.ofp_error_code_to_str(message.type, message.code)
        self._reporter.fail(f"{self._describe(message.datapath)} refused a message: {error}")

    def _watch_connections(self) -> None:
        """One process serves all switches, so an echo from any times its pauses, and ours."""
        while True:
            due = time.monotonic() + self._watch_every_s
            hub.sleep(self._watch_every_s)
            datapaths = list(self._datapaths.values())
            for datapath in datapaths:
                # os-ken announces a lost switch only when something is next sent to it.
                if datapath.socket.fileno() < 0:
                    self._reporter.fail(f"{self._describe(datapath)} disconnected")
            for datapath in datapaths[:1]:
                data = _OURS + _STAMP.pack(due)
                datapath.send_msg(datapath.ofproto_parser.OFPEchoRequest(datapath, data))

    def _describe(self, datapath: Datapath) -> str:
        name = self._layout.names.get(datapath.id)
        return f"switch {name}" if name else "a switch"
