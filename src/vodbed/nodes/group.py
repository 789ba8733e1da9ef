"""The nodes that one process serves: one in a small network, and dozens in a large one.

They share nothing but the processor. Each opens its sockets in its own host's network namespace,
and is stepped at its own times, so one that another holds up notes that as a pause.
"""

import heapq
import time
from collections.abc import Iterator, Sequence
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
    def __init__(self, hosts: Sequence[int], jobs: Sequence[Job]) -> None:
        """`hosts` has a process in the network namespace of each job's host."""
        self._hosts = [Namespace(pid) for pid in hosts]
        self._nodes = []
        for host, job in zip(self._hosts, jobs, strict=True):
            host.enter()
            self._nodes.append(create(job))
        self._spread(time.monotonic())

    @property
    def next_due(self) -> float:
        return self._schedule[0][0]

    def start(self, epoch: float) -> None:
        for node in self._nodes:
            node.start(epoch)
        self._spread(time.monotonic())

    def step(self) -> None:
        """Step the nodes that are due, the most overdue first, and none of them twice."""
        schedule, began = self._schedule, time.monotonic()
        while schedule[0][0] < began:
            due, number = schedule[0]
            self._hosts[number].enter()
            node, now = self._nodes[number], time.monotonic()
            node.note_pause(due, now)
            heapq.heapreplace(schedule, (max(node.step(now), now), number))

    def pong(self) -> dict[str, Any]:
        pongs = [node.pong() for node in self._up_to_date()]
        return {
            "busy": sum(pong["busy"] for pong in pongs),
            "late_s": max(pong["late_s"] for pong in pongs),
        }

    def finish(self) -> list[dict[str, Any]]:
        """Each node's report."""
        reports = [node.report() for node in self._up_to_date()]
        for node, host in zip(self._nodes, self._hosts, strict=True):
            node.close()
            host.close()
        return reports

    def _up_to_date(self) -> Iterator[Node]:
        """So that an answer tells of the pause that held it up."""
        now = time.monotonic()
        for due, number in self._schedule:
            self._nodes[number].note_pause(due, now)
        return iter(self._nodes)

    def _spread(self, now: float) -> None:
        """Over one tick, since nodes that were all due at once would wait for each other."""
        gap = self._nodes[0].timing.tick / len(self._nodes)
        self._schedule = [(now + number * gap, number) for number in range(len(self._nodes))]
