"""The sandbox's first process: builds the network, starts the nodes and obeys the engine."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import partial
from pathlib import Path

from vodbed.domain.errors import VodbedError
from vodbed.emulation import round_trips
from vodbed.emulation.http.servers import Servers
from vodbed.emulation.mininet_prompt import open_prompt
from vodbed.emulation.processes import Processes
from vodbed.emulation.sandbox_messages import (
    BuiltNetwork,
    NetworkSpec,
    NginxJobs,
    NodeReports,
    SchemeJobs,
)
from vodbed.emulation.scheme_run import SchemeRun
from vodbed.network import sandbox
from vodbed.network.network import Network
from vodbed.network.shaping import PacketRates
from vodbed.system.children import Children
from vodbed.system.pipe import Line, Parent, pack, unpack


class SandboxMain:
    def __init__(self, parent: Parent, folder: Path) -> None:
        self._parent = parent
        self._folder = folder
        self._children = Children()

    def serve(self) -> None:
        while True:
            for order in self._parent.read():
                self._handle(order)

    def _handle(self, order: Line) -> None:
        match order["command"]:
            case "build":
                self._parent.tell("built", result=pack(self._build(unpack(order["network_spec"]))))
            case "play":
                self._parent.tell("played", result=pack(self._play(unpack(order["scheme_jobs"]))))
            case "prompt":
                open_prompt(self._network(unpack(order["network_spec"])), order["terminal"])
                self._parent.tell("left")

    def _play(self, scheme_jobs: SchemeJobs) -> NodeReports:
        play = partial(self._scheme_run.play, scheme_jobs)
        if isinstance(scheme_jobs, NginxJobs):
            return Servers(self._children, self._built, self._folder, scheme_jobs).around(play)
        return play()

    def _network(self, spec: NetworkSpec, large: bool = False) -> Network:
        rates = PacketRates(spec.wan_packet_rate, spec.emulated_packet_rate)
        return Network(self._children, self._folder, spec.topology, spec.settings, rates, large)

    def _build(self, network_spec: NetworkSpec) -> BuiltNetwork:
        network = self._built = self._network(network_spec, network_spec.is_large)
        processes = Processes(self._children, network, network_spec)
        network.start(network_spec.seed, network_spec.lossy)
        processes.open_taps()
        if network_spec.settings.live:  # no lead hides the time that these wait for a core
            for child in (network.switch.daemon, network.controller, *processes.nodes):
                child.run_in_real_time()
            network.controller.order("watch closely")
        self._scheme_run = SchemeRun(self._children, network, processes, self._parent)
        trips = round_trips.measure(network, network_spec)
        return BuiltNetwork(
            network.shaping.kind, network.switch.datapath, trips, network.shaping.notes
        )


def main() -> None:
    parent = Parent()
    with suppress(EOFError, BrokenPipeError):
        try:
            SandboxMain(parent, sandbox.set_up(parent.descriptor)).serve()
        except (VodbedError, OSError) as error:
            parent.tell("failed", message=str(error))
    os._exit(0)  # at once: the kernel ends the rest


if __name__ == "__main__":
    main()
