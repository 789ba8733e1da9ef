"""A node's process. It plays its part in one scheme after another, as its parent orders."""

from __future__ import annotations

import gc
import select
import time
from contextlib import suppress

from vodbed.domain.errors import VodbedError
from vodbed.nodes.client import Client
from vodbed.nodes.http_client import HttpClient, HttpClientJob
from vodbed.nodes.job import ClientJob, Job, OriginJob, ProxyJob
from vodbed.nodes.live.client import LiveClient
from vodbed.nodes.live.origin import LiveOrigin
from vodbed.nodes.live.proxy import LiveProxy
from vodbed.nodes.node import Node
from vodbed.nodes.origin import Origin
from vodbed.nodes.proxy import Proxy
from vodbed.schemes.machinery.registry import user_errors
from vodbed.system.pipe import Line, Parent, unpack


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


def obey(order: Line, node: Node | None, parent: Parent) -> Node | None:
    match order["command"]:
        case "prepare":
            node = create(unpack(order["job"]))
            gc.freeze()  # a full collection would hold up the pacer
            parent.tell("prepared")
        case "ping":
            parent.tell("pong", **(node.pong() if node else {}))
        case "start" if node:
            node.start(order["epoch"])
        case "finish" if node:
            report = node.report()
            node.close()
            gc.unfreeze()
            parent.tell("finished", **report)
            return None
    return node


def serve(parent: Parent) -> None:
    node: Node | None = None
    wake = 0.0
    while True:
        # Packets wait for the next tick, since waking for each would cost more than handling it.
        timeout = max(wake - time.monotonic(), 0) if node else None
        if select.select([parent.descriptor], (), (), timeout)[0]:
            if node:  # so that an answer tells of the pause that held it up
                node.note_pause(wake, time.monotonic())
            for order in parent.read():
                node = obey(order, node, parent)
        if node:
            now = time.monotonic()
            node.note_pause(wake, now)
            wake = node.step(now)


def main() -> None:
    parent = Parent()
    with suppress(EOFError, BrokenPipeError):
        try:
            with user_errors():
                serve(parent)
        except (VodbedError, OSError) as error:
            parent.tell("failed", reason=str(error))


if __name__ == "__main__":
    main()
