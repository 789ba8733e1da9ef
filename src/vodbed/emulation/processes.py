"""The processes of a run: those that serve the nodes, and the recorder with its taps."""

import os
from collections.abc import Sequence
from itertools import chain, pairwise

from vodbed.capture import run_files
from vodbed.domain.topology import ORIGIN, proxy_name
from vodbed.emulation.sandbox_messages import NetworkSpec, SchemeJobs
from vodbed.network.network import Network
from vodbed.network.wiring import End, Wiring
from vodbed.system.children import Child, Children, python
from vodbed.system.namespaces import inside
from vodbed.system.pipe import Line, pack

_MOST_SHARED_PROCESSES = 8  # for a large network's proxies and clients

_START_S = 120
# In a small network, and in a large one, whose nodes may catch up on a second's work at once:
_RING_S = 1.0, 2.0  # how long the recorder may be kept waiting before a ring overflows
_FEWEST_SLOTS = 2048, 1024
_MOST_RING_BYTES = 64 << 20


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
        self.names = {ORIGIN: "the origin", **proxies, **clients}  # by host
        self._teams: dict[Child, Sequence[Sequence[str]]] = {}  # the hosts that each one serves
        self._start("the origin", "origin", [[ORIGIN]])
        pairs = [(lan.a.node, lan.b.node) for lan in lans]
        if network_spec.is_large:
            count = min(len(os.sched_getaffinity(0)), _MOST_SHARED_PROCESSES)
            for first, end in pairwise(n * len(lans) // count for n in range(count + 1)):
                name = f"the process of proxies {first + 1} to {end} and their clients"
                child = self._start(name, f"proxies {first + 1}-{end}", pairs[first:end])
                child.give_way()
        else:
            for number, pair in enumerate(pairs, 1):
                for host, role in zip(pair, ("proxy", "client"), strict=True):
                    self._start(self.names[host], f"{role} {number}", [[host]])
        self.nodes = list(self._teams)

    def prepare(self, scheme_jobs: SchemeJobs) -> None:
        """The origin first, since the proxies at once ask it for their prefixes."""
        in_order = scheme_jobs.origin, *scheme_jobs.proxies, *scheme_jobs.clients
        jobs = dict(zip(self.names, in_order, strict=True))
        for stage in (self.nodes[:1], self.nodes[1:]):
            for child in stage:
                teams = [
                    [(self._network.pid(host), jobs[host]) for host in team]
                    for team in self._teams[child]
                ]
                child.order("prepare", teams=pack(teams))
            self._children.expect(stage, "prepared", _START_S)

    def finish(self) -> list[Line]:
        """The nodes' reports, in the order of `names`."""
        answers = self._children.ask(self.nodes, "finish", "finished", _START_S)
        hosts = (host for teams in self._teams.values() for team in teams for host in team)
        reports = dict(zip(hosts, chain(*(each["nodes"] for each in answers)), strict=True))
        return [reports[host] for host in self.names]

    def open_taps(self) -> None:
        """Call once the interfaces exist. Returns when every process has loaded."""
        network, spec = self._network, self._spec
        snap_bytes = run_files.SNAP_BYTES[spec.settings.capture]
        most = _MOST_RING_BYTES // (snap_bytes + 160)
        taps = {}
        for name, end in self.taps.items():
            shared = end.node == ORIGIN or not end.address
            wanted = (spec.wan_packet_rate if shared else spec.proxy_packet_rate) * _RING_S[
                spec.is_large
            ]
            # A preload comes faster than any stream, in bursts of up to its window.
            wanted += 32768 * (end.node == ORIGIN)
            slots = int(min(max(wanted, _FEWEST_SLOTS[spec.is_large]), most))
            taps[name] = {"pid": network.pid(end.node), "interface": end.interface, "slots": slots}
        self.recorder.order("open", snap_bytes=snap_bytes, taps=taps)
        self._children.expect([self.recorder], "opened", _START_S)
        self._children.ask(self.nodes, "ping", "pong", _START_S)

    def _start(self, name: str, role: str, teams: Sequence[Sequence[str]]) -> Child:
        with inside(self._network.pid(teams[0][0])):
            # The role is an argument only so that `ps` shows it.
            child = self._children.start(name, [*python("vodbed.nodes.main"), *role.split()])
        self._teams[child] = teams
        return child


def _taps(wiring: Wiring) -> dict[str, End]:
    taps = {run_files.ORIGIN_CAPTURE: wiring.origin}
    taps |= {run_files.link_capture(cable.link.id): cable.b for cable in wiring.backbone}
    for index, (access, lan) in enumerate(zip(wiring.access, wiring.lans, strict=True)):
        taps |= {run_files.wan_capture(index): access.b, run_files.lan_capture(index): lan.b}
    return taps
