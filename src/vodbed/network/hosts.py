"""Builds the Mininet network and sets up its hosts."""

from __future__ import annotations

from collections.abc import Container
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from mininet.link import Link
from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.node import Host, OVSSwitch, RemoteController

from vodbed.domain.topology import ORIGIN, Topology
from vodbed.network import trunk
from vodbed.network.sandbox import NO_IPV6
from vodbed.network.wiring import TRUNK, End, Wiring
from vodbed.system.namespaces import call, inside, ip, set_sysctls

CONTROLLER_PORT = 6653
_HOSTS_AT_ONCE = 4
_TRUNK_MTU = 1504  # room for its tag


class _ReadyMadeLink(Link):
    """Mininet runs three commands for each link. Here one command makes them all beforehand."""

    @classmethod
    def makeIntfPair(cls, *args: Any, **options: Any) -> None:
        pass


class _Host(Host):
    def startShell(self, mnopts: str | None = None) -> None:
        """Without mnexec's -c, which slowly closes descriptors that Python never passes on."""
        super().startShell("-d")


class _Router(OVSSwitch):
    def intfOpts(self, intf: Any) -> str:
        peer = intf.params.get("patch_to")
        return super().intfOpts(intf) + (f" type=patch options:peer={peer}" if peer else "")


class StartedController(RemoteController):
    def checkListening(self) -> None:
        """It says so itself. Mininet would look with telnet."""


def create(topology: Topology, datapath: str) -> Mininet:
    """The nodes, as yet without links."""
    setLogLevel("critical")
    Mininet.inited = True  # or it would change the limits of the whole machine
    net = Mininet(controller=None, host=_Host, link=_ReadyMadeLink, build=False)
    net.addController("controller", StartedController, ip="127.0.0.1", port=CONTROLLER_PORT)
    names = [ORIGIN, *topology.proxies, *(lan.b for lan in topology.lans)]
    with ThreadPoolExecutor(_HOSTS_AT_ONCE) as pool:
        net.hosts = list(pool.map(net.addHost, names))  # in order, whichever started first
    for number, name in enumerate(topology.routers, 1):
        net.addSwitch(
            name,
            _Router,
            dpid=f"{number:016x}",
            datapath="user" if datapath == "userspace" else "kernel",
            protocols="OpenFlow13",
            batch=True,
        )
    return net


def connect(net: Mininet, wiring: Wiring, igmp: int, lossy: bool) -> None:
    _make_veths(net, wiring)
    for cable in wiring.cables:
        a, b = cable.a, cable.b
        link = net.addLink(a.node, b.node, a.port, b.port, addr1=None, addr2=None, up=None)
        for interface, end in ((link.intf1, a), (link.intf2, b)):
            interface.ip, interface.mac = end.address, end.mac
        if cable.tag:
            link.intf1.params["patch_to"] = trunk.patch_port(cable)
    if wiring.on_trunk:
        trunk.add_bridge(wiring.on_trunk)
    proxies = [cable.b for cable in wiring.access]
    hosts = [[(wiring.origin, proxies)]]
    for proxy, lan in zip(proxies, wiring.lans, strict=True):
        hosts += [(proxy, [wiring.origin]), (lan.a, [lan.b])], [(lan.b, [lan.a])]
    with ThreadPoolExecutor(_HOSTS_AT_ONCE) as pool:
        list(pool.map(partial(_set_up, net, _host_sysctls(igmp, lossy)), hosts))
    net.built = True


def introduce_proxies(net: Mininet, wiring: Wiring, among: Container[str] | None = None) -> None:
    """Let proxies reach each other, which video does not need but a user's programs may."""
    proxies = [cable.b for cable in wiring.access if among is None or cable.b.node in among]
    for proxy in proxies:
        with inside(net[proxy.node].pid):
            ip(*(_neighbour(proxy, other) for other in proxies if other is not proxy))


def _make_veths(net: Mininet, wiring: Wiring) -> None:
    def placed(end: End | str) -> str:
        if isinstance(end, str):
            return f"name {end}"
        namespace = f" netns {net[end.node].pid}" if end.address else ""
        return f"name {end.interface} address {end.mac}{namespace}"

    pairs = [(placed(a), placed(b)) for cable in wiring.cables for a, b in cable.pairs]
    if wiring.on_trunk:
        pairs.append((f"name {TRUNK[0]} mtu {_TRUNK_MTU}", f"name {TRUNK[1]} mtu {_TRUNK_MTU}"))
    # One queue, since veth would make one per core and several can reorder packets.
    queues = "numtxqueues 1 numrxqueues 1"
    ip(
        *(f"link add {a} {queues} type veth peer {b} {queues}" for a, b in pairs),
        *(f"link set {interface} up" for host, interface in wiring.interfaces if not host),
    )


def _host_sysctls(igmp: int, lossy: bool) -> dict[str, int]:
    settings = {
        **NO_IPV6,
        "ipv4/conf/all/force_igmp_version": igmp,
        "ipv4/igmp_max_memberships": 65536,
    }
    if lossy:  # repeat each join and leave, soon enough to matter
        settings["ipv4/igmp_qrv"] = 7
        settings["ipv4/conf/all/igmpv2_unsolicited_report_interval"] = 20
        settings["ipv4/conf/all/igmpv3_unsolicited_report_interval"] = 20
    return settings


def _set_up(net: Mininet, sysctls: dict[str, int], ends: list[tuple[End, list[End]]]) -> None:
    """Configure one host's interfaces, each given with the neighbours that it talks to."""
    commands = ["link set lo up"]
    with inside(net[ends[0][0].node].pid):
        set_sysctls(sysctls)
        for end, neighbours in ends:
            set_sysctls(
                {
                    name.replace("/all/", f"/{end.interface}/"): value
                    for name, value in sysctls.items()
                    if "report_interval" in name
                }
            )
            # The userspace switch does not finish checksums, and captures must see real packets.
            call("ethtool", "-K", end.interface, "tx", "off")
            on_lan = str(end.address).startswith("10.2.")
            prefix_bits, groups = (24, "239.2.0.0/16") if on_lan else (15, "239.1.0.0/16")
            commands += [
                f"address add {end.address}/{prefix_bits} dev {end.interface}",
                f"link set {end.interface} up",
                f"route add {groups} dev {end.interface}",
                *(_neighbour(end, neighbour) for neighbour in neighbours),
            ]
        ip(*commands)


def _neighbour(end: End, other: End) -> str:
    """A fixed entry, since the controller floods nothing, not even ARP."""
    return f"neighbour replace {other.address} lladdr {other.mac} dev {end.interface} nud permanent"
