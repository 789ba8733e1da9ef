"""Carries frames across every link, each at its time, and accounts for those that do not cross."""

from __future__ import annotations

import heapq
import socket
import time
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from pathlib import Path

from vodbed.domain.topology import Channel
from vodbed.network.links.frame_receiver import FrameReceiver, with_tag
from vodbed.network.links.frame_sender import FrameSender, address_of
from vodbed.network.links.shaper import Shaper
from vodbed.network.links.switching_delay import SwitchingDelay
from vodbed.system.pauses import Pauses

# Departures are rounded to the nearest tick, which bounds wake-ups however many links there are.
TICK_S = 0.00025
TRUNK_TICK_S = 0.001  # a network so large has a frame due at every tick
_READ_AT_ONCE = 128
_LONGEST_UNREAD_S = 0.005


class Port:
    """Where frames come and go: an interface, or one tag's share of the trunk."""

    def __init__(self, interface: str, tag: int = 0) -> None:
        self.interface, self.tag = interface, tag
        self.index = socket.if_nametoindex(interface)
        self.address = address_of(self.index)


@dataclass(eq=False)
class Direction:
    """Frames that arrive at `source` leave by `sink`."""

    name: str
    source: Port
    sink: Port
    channel: Channel
    behind: SwitchingDelay | None = None  # at `source`, if frames may come there from another link
    ahead: SwitchingDelay | None = None  # at `sink`, if they may go on to another
    working: bool = True
    latest_start: float = 0.0

    def reset(self, seed: int) -> None:
        self.shaper = Shaper(self.channel, f"{seed}/{self.name}", time.monotonic())
        self.queued: deque[tuple[int, _Due]] = deque()  # the shaper's frames, with their ticks
        self.arrived = self.passed = self.cut_off = self.overflow = 0


_Due = tuple[Direction, list[bytes], float]  # frames, and the exact time of their departure


