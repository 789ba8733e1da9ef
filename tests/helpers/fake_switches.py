"""Switches that obey the controller's core, and can say where a packet would go."""

from collections import Counter, deque
from functools import cache
from ipaddress import ip_address, ip_network

from scapy.layers.igmp import IGMP
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from vodbed.control.core import Core
from vodbed.control.layout import Host, Layout, Trunk
from vodbed.control.rules import CONTROLLER_PORT
from vodbed.routing.trees import shortest_path_tree

JOIN, LEAVE = 0x16, 0x17


def layout_of(topology, igmp=3):
    ports, links, hosts = Counter(), [], []
    for link in topology.links:
        ports.update((link.a, link.b))
        if link.a in topology.routers and link.b in topology.routers:
            ends = link.a, ports[link.a], link.b, ports[link.b]
            links.append(Trunk(*ends, link.down.delay, link.cost))
        else:
            name, switch = (link.a, link.b) if link.b in topology.routers else (link.b, link.a)
            number = len(hosts) + 1
            mac = f"02:00:00:00:00:{number:02x}"
            hosts.append(Host(name, switch, ports[switch], f"10.0.0.{number}", mac))
    switches = {name: number for number, name in enumerate(topology.routers, 1)}
    return Layout(switches, tuple(links), tuple(hosts), igmp)


@cache
def report(kind, group):
    frame = Ether(src="02:00:00:00:00:09", dst="01:00:5e:00:00:16")
    return bytes(frame / IP(src="10.0.0.9", dst=group) / IGMP(type=kind, gaddr=group))


@cache
def _within(address, prefix):
    return ip_address(address) in ip_network(prefix)


class Packet:
    """Moves one hop at a time, so that tables can change while it is on its way."""

    def __init__(self, switches, source, destination, protocol=17):
        self._switches, self._destination, self._protocol = switches, destination, protocol
        host = switches.hosts[source]
        self._mac = host.mac
        self.copies = deque([(host.switch, host.port, host.mac)])
        self.receivers, self.links = [], []

    def hop(self):
        for _ in range(len(self.copies)):
            switch, in_port, mac = self.copies.popleft()
            fields = self._destination, self._protocol, in_port, mac
            for port, new_mac in self._switches.outputs(switch, *fields):
                mac = new_mac or mac
                if port != in_port and (switch, port) not in self._switches.down:
                    self._leave(switch, port, mac)

    def finish(self):
        while self.copies:
            assert len(self.links) < 200, "the packet loops"
            self.hop()
        return self

    def _leave(self, switch, port, mac):
        if port == CONTROLLER_PORT:
            self.receivers.append("controller")
        elif host := self._switches.layout.host_at.get((switch, port)):
            assert mac == self._mac, "a label reached a host"
            self.receivers.append(host.name)
        else:
            neighbour, in_port = self._switches.far_end[switch, port]
            self.links.append(frozenset((switch, neighbour)))
            self.copies.append((neighbour, in_port, mac))


class Switches:
    def __init__(self, topology, build_tree=shortest_path_tree, igmp=3):
        self.layout = layout_of(topology, igmp)
        self.core = Core(self.layout, build_tree)
        self.hosts = {host.name: host for host in self.layout.hosts}
        self.far_end = {link[:2]: link[2:4] for link in self.layout.links}
        self.far_end |= {far: near for near, far in self.far_end.items()}
        self.tables = {switch: {} for switch in self.layout.switches}
        self.down, self.now = set(), 0.0
        self.settle()

    @property
    def flows(self):
        return sum(map(len, self.tables.values()))

    def apply(self, change):
        table, key = self.tables[change.rule.switch], (change.rule.priority, change.rule.match)
        if change.delete:
            del table[key]
        else:
            table[key] = change.rule.outputs

    def settle(self):
        for batch in self.core.updates(self.now):
            for change in batch:
                self.apply(change)

    def outputs(self, switch, destination, *exact):
        matching = [
            (priority, outputs)
            for (priority, (prefix, *wanted)), outputs in self.tables[switch].items()
            if prefix is None or _within(destination, prefix)
            if all(want in (None, have) for want, have in zip(wanted, exact, strict=True))
        ]
        assert len(dict(matching)) == len(matching), "rules of one priority overlap"
        return max(matching)[1] if matching else ()

    def hear(self, name, frame):
        self.core.receive(self.hosts[name].switch, self.hosts[name].port, frame, self.now)

    def say(self, kind, group, *names):
        for name in names:
            self.hear(name, report(kind, group))
            self.settle()

    def set_link(self, a, b, up):
        """Return the queries that this brings. The tables stay as they are until `settle`."""
        host = self.hosts.get(a) or self.hosts.get(b)
        end = (host.switch, host.port) if host else (a, self.layout.port_towards[a, b])
        ends = {end, self.far_end.get(end, end)}
        self.down = self.down - ends if up else self.down | ends
        return [query for end in ends for query in self.core.set_port(*end, up, self.now)]

    def wait(self, seconds):
        queries = []
        for _ in range(seconds):
            self.now += 1
            queries += self.core.tick(self.now)
            self.settle()
        return queries

    def send(self, source, destination, protocol=17):
        return Packet(self, source, destination, protocol).finish()
