"""Frames sent across one emulated link: left – near, the emulator, far – right."""

import os
import signal
import socket
import struct
import time
from contextlib import suppress
from dataclasses import asdict

from helpers.sandboxed import Speaker, bring_up, hurry
from vodbed.domain.topology import Channel
from vodbed.network.links import netem
from vodbed.network.requirements import works_in_namespaces
from vodbed.system.namespaces import call, ip
from vodbed.system.sockets import enlarge

FRAME_BYTES = 1250  # 10,000 bits
KIND = 0x88B5  # an Ethernet type reserved for experiments
HEADER = bytes.fromhex("020000000002 020000000001") + KIND.to_bytes(2)
BODY = struct.Struct("Id")  # number, time sent
SO_TIMESTAMPNS = 35
PLAIN = Channel()


def has_netem():
    return works_in_namespaces("tc", "qdisc", "add", "dev", "lo", "root", "netem")


class End:
    def __init__(self, interface):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        enlarge(self.socket)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.socket.bind((interface, KIND))
        self.received = []  # number, time sent, time of arrival

    def send(self, number):
        with suppress(OSError):  # netem tells the sender of some drops
            self.socket.send((HEADER + BODY.pack(number, time.time())).ljust(FRAME_BYTES))

    def collect(self):
        with suppress(BlockingIOError):
            while True:
                frame, stamps, _, _ = self.socket.recvmsg(2048, 64, socket.MSG_DONTWAIT)
                seconds, nanos = struct.unpack("ll", stamps[0][2])
                self.received.append((*BODY.unpack_from(frame, len(HEADER)), seconds + nanos / 1e9))


def stream(source, sink, count, rate, linger=0.3):
    """Send evenly, and return what has arrived `linger` seconds after the last frame."""
    sink.received, start = [], time.monotonic()
    for number in range(count):
        time.sleep(max(0, start + number / rate - time.monotonic()))
        source.send(number)
        sink.collect()
    end = time.monotonic() + linger
    while time.monotonic() < end:
        time.sleep(0.002)
        sink.collect()
    return sink.received


class RelayedLink:
    def __init__(self, down=PLAIN, up=PLAIN, seed=1, packet_rate=50_000):
        hurry()
        ip("link add left type veth peer name near", "link add right type veth peer name far")
        bring_up("left", "near", "far", "right")
        link = {"id": "x", "a": "near", "b": "far", "down": asdict(down), "up": asdict(up)}
        settings = {"seed": seed, "packet_rate": packet_rate, "links": [link]}
        self.relay = Speaker("vodbed.network.links.relay", settings)
        assert self.relay.hear() == {"event": "ready"}
        self.left, self.right = End("left"), End("right")

    def set(self, channel, working=True):
        settings = {"down": asdict(channel), "up": asdict(channel), "working": working}
        assert self.relay.ask("set", links=[{"id": "x", **settings}]) == {"event": "set"}

    def report(self, way="down"):
        report = self.relay.ask("report")
        return {**report["links"]["x"][way], "worst_late_s": report["worst_late_s"]}

    def stream(self, count, rate, linger=0.3):
        return stream(self.left, self.right, count, rate, linger)


def across_relay(channel, count, rate):
    link = RelayedLink(channel)
    return link.stream(count, rate, channel.delay + 0.3), link.report()


def across_netem(channel, count, rate, earlier=PLAIN):
    hurry()
    ip("link add left type veth peer name right")
    bring_up("left", "right")
    shaper = netem.Netem(rate)
    shaper.change({"left": earlier})
    shaper.change({"left": channel})
    shaper.check()
    received = stream(End("left"), End("right"), count, rate, channel.delay + 0.3)
    return received, shaper.drops()["left"]._asdict()


def each_way(down, up):
    link = RelayedLink(down, up)
    return link.stream(200, 2000), stream(link.right, link.left, 200, 2000)


def twice_with_reset(channel):
    link = RelayedLink(channel)
    first = link.stream(500, 5000)
    assert link.relay.ask("reset") == {"event": "reset"}
    return first, link.stream(500, 10_000), link.report()


def cut_and_restored():
    link, slow = RelayedLink(Channel(delay=5)), Channel(delay=0.01)
    in_flight = link.stream(10, 1000, linger=0)
    link.set(slow, working=False)
    while_cut = link.stream(20, 1000)
    link.set(slow)
    return in_flight, while_cut, link.stream(40, 1000), link.report()


def interface_bounced():
    link = RelayedLink()
    ip("link set far down")
    while_down = link.stream(10, 1000)
    ip("link set near down")
    bring_up("left", "near", "far", "right")
    return while_down, link.stream(20, 1000), link.report()


def frozen(count):
    link = RelayedLink(packet_rate=1)
    os.kill(link.relay.process.pid, signal.SIGSTOP)
    link.stream(count, 1e6, linger=0.2)
    os.kill(link.relay.process.pid, signal.SIGCONT)
    time.sleep(0.5)
    return link.report()


def unusual_frames(frames):
    """Also sends traffic between other interfaces, and a datagram with no checksum yet."""
    link = RelayedLink()
    ip("link add other type veth peer name another")
    bring_up("other", "another")
    stream(End("other"), End("another"), 10, 1000, linger=0)
    for frame in frames:
        link.left.socket.send(frame)
    ip("address add 10.0.0.1/24 dev left", "neighbour add 10.0.0.2 lladdr 2:0:0:0:0:2 dev left")
    call("ethtool", "-K", "left", "tx", "on")
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"unfinished", ("10.0.0.2", 9))
    time.sleep(0.3)
    report = link.report()
    link.relay.process.stdin.close()
    return report, link.relay.process.wait(10), received_bytes("right")


def received_bytes(interface):
    rows = (row.split() for row in call("cat", "/proc/net/dev").splitlines())
    return next(int(row[1]) for row in rows if row[0] == f"{interface}:")
