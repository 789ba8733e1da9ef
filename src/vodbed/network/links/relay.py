"""The process that emulates every link of a run in userspace. It speaks JSON lines with the run.

The first line of input gives `seed`, `packet_rate` and `links`; later ones hold a `command`: set,
reset, report or ping. Each link joins two interfaces of this process's network namespace.
"""

from __future__ import annotations

import gc
import json
import os
import select
import sys
from collections.abc import Iterator
from typing import Any

from vodbed.network.links.carrier import Carrier, Direction
from vodbed.topology import Burst, Channel

Message = dict[str, Any]

_STALL_S = 0.25  # the ring holds what arrives while the process is kept waiting this long
_FEWEST_SLOTS, _MOST_SLOTS = 4096, 65536


class Relay:
    def __init__(self, settings: Message) -> None:
        self._links = {
            link["id"]: {
                way: Direction(f"{link['id']}/{way}", link[source], link[sink], _channel(link[way]))
                for way, source, sink in (("down", "a", "b"), ("up", "b", "a"))
            }
            for link in settings["links"]
        }
        directions = [each for ways in self._links.values() for each in ways.values()]
        backlog = int(settings["packet_rate"] * len(self._links) * _STALL_S)
        slots = min(max(backlog, _FEWEST_SLOTS), _MOST_SLOTS)
        self.carrier = Carrier(directions, settings["seed"], slots)

    def answer(self, command: Message) -> Message:
        match command["command"]:
            case "ping":
                return {"event": "pong"}
            case "reset":
                self.carrier.reset()
                return {"event": "reset"}
            case "set":
                for way, direction in self._links[command["id"]].items():
                    self.carrier.change(direction, _channel(command[way]), command["working"])
                return {"event": "set"}
            case "report":
                self.carrier.count_overflow()
                links = {
                    name: {way: _figures(direction) for way, direction in ways.items()}
                    for name, ways in self._links.items()
                }
                return {"event": "report", "links": links}
        raise ValueError(f"unknown command {command['command']!r}")


class _Input:
    """Whole lines of standard input, without ever waiting for the rest of one."""

    def __init__(self) -> None:
        self._pending = bytearray()
        self.ended = False

    def fileno(self) -> int:
        return sys.stdin.fileno()

    def read(self) -> Iterator[Message]:
        data = os.read(self.fileno(), 1 << 16)
        self.ended = not data
        self._pending += data
        if b"\n" in data:
            *lines, self._pending = self._pending.split(b"\n")
            yield from map(json.loads, lines)


def _channel(fields: Message) -> Channel:
    burst = Burst(**fields["burst"]) if fields["burst"] else None
    trace = tuple(fields["trace"]) if fields["trace"] else None
    return Channel(**{**fields, "burst": burst, "trace": trace})


def _figures(direction: Direction) -> Message:
    return {
        "passed": direction.passed,
        "lost": direction.shaper.lost + direction.cut_off,
        "queue_dropped": direction.shaper.queue_dropped,
        "overflow": direction.overflow,
        "worst_late_s": direction.worst_late_s,
        "settings": direction.shaper.channel,
    }


def _say(message: Message) -> None:
    print(json.dumps(message, default=vars), flush=True)


def main() -> None:
    gc.disable()  # nothing here forms a cycle, and a collection would delay frames
    commands = _Input()
    relay: Relay | None = None
    while not commands.ended:
        wait, watch = relay.carrier.work() if relay else (None, False)
        sources = [commands, relay.carrier.inlet] if relay and watch else [commands]
        if commands not in select.select(sources, [], [], wait)[0]:
            continue
        for message in commands.read():
            if relay:
                relay.carrier.work()  # frames that came before a command are not subject to it
                _say(relay.answer(message))
            else:
                relay = Relay(message)
                _say({"event": "ready"})


if __name__ == "__main__":
    main()
