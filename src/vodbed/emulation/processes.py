"""The processes that play a show: the nodes, each on its host, and the recorder with its taps."""

from __future__ import annotations

from vodbed.capture import run_files
from vodbed.domain.topology import ORIGIN, proxy_name
from vodbed.emulation.sandbox_messages import NetworkSpec
from vodbed.network.network import Network
from vodbed.network.wiring import End
from vodbed.system.children import Child, Children, python
from vodbed.system.namespaces import inside

_START_S = 120
_RING_S = 1.0  # how long the recorder may be kept waiting before a ring overflows
_FEWEST_SLOTS = 2048
_MOST_RING_BYTES = 64 << 20


class Processes:
    def __init__(self, children: Children, network: Network, network_spec: NetworkSpec) -> None:
        def node(name: str, host: str, *role: str) -> Child:
            with inside(network.pid(host)):
                # The role is an argument only so that `ps` shows it.
                return children.start(name, [*python("vodbed.nodes.main"), *role])

        self.recorder = children.start("the capture", python("vodbed.capture.record"))
        self.origin = node("the origin", ORIGIN, "origin")
        self.proxies, self.clients = [], []
        self.hosts = {self.origin: ORIGIN}
        wiring = network.wiring
        self.taps: dict[str, End] = {run_files.ORIGIN_CAPTURE: wiring.origin}
        self.taps |= {run_files.link_capture(cable.link.id): cable.b for cable in wiring.backbone}
        rates = dict.fromkeys(self.taps, network_spec.wan_packet_rate)
        for index, (access, lan) in enumerate(zip(wiring.access, wiring.lans, strict=True)):
            name, number = proxy_name(network_spec.topology, index), str(index + 1)
            self.proxies.append(node(name, lan.a.node, "proxy", number))
            self.clients.append(node(f"the client of {name}", lan.b.node, "client", number))
            self.hosts |= {self.proxies[-1]: lan.a.node, self.clients[-1]: lan.b.node}
            self.taps |= {
                run_files.wan_capture(index): access.b,
                run_files.lan_capture(index): lan.b,
            }
        self.nodes = [self.origin, *self.proxies, *self.clients]

        snap_bytes = run_files.SNAP_BYTES[network_spec.settings.capture]
        # A preload comes faster than any stream, in bursts of up to its window.
        wanted = {
            name: rates.get(name, network_spec.proxy_packet_rate) * _RING_S for name in self.taps
        }
        wanted[run_files.ORIGIN_CAPTURE] += 32768
        most = _MOST_RING_BYTES // (snap_bytes + 160)
        taps = {
            name: {
                "pid": network.pid(end.node),
                "interface": end.interface,
                "slots": int(min(max(wanted[name], _FEWEST_SLOTS), most)),
            }
            for name, end in self.taps.items()
        }
        self.recorder.order("open", snap_bytes=snap_bytes, taps=taps)
        children.expect([self.recorder], "opened", _START_S)
        children.ask(self.nodes, "ping", "pong", _START_S)
