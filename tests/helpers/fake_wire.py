"""A network in memory, so that real nodes run on a virtual clock and nothing is sent."""

import socket
import zlib
from array import array
from collections import deque
from itertools import accumulate
from random import Random

from helpers import builders
from vodbed.domain import wire
from vodbed.emulation import jobs
from vodbed.emulation.expected_traffic import expect_traffic
from vodbed.emulation.packet_load import packet_load_of
from vodbed.nodes import receiver
from vodbed.nodes.group import create
from vodbed.video.library import Encoded

ADDRESSES = {
    "origin": wire.ORIGIN_ADDRESS,
    "proxy": wire.proxy_address(0),
    "client": wire.LAN_CLIENT_ADDRESS,
}


class FakeSocket:
    def __init__(self, network):
        self.network, self.host, self.port = network, network.building, None
        self.inbox = deque()

    def setblocking(self, flag):
        pass

    def setsockopt(self, level, option, value):
        pass

    def getsockopt(self, level, option):
        return 1 << 20

    def bind(self, address):
        self.port = address[1]
        self.network.bound[self.host, self.port] = self

    def close(self):
        self.network.open -= 1

    def sendmsg(self, pieces, ancillary, flags, to):
        data = b"".join(pieces)
        size = wire.PACKET_BYTES if ancillary else len(data)  # segmentation offload
        for at in range(0, len(data), size):
            self.network.carry(self, data[at : at + size], *to)

    def recvfrom(self, size):
        if not self.inbox:
            raise BlockingIOError
        data, source = self.inbox.popleft()
        return data[:size], (source, 0)


class FakeReader:
    def receive(self, sock):
        arrived = [sock.inbox.popleft()[0] for _ in range(min(len(sock.inbox), 128))]
        padded = [data.ljust(wire.PACKET_BYTES)[: wire.PACKET_BYTES] for data in arrived]
        self.headers = memoryview(b"".join(data[:12] for data in padded))
        self.payloads = memoryview(b"".join(data[12:] for data in padded))
        return list(map(len, arrived))


class FakeJoins:
    def __init__(self, network):
        self.network = network

    def join(self, group):
        self.network.open += 1

    def leave(self, group):
        self.network.open -= 1


class FakeNetwork:
    """An origin, one proxy and its client. `meddle(to, port, data)` gives what is delivered."""

    def __init__(self, patch, folder, arrivals, scheme, meddle=None, **more):
        self.bound, self.open, self.now = {}, 0, 0.0
        self.meddle = meddle or (lambda to, port, data: [data])
        patch.setattr(socket, "socket", lambda *_: self._socket())
        patch.setattr(receiver, "MulticastJoins", lambda: FakeJoins(self))
        patch.setattr(receiver, "_reader", FakeReader)
        more.setdefault("catalogue", builders.videos(duration=10.0, bitrate=100_000.0))
        plan = builders.plan(arrivals, scheme, **more)
        expected_traffic = expect_traffic(plan, plan.schemes[0])
        demand = packet_load_of(plan.experiment, expected_traffic)
        speedup = 1 if plan.experiment.emulation.live else 20
        self.timing = jobs.attempt(plan.experiment, plan.schemes[0], demand, speedup, 1).timing
        encoded = [noise(video, folder) for video in plan.experiment.videos]
        self.scheme_jobs = jobs.scheme_jobs(
            plan, plan.schemes[0], expected_traffic, self.timing, encoded, folder
        )
        self.nodes = {}
        node_jobs = self.scheme_jobs.origin, *self.scheme_jobs.proxies, *self.scheme_jobs.clients
        for name, job in zip(ADDRESSES, node_jobs, strict=True):
            self.building = name
            self.nodes[name] = create(job)

    def _socket(self):
        self.open += 1
        return FakeSocket(self)

    def carry(self, sender, data, address, port):
        to = "proxy"
        if sender.host == "proxy":
            to = "origin" if address == wire.ORIGIN_ADDRESS else "client"
        source = wire.LAN_PROXY_ADDRESS if to == "client" else ADDRESSES[sender.host]
        for delivered in self.meddle(to, port, data):
            self.bound[to, port].inbox.append((delivered, source))

    def step(self):
        self.now += 0.005
        for name, node in self.nodes.items():
            self.building = name
            node.step(self.now)

    def play(self, each_step=lambda: None):
        """Returns each node's report."""
        while self.nodes["proxy"].status()["preloading"]:
            self.step()
        for node in self.nodes.values():
            node.start(self.now)
        timing = self.timing
        playing = self.scheme_jobs.ends_at / timing.speedup
        end = self.now + 2 * timing.lead + playing + timing.give_up_after + 1
        while self.now < end:
            self.step()
            each_step()
        return {name: node.report() for name, node in self.nodes.items()}


def noise(video, folder):
    data = Random(video.index).randbytes(video.ts_packets * 188)
    ts_packets = (data[at : at + 188] for at in range(0, len(data), 188))
    checksums = array(
        "I", accumulate(ts_packets, lambda crc, ts_packet: zlib.crc32(ts_packet, crc), initial=0)
    )
    paths = folder / f"{video.index}.ts", folder / f"{video.index}.crc"
    for path, content in zip(paths, (data, checksums.tobytes()), strict=True):
        if not path.exists():  # nodes keep it mapped
            path.write_bytes(content)
    return Encoded(*paths, "")
