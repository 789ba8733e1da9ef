"""Measures round-trip times with UDP probes, one path at a time."""

from __future__ import annotations

import select
import socket
import time
from contextlib import ExitStack
from math import inf
from typing import NamedTuple

from vodbed.domain import wire
from vodbed.system.namespaces import inside
from vodbed.system.sockets import datagrams, open_udp, send

_SPACING_S = 0.002  # between probes, so that none waits behind another
_ROUND_S = 0.1  # over 50 paths are probed closer together, to take this long for one probe each


class Route(NamedTuple):
    """A prober's and an echoer's namespaces, by a process in each, and the echoer's address."""

    prober: int
    echoer: int
    address: str


def least_round_trips(routes: list[Route], probes: int, wait: float) -> list[float]:
    """The quickest answer on each route, or infinity if none came within `wait` of the last."""
    best = [inf] * len(routes)
    with ExitStack() as stack:

        def opened(pid: int, port: int) -> socket.socket:
            with inside(pid):
                return stack.enter_context(open_udp(port))

        echoers = [opened(pid, wire.PROBE_PORT) for pid in {route.echoer for route in routes}]
        probers = [opened(route.prober, 0) for route in routes]
        sockets = {sock.fileno(): sock for sock in echoers + probers}
        watch = select.poll()
        for descriptor in sockets:
            watch.register(descriptor, select.POLLIN)
        sent: list[float] = []
        total, answered = probes * len(routes), 0
        spacing = min(max(_ROUND_S / len(routes), _SPACING_S / 4), _SPACING_S)
        while answered < total and (len(sent) < total or time.monotonic() < sent[-1] + wait):
            if len(sent) < total and (not sent or time.monotonic() > sent[-1] + spacing):
                index = len(sent) % len(routes)
                to = routes[index].address, wire.PROBE_PORT
                sent.append(time.monotonic())
                send(probers[index], [(len(sent) - 1).to_bytes(4)], to)
            for descriptor, _ in watch.poll(int(spacing >= 0.001 or len(sent) == total)):
                sock = sockets[descriptor]
                if sock in echoers:
                    sock.sendto(*sock.recvfrom(16))
                    continue
                for data, _address in datagrams(sock):
                    if (number := int.from_bytes(data)) < len(sent):
                        index = number % len(routes)
                        best[index] = min(best[index], time.monotonic() - sent[number])
                        answered += 1
    return best
