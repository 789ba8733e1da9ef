"""The controller's process, a real Open vSwitch and the kernel's own IGMP.

Each host is one interface. The origin's packets are written straight onto its link.
"""

import os
import socket
import struct
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from itertools import chain, count

from helpers.fake_switches import layout_of
from helpers.sandboxed import Speaker, bring_up, hurry
from vodbed.network import sandbox
from vodbed.network.links.frame_receiver import FrameReceiver
from vodbed.network.switch import OpenVSwitch
from vodbed.system.children import Children
from vodbed.system.namespaces import call, ip, set_sysctls

GROUP = "239.1.0.1"
ETHERNET = bytes.fromhex("01005e010001 020000000001 0800")
IP_AND_UDP = struct.Struct("!BxH4xBB2x4s4sHHH2x")
SETTLE_S = 0.5


def start_controller(app, layout):
    settings = {
        "app": str(app),
        "port": 6653,
        "igmp": layout.igmp,
        "switches": layout.switches,
        "links": [link._asdict() for link in layout.links],
        "hosts": [host._asdict() for host in layout.hosts],
    }
    return Speaker("vodbed.control.main", settings, stderr=subprocess.PIPE)


class Network:
    def __init__(self, app, topology, igmp=3):
        hurry()
        self.layout = layout_of(topology, igmp)
        self.controller = start_controller(app, self.layout)
        self._hangup = os.pipe()
        self.switch = OpenVSwitch(Children(), sandbox.set_up(self._hangup[0]), "userspace")
        set_sysctls({"ipv4/conf/all/force_igmp_version": igmp})
        self._wire_up()
        assert self.controller.hear() == {"event": "listening"}
        self._start_switches()
        self.first_event = self.controller.hear()
        self.switch.adopt_ports()
        self._names = {socket.if_nametoindex(host.name): host.name for host in self.layout.hosts}
        self._inlet = FrameReceiver(self._names, 32768)
        self._origin = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._origin.bind(("origin", 0))
        self._members = {}
        self.sent = 0
        self.arrivals = defaultdict(list)  # by host: number, time

    def _wire_up(self):
        pairs = [(f"{a}-{m}", f"{b}-{n}") for a, m, b, n, _, _ in self.layout.links]
        pairs += [(f"{host.switch}-{host.port}", host.name) for host in self.layout.hosts]
        ip(*(f"link add name {a} type veth peer name {b}" for a, b in pairs))
        bring_up(*chain(*pairs))
        self._ports = [name for name in chain(*pairs) if "-" in name]

    def _start_switches(self):
        words = []
        for name, dpid in self.layout.switches.items():
            words += f"""-- add-br {name} -- set bridge {name} datapath_type=netdev fail_mode=secure
                protocols=OpenFlow13 other_config:datapath-id={dpid:016x}
                other_config:disable-in-band=true
                -- set-controller {name} tcp:127.0.0.1:6653""".split()
        for port in self._ports:
            name, number = port.split("-")
            words += f"-- add-port {name} {port} -- set interface {port}".split()
            words.append(f"ofport_request={number}")
        call("ovs-vsctl", *words)

    def join(self, host, group=GROUP):
        request = socket.inet_aton(group) + struct.pack("4xi", socket.if_nametoindex(host))
        member = self._members[host, group] = socket.socket(type=socket.SOCK_DGRAM)
        member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)

    def leave(self, host, group=GROUP):
        self._members.pop((host, group)).close()

    def send(self, destination=GROUP):
        addresses = map(socket.inet_aton, (self.layout.origin.ip, destination))
        header = IP_AND_UDP.pack(0x45, 32, 64, socket.IPPROTO_UDP, *addresses, 5004, 5004, 12)
        self._origin.send(ETHERNET + header + self.sent.to_bytes(4))
        self.sent += 1
        self._collect()

    def _collect(self):
        runs = self._inlet.read(32768)
        for interface, arrival, frame in ((*run[:2], each) for run in runs for each in run[2]):
            if frame[23] == socket.IPPROTO_UDP:
                assert frame[:14] == ETHERNET
                number = int.from_bytes(frame[42:46])
                self.arrivals[self._names[interface]].append((number, arrival))

    def receivers(self, destination=GROUP):
        time.sleep(SETTLE_S)
        self.arrivals.clear()
        self.send(destination)
        time.sleep(SETTLE_S / 2)
        self._collect()
        return sorted(host for host, arrivals in self.arrivals.items() for _ in arrivals)

    @contextmanager
    def streaming(self, rate):
        done, start = threading.Event(), time.monotonic()

        def stream():
            for number in count():
                if done.wait(start + number / rate - time.monotonic()):
                    return
                self.send()

        thread = threading.Thread(target=stream)
        thread.start()
        yield
        done.set()
        thread.join()
        time.sleep(SETTLE_S)
        self._collect()

    def flows(self):
        dump = ("ovs-ofctl", "-O", "OpenFlow13", "dump-flows")
        return sum(call(*dump, name).count("actions=") for name in self.layout.switches)


def tour(app, topology, igmp):
    """Who receives at each step of joining, losing the link s1–s3, regaining it and leaving."""
    network, seen = Network(app, topology, igmp), {}
    seen["at first"] = network.first_event, network.receivers(), network.flows()
    network.join("p2")
    seen["joined"] = network.receivers()
    port = f"s1-{network.layout.port_towards['s1', 's3']}"
    for state in ("down", "up"):
        ip(f"link set {port} {state}")
        seen[state] = network.receivers(), network.receivers(network.layout.hosts[2].ip)
    network.leave("p2")
    seen["left"] = network.receivers()
    seen["report"] = network.controller.ask("report")
    network.controller.process.stdin.close()
    seen["status"] = network.controller.process.wait(10)
    return seen


def churn(app, topology, steady, visitors, rate):
    """What `steady` receives, and what each visitor does, as they join and leave in turn."""
    network, waits = Network(app, topology), []
    network.join(steady)
    time.sleep(SETTLE_S)
    with network.streaming(rate):
        for visitor in visitors:
            asked, before = time.monotonic(), len(network.arrivals[visitor])
            network.join(visitor)
            while len(network.arrivals[visitor]) == before and time.monotonic() < asked + 10:
                time.sleep(0.005)
            waits.append(network.arrivals[visitor][before][1] - asked)
            if visitors.count(visitor) > 1:
                network.leave(visitor)
                time.sleep(0.1)
    numbers = {host: [number for number, _ in each] for host, each in network.arrivals.items()}
    return network.sent, numbers, waits, network.controller.ask("report")


def plain(app, topology):
    network = Network(app, topology)
    answers = [network.first_event, *map(network.controller.ask, ("ping", "report"))]
    receivers = network.receivers()
    call("ovs-vsctl", "del-br", "s1")
    return answers, receivers, _last_words(network.controller, network.controller.hear())


def failure(app, topology):
    network = Network(app, topology)
    network.join("p1")
    event = network.first_event
    event = network.controller.hear() if event == {"event": "ready"} else event
    return _last_words(network.controller, event)


def refusal(app, topology):
    controller = start_controller(app, layout_of(topology))
    return _last_words(controller, controller.hear())


def _last_words(controller, event):
    return event, controller.process.wait(10), controller.process.stderr.read()
