"""The sandbox's first process: builds the network, starts the nodes and obeys the engine."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from vodbed.children import Children
from vodbed.emulation import round_trips
from vodbed.emulation.cast import Cast
from vodbed.emulation.conductor import Conductor
from vodbed.emulation.orders import Built, Site
from vodbed.emulation.prompt import open_prompt
from vodbed.errors import VodbedError
from vodbed.network import sandbox
from vodbed.network.network import Network
from vodbed.pipe import Line, Parent, pack, unpack


class Stage:
    def __init__(self, parent: Parent, folder: Path) -> None:
        self._parent = parent
        self._folder = folder
        self._children = Children()

    def serve(self) -> None:
        while True:
            for order in self._parent.read():
                self._obey(order)

    def _obey(self, order: Line) -> None:
        match order["command"]:
            case "build":
                self._parent.tell("built", result=pack(self._build(unpack(order["site"]))))
            case "play":
                performance = self._conductor.play(unpack(order["show"]))
                self._parent.tell("played", result=pack(performance))
            case "prompt":
                open_prompt(self._network(unpack(order["site"])), order["terminal"])
                self._parent.tell("left")

    def _network(self, site: Site) -> Network:
        rate = site.wan_packet_rate
        return Network(self._children, self._folder, site.topology, site.settings, rate)

    def _build(self, site: Site) -> Built:
        network = self._network(site)
        network.start(site.seed, site.lossy)
        cast = Cast(self._children, network, site)
        self._conductor = Conductor(self._children, network, cast, self._parent)
        trips = round_trips.measure(network, site)
        return Built(network.shaping.kind, network.switch.datapath, trips, network.shaping.notes)


def main() -> None:
    parent = Parent()
    with suppress(EOFError, BrokenPipeError):
        try:
            Stage(parent, sandbox.furnish(parent.descriptor)).serve()
        except (VodbedError, OSError) as error:
            parent.tell("failed", message=str(error))
    os._exit(0)  # at once: the kernel ends the rest


if __name__ == "__main__":
    main()
