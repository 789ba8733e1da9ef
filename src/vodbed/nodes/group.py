"""The nodes that one process serves: one in a small network, and dozens in a large one.

They share nothing but the processor. Each opens its sockets in its own host's network namespace,
and notes it as a pause when another holds it up. A LAN's client is stepped straight after its
proxy, while the packets are still in the processor's cache.
"""

import heapq
import time
from collections.abc import Sequence
from itertools import chain
from math import inf
from typing import Any

from vodbed.nodes.client import Client
from vodbed.nodes.http_client import HttpClient, HttpClientJob
from vodbed.nodes.job import ClientJob, Job, OriginJob, ProxyJob
from vodbed.nodes.live.client import LiveClient
from vodbed.nodes.live.origin import LiveOrigin
from vodbed.nodes.live.proxy import LiveProxy
from vodbed.nodes.node import Node
from vodbed.nodes.origin import Origin
from vodbed.nodes.proxy import Proxy
from vodbed.system.namespaces import Namespace

_MOST_OF = "busy", "late_s", "preloaded_twice"


def create(job: Job) -> Node:
    live = job.timing.live
    match job:
        case HttpClientJob():
            return HttpClient(job)
        case OriginJob():
            return LiveOrigin(job) if live else Origin(job)
        case ProxyJob():
            return LiveProxy(job) if live else Proxy(job)
    assert isinstance(job, ClientJob)
    return LiveClient(job) if live else Client(job)


class NodeGroup:
    def __init__(self, teams: Sequence[Sequence[tuple[int, Job]]]) -> None:
        """Nodes in one team are stepped together. Each job comes with a process on its host."""
        self._teams = [[_on_host(Namespace(pid), job) for pid, job in team] for team in teams]
        self._nodes = [node for team in self._teams for _, node in team]
        self._spread(time.monotonic())

    @property
    def next_due(self) -> float:
        return self._schedule[0][0]

    def start(self, epoch: float) -> None:
        for node in self._nodes:
            node.start(epoch)
        self._spread(time.monotonic())

    def step(self) -> None:
        """Step the teams that are due, the most overdue first, and none of them twice."""
        schedule, began = self._schedule, time.monotonic()
        while schedule[0][0] < began:
            (due, number), wake = schedule[0], inf
            for host, node in self._teams[number]:
                host.enter()
                now = time.monotonic()
                node.note_pause(due, now)
                wake = min(wake, node.step(now))
            heapq.heapreplace(schedule, (max(wake, began), number))

    def pong(self) -> dict[str, Any]:
        """The most that any node has of each figure, but all that they have yet to preload."""
        pongs = [node.pong() for node in self._up_to_date()]
        answer = {key: max(pong.get(key, 0) for pong in pongs) for key in _MOST_OF}
        return {**answer, "preloading": sum(pong.get("preloading", 0) for pong in pongs)}

    def finish(self) -> list[dict[str, Any]]:
        """Each node's report, in the order of the jobs."""
        reports = [node.report() for node in self._up_to_date()]
        for host, node in chain(*self._teams):
            node.close()
            host.close()
        return reports

    def _up_to_date(self) -> list[Node]:
        """So that an answer tells of the pause that held it up."""
        now = time.monotonic()
        for due, number in self._schedule:
            for _, node in self._teams[number]:
                node.note_pause(due, now)
        return self._nodes

    def _spread(self, now: float) -> None:
        """Over one tick, since teams that were all due at once would wait for each other."""
        gap = self._nodes[0].timing.tick / len(self._teams)
        self._schedule = [(now + number * gap, number) for number in range(len(self._teams))]


def _on_host(host: Namespace, job: Job) -> tuple[Namespace, Node]:
    host.enter()
    return host, create(job)
