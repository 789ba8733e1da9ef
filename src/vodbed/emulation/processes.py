"""The processes of a run: those that serve the nodes, and the recorder with its taps."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from vodbed.capture import run_files
from vodbed.domain.topology import ORIGIN, proxy_name
from vodbed.emulation.sandbox_messages import NetworkSpec
from vodbed.network.network import Network
from vodbed.network.wiring import End, Wiring
from vodbed.nodes.job import Job
from vodbed.system.children import Child, Children, python
from vodbed.system.namespaces import inside
from vodbed.system.pipe import pack

_MOST_SHARED_PROCESSES = 8  # for a large network's proxies, and as many for its clients

_START_S = 120
_RING_S = 1.0  # how long the recorder may be kept waiting before a ring overflows
_FEWEST_SLOTS = 2048
_MOST_RING_BYTES = 64 << 20


@dataclass(frozen=True)
class NodeProcess:
    child: Child
    indices: range  # of its nodes, among those of their kind
    hosts: list[int]  # a process on each one's host

    def prepare(self, jobs: Sequence[Job]) -> None:
        """`jobs` are those of all nodes of its kind."""
        own = [jobs[index] for index in self.indices]
        self.child.order("prepare", hosts=self.hosts, jobs=pack(own))


class Processes:
    def __init__(self, children: Children, network: Network, network_spec: NetworkSpec) -> None:
        """Starts them all. They load while the network is being built."""
        self._children = children
        self._network = network
        self._spec = network_spec
        self.recorder = children.start("the capture", python("vodbed.capture.record"))
        self.taps = _taps(network.wiring)
        lans = network.wiring.lans
        names = [proxy_name(network_spec.topology, index) for index in range(len(lans))]
        proxies = {lan.a.node: name for lan, name in zip(lans, names, strict=True)}
        clients = {lan.b.node: f"the client of {proxies[lan.a.node]}" for lan in lans}
        self.names = {ORIGIN: "the origin", **proxies, **clients}  # by host, in order of reporting
        shares = _shares(len(lans), network_spec.is_large)
        self.origin = self._start("origin", [ORIGIN], range(1))
        self.proxies = [self._start("proxy", list(proxies), share) for share in shares]
        self.clients = [self._start("client", list(clients), share) for share in shares]
        self.nodes = [each.child for each in (self.origin, *self.proxies, *self.clients)]

    def open_taps(self) -> None:
        """Call once the interfaces exist. Returns when every process has loaded."""
        network, spec = self._network, self._spec
        snap_bytes = run_files.SNAP_BYTES[spec.settings.capture]
        most = _MOST_RING_BYTES // (snap_bytes + 160)
        taps = {}
        for name, end in self.taps.items():
            shared = end.node == ORIGIN or not end.address
            wanted = (spec.wan_packet_rate if shared else spec.proxy_packet_rate) * _RING_S
            # A preload comes faster than any stream, in bursts of up to its window.
            wanted += 32768 * (end.node == ORIGIN)
            slots = int(min(max(wanted, _FEWEST_SLOTS), most))
            taps[name] = {"pid": network.pid(end.node), "interface": end.interface, "slots": slots}
        self.recorder.order("open", snap_bytes=snap_bytes, taps=taps)
        self._children.expect([self.recorder], "opened", _START_S)
        self._children.ask(self.nodes, "ping", "pong", _START_S)

    def _start(self, role: str, hosts: Sequence[str], indices: range) -> NodeProcess:
        first, last = indices[0], indices[-1]
        name, numbers = self.names[hosts[first]], str(first + 1)
        if last > first:
            name, numbers = (
                f"the process of {role} nodes {numbers} to {last + 1}",
                f"{numbers}-{last + 1}",
            )
        pids = [self._network.pid(hosts[index]) for index in indices]
        with inside(pids[0]):
            # These arguments are only for `ps` to show.
            child = self._children.start(name, [*python("vodbed.nodes.main"), role, numbers])
        return NodeProcess(child, indices, pids)


def _shares(proxies: int, large: bool) -> list[range]:
    """Which proxies each process serves."""
    count = min(len(os.sched_getaffinity(0)), _MOST_SHARED_PROCESSES) if large else proxies
    return [range(n * proxies // count, (n + 1) * proxies // count) for n in range(count)]


def _taps(wiring: Wiring) -> dict[str, End]:
    taps = {run_files.ORIGIN_CAPTURE: wiring.origin}
    taps |= {run_files.link_capture(cable.link.id): cable.b for cable in wiring.backbone}
    for index, (access, lan) in enumerate(zip(wiring.access, wiring.lans, strict=True)):
        taps |= {run_files.wan_capture(index): access.b, run_files.lan_capture(index): lan.b}
    return taps
