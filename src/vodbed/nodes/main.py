"""A process of nodes. They play their parts in one scheme after another, as its parent orders."""

import gc
import select
import time
from contextlib import suppress

from vodbed.domain.errors import VodbedError
from vodbed.nodes.group import NodeGroup
from vodbed.schemes.machinery.registry import user_errors
from vodbed.system.pipe import Line, Parent, unpack


def obey(order: Line, nodes: NodeGroup | None, parent: Parent) -> NodeGroup | None:
    match order["command"]:
        case "prepare":
            nodes = NodeGroup(unpack(order["teams"]))
            gc.freeze()  # a full collection would hold up the pacer
            parent.tell("prepared")
        case "ping":
            parent.tell("pong", **(nodes.pong() if nodes else {}))
        case "start" if nodes:
            nodes.start(order["epoch"])
        case "finish" if nodes:
            reports = nodes.finish()
            gc.unfreeze()
            parent.tell("finished", nodes=reports)
            return None
    return nodes


def serve(parent: Parent) -> None:
    nodes: NodeGroup | None = None
    while True:
        # Packets wait for the next tick, since waking for each would cost more than handling it.
        timeout = max(nodes.next_due - time.monotonic(), 0) if nodes else None
        if select.select([parent.descriptor], (), (), timeout)[0]:
            for order in parent.read():
                nodes = obey(order, nodes, parent)
        if nodes:
            nodes.step()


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
