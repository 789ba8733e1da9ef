"""A network in memory, so that real nodes run on a virtual clock and nothing is sent."""

import socket
import zlib
from array import array
from collections import deque
from itertools import accumulate
from random import Random

import builders

from vodbed import wire
from vodbed.emulation import casting
from vodbed.emulation.demand import assess
from vodbed.emulation.script import write_script
from vodbed.nodes import receiver
from vodbed.nodes.main import create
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

    def recv_into(self, buffer):
        data, _ = self.recvfrom(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class FakeMemberships:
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
        patch.setattr(receiver, "Memberships", lambda: FakeMemberships(self))
        more.setdefault("catalogue", builders.videos(duration=10.0, bitrate=100_000.0))
        plan = builders.plan(arrivals, scheme, **more)
        script = write_script(plan, plan.schemes[0])
        demand = assess(plan.experiment, script)
        self.timing = casting.attempt(plan.experiment, plan.schemes[0], demand, 20, 1).timing
        encoded = [noise(video, folder) for video in plan.experiment.videos]
        self.show = casting.show(plan, plan.schemes[0], script, self.timing, encoded, folder)
        self.nodes = {}
        jobs = self.show.origin, *self.show.proxies, *self.show.clients
        for name, job in zip(ADDRESSES, jobs, strict=True):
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
        while self.nodes["proxy"].status()["busy"]:
            self.step()
        for node in self.nodes.values():
            node.start(self.now)
        timing = self.timing
        end = self.now + 2 * timing.lead + self.show.ends_at / 20 + timing.patience + 1
        while self.now < end:
            self.step()
            each_step()
        return {name: node.report() for name, node in self.nodes.items()}


def noise(video, folder):
    data = Random(video.index).randbytes(video.cells * 188)
    cells = (data[at : at + 188] for at in range(0, len(data), 188))
    checksums = array("I", accumulate(cells, lambda crc, cell: zlib.crc32(cell, crc), initial=0))
    paths = folder / f"{video.index}.ts", folder / f"{video.index}.crc"
    for path, content in zip(paths, (data, checksums.tobytes()), strict=True):
        if not path.exists():  # nodes keep it mapped
            path.write_bytes(content)
    return Encoded(*paths, "")
