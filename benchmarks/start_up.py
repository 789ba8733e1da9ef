"""Time until a network of 4 proxies forwards, against stock Mininet on the same topology.

Ours includes starting Open vSwitch, the controller and the link emulator. Stock Mininet is handed
a running switch daemon and controller, and timed over `start` (which builds) and `waitConnected`.
"""

import time
from math import inf
from pathlib import Path
from statistics import median

from figure import Figure
from harness import plan_of, sandboxed
from mininet.net import Mininet
from mininet.node import OVSSwitch

from vodbed.domain import wire
from vodbed.domain.experiment import Emulation
from vodbed.domain.topology import ORIGIN, Topology
from vodbed.network import hosts
from vodbed.network.network import Network, controller_layout
from vodbed.network.probe import Route, least_round_trips
from vodbed.network.shaping import PacketRates
from vodbed.network.switch import OpenVSwitch
from vodbed.network.wiring import wire_up
from vodbed.system.children import Children, python

REPEATS = 5


def ours(folder: Path, topology: Topology) -> float:
    began = time.monotonic()
    network = Network(Children(), folder, topology, Emulation(), PacketRates())
    network.start(seed=1, lossy=False)
    origin = network.pid(ORIGIN)
    routes = [Route(network.pid(proxy), origin, wire.ORIGIN_ADDRESS) for proxy in topology.proxies]
    if inf in least_round_trips(routes, 1, 1):
        raise RuntimeError("the network was called ready, and did not forward")
    return time.monotonic() - began


def stock(folder: Path, topology: Topology) -> float:
    children = Children()
    controller = children.start("the controller", python("vodbed.control.main"))
    controller.send(controller_layout(topology, wire_up(topology), Emulation()))
    datapath = "user" if OpenVSwitch(children, folder, "auto").datapath == "userspace" else "kernel"
    children.expect([controller], "listening", 30)
    Mininet.inited = True  # leave the machine's limits alone

    began = time.monotonic()
    net = Mininet(controller=None)
    net.addController("c0", hosts.StartedController, port=hosts.CONTROLLER_PORT)
    for name in (ORIGIN, *topology.proxies, *(lan.b for lan in topology.lans)):
        net.addHost(name)
    for name in topology.routers:
        net.addSwitch(name, OVSSwitch, datapath=datapath, protocols="OpenFlow13")
    for link in topology.links + topology.lans:
        net.addLink(link.a, link.b)
    net.start()
    if not net.waitConnected(30):
        raise RuntimeError("stock Mininet did not connect")
    return time.monotonic() - began


def run() -> list[Figure]:
    topology = plan_of({"topology": "star"}).experiment.topology
    pairs = [(sandboxed(ours, topology), sandboxed(stock, topology)) for _ in range(REPEATS)]
    mine, theirs = map(median, zip(*pairs, strict=True))
    name, met = "Time until the network forwards", mine <= theirs / 2
    return [Figure(name, mine, "s", "stock Mininet", theirs, "≤ 0.5×", met)]
