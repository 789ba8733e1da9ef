"""The process that emulates every link of a run in userspace. It speaks JSON lines with the run.

The first line of input gives `seed`, `packet_rate` and `links`; later ones hold a `command`: set,
reset, report or ping. Each link joins two interfaces of this process's network namespace, `a` and
`b`. `junctions` names the router at an interface, which may also be a port that is only watched.
`trunk` gives its `interface`, and the `tags` that stand in for some of the links' interfaces.
"""

from __future__ import annotations

import gc
import select
from collections import defaultdict
from contextlib import suppress

from vodbed.domain.topology import Burst, Channel
from vodbed.network.links.forwarder import Direction, Forwarder, Port
from vodbed.network.links.switching_delay import SwitchingDelay
from vodbed.system.pipe import Line, Parent

_STALL_S = 0.25  # the ring holds what arrives while the process is kept waiting this long
_FEWEST_SLOTS, _MOST_SLOTS = 4096, 65536


class Relay:
    def __init__(self, settings: Line) -> None:
        places: defaultdict[str, SwitchingDelay] = defaultdict(SwitchingDelay)
        at = {interface: places[name] for interface, name in settings.get("junctions", {}).items()}

        trunk = settings.get("trunk", {"tags": {}})

        def port(name: str) -> Port:
            tag = trunk["tags"].get(name, 0)
            return Port(trunk["interface"] if tag else name, tag)

        def direction(link: Line, way: str, source: str, sink: str) -> Direction:
            name, channel = f"{link['id']}/{way}", _channel(link[way])
            return Direction(name, port(source), port(sink), channel, at.get(source), at.get(sink))

        self._links = {
            link["id"]: {
                way: direction(link, way, link[source], link[sink])
                for way, source, sink in (("down", "a", "b"), ("up", "b", "a"))
            }
            for link in settings["links"]
        }
        directions = [each for ways in self._links.values() for each in ways.values()]
        own = {link[side] for link in settings["links"] for side in "ab"}
        watched = {name: switching for name, switching in at.items() if name not in own}
        backlog = int(settings["packet_rate"] * (1 + bool(watched)) * _STALL_S)
        slots = min(max(backlog, _FEWEST_SLOTS), _MOST_SLOTS)
        self.forwarder = Forwarder(directions, watched, settings["seed"], slots)

    def answer(self, command: Line) -> Line:
        match command["command"]:
            case "ping":
                return {"event": "pong"}
            case "reset":
                self.forwarder.reset()
                return {"event": "reset"}
            case "set":
                self.forwarder.change(
                    (direction, _channel(link[way]), link["working"])
                    for link in command["links"]
                    for way, direction in self._links[link["id"]].items()
                )
                return {"event": "set"}
            case "report":
                self.forwarder.count_overflow()
                links = {
                    name: {way: _figures(direction) for way, direction in ways.items()}
                    for name, ways in self._links.items()
                }
                pauses, late = self.forwarder.pauses.take(), self.forwarder.worst_late_s
                return {"event": "report", "links": links, "pauses": pauses, "worst_late_s": late}
        raise ValueError(f"unknown command {command['command']!r}")


def _channel(fields: Line) -> Channel:
    burst = Burst(**fields["burst"]) if fields["burst"] else None
    trace = tuple(fields["trace"]) if fields["trace"] else None
    return Channel(**{**fields, "burst": burst, "trace": trace})


def _figures(direction: Direction) -> Line:
    channel = direction.shaper.channel
    return {
        "passed": direction.passed,
        "lost": direction.shaper.lost + direction.cut_off,
        "queue_dropped": direction.shaper.queue_dropped,
        "overflow": direction.overflow,
        "settings": {**vars(channel), "burst": channel.burst and vars(channel.burst)},
    }


def main() -> None:
    gc.disable()  # nothing here forms a cycle, and a collection would delay frames
    parent = Parent()
    with suppress(EOFError):
        while not (commands := parent.read()):
            pass
        relay = Relay(commands.pop(0))
        parent.tell("ready")
        while True:
            wait, watch = relay.forwarder.work()
            for command in commands:
                parent.tell(**relay.answer(command))
                wait = 0.0
            frames = [relay.forwarder.receiver.fileno()] if watch else []
            readable, _, _ = select.select([parent.descriptor, *frames], [], [], wait)
            commands = parent.read() if parent.descriptor in readable else []


if __name__ == "__main__":
    main()