class Forwarder:
    def __init__(
        self, directions: list[Direction], watched: dict[str, SwitchingDelay], seed: int, slots: int
    ) -> None:
        """Frames reach a junction by the `watched` interfaces too, without being carried there."""
        self._watched = {socket.if_nametoindex(name): each for name, each in watched.items()}
        self._seed = seed
        self._by_source = {-each.source.tag or each.source.index: each for each in directions}
        self._sender = FrameSender()
        interfaces = {each.source.index for each in directions}
        trunk = next((each.source.index for each in directions if each.source.tag), 0)
        self.receiver = FrameReceiver([*interfaces, *self._watched], slots, trunk)
        self._tick_s = TRUNK_TICK_S if trunk else TICK_S
        self._ticks: list[int] = []  # a heap of the keys of `_due`
        self._due: dict[int, list[_Due]] = {}
        self._give_up_after = self._shortest_delay()
        self.reset()

    def reset(self) -> None:
        """Start every count, random sequence and trace afresh. Frames in flight still arrive."""
        self.receiver.take_drops()
        self.pauses = Pauses()
        self.worst_late_s = 0.0
        self._counted = _received_by_interface()
        for direction in self._by_source.values():
            direction.reset(self._seed)

    def change(self, changes: Iterable[tuple[Direction, Channel, bool]]) -> None:
        """Give each direction its channel, and say whether it works, all at one instant."""
        now, cut = time.monotonic(), set()
        for direction, channel, working in changes:
            direction.channel, direction.working = channel, working
            recalled = direction.shaper.change(channel, now)
            if working:
                self._requeue(direction, recalled, now)
            else:
                direction.shaper.empty_queue()
                cut.add(direction)
        for at_tick in self._due.values() if cut else ():
            for direction, frames, _ in at_tick:
                direction.cut_off += len(frames) * (direction in cut)
            at_tick[:] = [due for due in at_tick if due[0] not in cut]
        self._give_up_after = self._shortest_delay()

    def work(self) -> tuple[float | None, bool]:
        """Move frames. Return how long to sleep, and whether an arrival must end the sleep."""
        self._receive()
        busy = self.receiver.has_more
        ticks, now = self._ticks, time.monotonic()
        if ticks and (first := ticks[0] * self._tick_s) <= now:
            self.pauses.note(first, now)
            due: list[_Due] = []
            while ticks and ticks[0] * self._tick_s <= now:
                due += self._due.pop(heapq.heappop(ticks))
            self._send(due, now)
            now = time.monotonic()
            self.worst_late_s = max(self.worst_late_s, now - first)
        if busy:
            return 0.0, False
        if not ticks:
            return None, True
        wait = max(0.0, ticks[0] * self._tick_s - now)
        return wait, wait > self._give_up_after

    def count_overflow(self) -> None:
        """Blame the ring's drops, which are not by link, on the interfaces that counted more."""
        if self.receiver.take_drops():
            unseen = _received_by_interface() - self._counted
            while self.receiver.has_more:
                self._receive()
            for direction in self._by_source.values():
                unseen[direction.source.interface] -= direction.arrived
            for direction in self._by_source.values():  # the trunk's all go to its first link
                missed = max(0, unseen.pop(direction.source.interface, 0))
                direction.overflow += missed
                direction.arrived += missed

    def _receive(self) -> None:
        for port, arrival, frames in self.receiver.read(_READ_AT_ONCE):
            direction = self._by_source.get(port)
            if direction is None:
                if junction := self._watched.get(port):
                    junction.note(frames, arrival, arrival)
                continue
            count = len(frames) or 1
            direction.arrived += count
            if not direction.working:
                direction.cut_off += count
            elif not frames:
                direction.overflow += 1
            else:
                self._schedule(direction, frames, arrival)

    def _schedule(self, direction: Direction, frames: list[bytes], start: float) -> None:
        if direction.behind:
            # Making up for lost time must not let a frame overtake the one before it.
            start = max(direction.behind.due(frames[-1], start), direction.latest_start)
            direction.latest_start = start
        shaper = direction.shaper
        if shaper.only_delays(start):
            self._enter(direction, frames, start + direction.channel.delay)
        else:
            for frame in frames:
                self._enter(direction, [frame], shaper.departure(start, len(frame)))

    def _requeue(self, direction: Direction, count: int, now: float) -> None:
        """A new rate applies to the frames that wait, as it does in a router."""
        recalled = [direction.queued.pop() for _ in range(count)]
        waiting = [(tick, due) for tick, due in recalled if due in self._due.get(tick, ())]
        for tick, due in waiting:  # any other left a moment early
            self._due[tick].remove(due)
        for _, (_, frames, _) in reversed(waiting):
            self._enter(direction, frames, direction.shaper.queue(now, len(frames[0])))

    def _enter(self, direction: Direction, frames: list[bytes], departure: float | None) -> None:
        if departure is None:
            return
        tick, due = round(departure / self._tick_s), (direction, frames, departure)
        if (at_tick := self._due.get(tick)) is None:
            at_tick = self._due[tick] = []
            heapq.heappush(self._ticks, tick)
        at_tick.append(due)
        if waiting := direction.shaper.waiting:
            direction.queued.append((tick, due))
            while len(direction.queued) > len(waiting):
                direction.queued.popleft()

    def _send(self, due: list[_Due], now: float) -> None:
        leaving: list[bytes] = []
        addresses: list[bytes] = []
        for direction, frames, departure in due:
            direction.passed += len(frames)
            if direction.ahead:
                direction.ahead.note(frames, departure, now)
            sink = direction.sink
            leaving += [with_tag(frame, sink.tag) for frame in frames] if sink.tag else frames
            addresses += [sink.address] * len(frames)
        if failed := self._sender.send(leaving, addresses):
            directions = [direction for direction, frames, _ in due for _ in frames]
            for direction, count in Counter(directions[place] for place in failed).items():
                direction.passed -= count
                if self._sender.is_running(direction.sink.interface):
                    direction.overflow += count
                else:
                    direction.cut_off += count

    def _shortest_delay(self) -> float:
        """No frame is due sooner than this after it arrives, so it can lie unread that long."""
        channels = (direction.channel for direction in self._by_source.values())
        shortest = min((channel.delay - channel.jitter for channel in channels), default=inf)
        return min(max(shortest, self._tick_s), _LONGEST_UNREAD_S)


def _received_by_interface() -> Counter[str]:
    rows = (line.split(":") for line in Path("/proc/net/dev").read_text().splitlines()[2:])
    return Counter({name.strip(): int(counts.split()[1]) for name, counts in rows})
