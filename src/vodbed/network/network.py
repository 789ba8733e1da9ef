"""Brings up the whole emulated network. It needs no taking down: it ends with the sandbox."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import Topology
from vodbed.network import hosts
from vodbed.network.shaping import PacketRates, Shaping, choose_emulator
from vodbed.network.switch import OpenVSwitch
from vodbed.network.wiring import TRUNK, End, Wiring, wire_up
from vodbed.system import builtin
from vodbed.system.children import Children, python
from vodbed.system.namespaces import is_running

_START_S = 120  # enough for a slow virtual machine


class Counters(NamedTuple):
    """An interface's own counts, in both directions."""

    packets: int
    dropped: int


class Network:
    def __init__(
        self,
        children: Children,
        folder: Path,
        topology: Topology,
        settings: Emulation,
        rates: PacketRates,
        large: bool = False,
    ) -> None:
        """Makes the hosts. A `large` network uses the trunk, where that helps."""
        self.topology = topology
        self._children = children
        self._settings = settings
        # Processes that are slow to start go first, so that they load while the rest is built.
        self.controller = children.start("the controller", python("vodbed.control.main"))
        self.switch = OpenVSwitch(children, folder, settings.switch)
        emulator = choose_emulator(topology, settings.links, rates.busiest)
        in_userspace = emulator.kind == self.switch.datapath == "userspace"
        self.wiring = wire_up(topology, trunk=large and in_userspace)
        self.controller.send(controller_layout(topology, self.wiring, settings))
        self.shaping = Shaping(children, topology, self.wiring, emulator, rates)
        self.net = hosts.create(topology, self.switch.datapath)

    def start(self, seed: int, lossy: bool) -> None:
        """Returns once the network forwards."""
        hosts.connect(self.net, self.wiring, self._settings.igmp, lossy)
        self.shaping.start(seed)
        self._children.expect([self.controller], "listening", _START_S)
        self.net.start()
        self.shaping.wait_until_ready()
        self._children.expect([self.controller], "ready", _START_S)
        self.switch.adopt_ports()
        self._children.wait_for(self._has_carriers, "the links did not come up", _START_S)

    def _has_carriers(self) -> bool:
        """A veth drops frames until the kernel notes its carrier, which it does 100 a second."""
        return all(
            is_running(self.pid(host) if host else os.getpid(), interface)
            for host, interface in self.wiring.interfaces
        )

    def pid(self, node: str) -> int:
        """A process in that node's network namespace."""
        return self.net[node].pid

    def counters(self, ends: list[End]) -> list[Counters]:
        tables = {node: _counters(self.pid(node)) for node in {end.node for end in ends}}
        return [tables[end.node][end.interface] for end in ends]

    def trunk_drops(self) -> int:
        table = _counters(os.getpid())
        return sum(table[interface].dropped for interface in TRUNK if interface in table)

    def udp_counters(self, host: str) -> dict[str, int]:
        rows = Path(f"/proc/{self.pid(host)}/net/snmp").read_text().splitlines()
        names, values = (row.split() for row in rows if row.startswith("Udp:"))
        return dict(zip(names[1:], map(int, values[1:]), strict=True))

    def socket_overflows(self, host: str) -> int:
        """Datagrams that reached the host and were dropped for want of buffer."""
        counters = self.udp_counters(host)
        return counters["RcvbufErrors"] + counters["SndbufErrors"]


def _counters(pid: int) -> dict[str, Counters]:
    """Of each interface in that process's network namespace."""
    counters = {}
    for row in Path(f"/proc/{pid}/net/dev").read_text().splitlines()[2:]:
        name, _, numbers = row.partition(":")
        fields = [int(field) for field in numbers.split()]
        counters[name.strip()] = Counters(fields[1] + fields[9], fields[3] + fields[11])
    return counters


def controller_layout(topology: Topology, wiring: Wiring, settings: Emulation) -> dict[str, Any]:
    app = settings.controller or builtin.folder("controllers") / "multicast.py"
    uplink = wiring.wan[0]
    attached = [(uplink.a, uplink.b), *((cable.b, cable.a) for cable in wiring.access)]
    return {
        "app": str(app),
        "port": hosts.CONTROLLER_PORT,
        "igmp": settings.igmp,
        "switches": {name: number for number, name in enumerate(topology.routers, 1)},
        "links": [
            {
                "a": cable.a.node,
                "a_port": cable.a.port,
                "b": cable.b.node,
                "b_port": cable.b.port,
                "delay": cable.link.down.delay,
                "cost": cable.link.cost,
            }
            for cable in wiring.backbone
        ],
        "hosts": [
            {
                "name": host.node,
                "switch": port.node,
                "port": port.port,
                "ip": host.address,
                "mac": host.mac,
            }
            for host, port in attached
        ],
    }
