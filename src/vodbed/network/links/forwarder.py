"""Carries frames across every link, each at its time, and accounts for those that do not cross."""

from __future__ import annotations

import heapq
import socket
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from vodbed.domain.topology import Channel
from vodbed.network.links.frame_receiver import FrameReceiver
from vodbed.network.links.frame_sender import FrameSender
from vodbed.network.links.shaper import Shaper
from vodbed.network.links.switching_delay import IDENTITY, SwitchingDelay
from vodbed.system.pauses import Pauses

# Departures are rounded to the nearest tick, which bounds wake-ups however many links there are.
TICK_S = 0.00025
_READ_AT_ONCE = 128
_LONGEST_UNREAD_S = 0.005


@dataclass(eq=False)
class Direction:
    """Frames that arrive on the interface `source` leave by `sink`."""

    name: str
    source: str
    sink: str
    channel: Channel
    behind: SwitchingDelay | None = None  # at `source`, if frames may come there from another link
    ahead: SwitchingDelay | None = None  # at `sink`, if they may go on to another
    working: bool = True
    latest_start: float = 0.0
    sink_index: int = field(init=False)

    def __post_init__(self) -> None:
        self.sink_index = socket.if_nametoindex(self.sink)

    def reset(self, seed: int, interface_count: int) -> None:
        self.shaper = Shaper(self.channel, f"{seed}/{self.name}", time.monotonic())
        self.queued: deque[tuple[int, bytes]] = deque()  # the shaper's frames, with their ticks
        self.passed = self.cut_off = self.overflow = 0
        self.worst_late_s = 0.0
        self.arrived = interface_count  # kept in step with the source's own count of frames


class _Batch:
    """What leaves by one direction at one tick."""

    __slots__ = ("due", "frames")

    def __init__(self) -> None:
        self.frames: list[bytes] = []
        self.due: dict[bytes, float] = {}  # by identity, for the junction ahead


class Forwarder:
    def __init__(
        self, directions: list[Direction], watched: dict[str, SwitchingDelay], seed: int, slots: int
    ) -> None:
        """Frames reach a junction by the `watched` interfaces too, without being carried there."""
        self._watched = {socket.if_nametoindex(name): each for name, each in watched.items()}
        self._seed = seed
        self._by_source = {socket.if_nametoindex(each.source): each for each in directions}
        self._sender = FrameSender()
        self.receiver = FrameReceiver([*self._by_source, *self._watched], slots)
        self._ticks: list[int] = []  # a heap of the keys of `_due`
        self._due: dict[int, dict[Direction, _Batch]] = {}
        self._give_up_after = self._shortest_delay()
        self.reset()

    def reset(self) -> None:
        """Start every count, random sequence and trace afresh. Frames in flight still arrive."""
        self.receiver.take_drops()
        self.pauses = Pauses()
        counts = _received_by_interface()
        for direction in self._by_source.values():
            direction.reset(self._seed, counts.get(direction.source, 0))

    def change(self, changes: Iterable[tuple[Direction, Channel, bool]]) -> None:
        """Give each direction its channel, and say whether it works, all at one instant."""
        now = time.monotonic()
        for direction, channel, working in changes:
            direction.channel, direction.working = channel, working
            recalled = direction.shaper.change(channel, now)
            if working:
                self._requeue(direction, recalled, now)
            else:
                direction.shaper.empty_queue()
                lost = (due.pop(direction) for due in self._due.values() if direction in due)
                direction.cut_off += sum(len(batch.frames) for batch in lost)
        self._give_up_after = self._shortest_delay()

    def work(self) -> tuple[float | None, bool]:
        """Move frames. Return how long to sleep, and whether an arrival must end the sleep."""
        busy = self._receive() == _READ_AT_ONCE
        now = time.monotonic()
        if self._ticks:
            self.pauses.note(self._ticks[0] * TICK_S, now)
        while self._ticks and self._ticks[0] * TICK_S <= now:
            self._send(heapq.heappop(self._ticks))
        if busy:
            return 0.0, False
        if not self._ticks:
            return None, True
        wait = max(0.0, self._ticks[0] * TICK_S - time.monotonic())
        return wait, wait > self._give_up_after

    def count_overflow(self) -> None:
        """Blame the ring's drops, which are not by link, on the interfaces that counted more."""
        if self.receiver.take_drops():
            counts = _received_by_interface()
            while self._receive() == _READ_AT_ONCE:
                pass
            for direction in self._by_source.values():
                missed = max(0, counts.get(direction.source, 0) - direction.arrived)
                direction.overflow += missed
                direction.arrived += missed

    def _receive(self) -> int:
        arrivals = self.receiver.read(_READ_AT_ONCE)
        by_source = self._by_source
        for interface, arrival, frame in arrivals:
            direction = by_source.get(interface)
            if direction is None:
                self._watched[interface].note({frame[IDENTITY]: arrival}, arrival)
                continue
            direction.arrived += 1
            if not direction.working:
                direction.cut_off += 1
            elif not frame:
                direction.overflow += 1
            else:
                self._schedule(direction, frame, arrival)
        return len(arrivals)

    def _schedule(self, direction: Direction, frame: bytes, start: float) -> None:
        if direction.behind:
            # Making up for lost time must not let a frame overtake the one before it.
            start = max(direction.behind.due(frame[IDENTITY], start), direction.latest_start)
            direction.latest_start = start
        self._enter(direction, frame, direction.shaper.departure(start, len(frame)))

    def _requeue(self, direction: Direction, count: int, now: float) -> None:
        """A new rate applies to the frames that wait, as it does in a router."""
        recalled = [direction.queued.pop() for _ in range(count)]
        frames = []
        for tick, frame in recalled:
            if batch := self._due.get(tick, {}).get(direction):  # unless it left a moment early
                batch.frames.remove(frame)
                frames.append(frame)
        for frame in reversed(frames):
            self._enter(direction, frame, direction.shaper.queue(now, len(frame)))

    def _enter(self, direction: Direction, frame: bytes, departure: float | None) -> None:
        if departure is None:
            return
        tick = round(departure / TICK_S)
        if (batches := self._due.get(tick)) is None:
            batches = self._due[tick] = {}
            heapq.heappush(self._ticks, tick)
        if (batch := batches.get(direction)) is None:
            batch = batches[direction] = _Batch()
        batch.frames.append(frame)
        if waiting := direction.shaper.waiting:
            direction.queued.append((tick, frame))
            while len(direction.queued) > waiting:
                direction.queued.popleft()
        if direction.ahead:
            batch.due[frame[IDENTITY]] = departure

    def _send(self, tick: int) -> None:
        for direction, batch in self._due.pop(tick).items():
            frames = batch.frames
            if direction.ahead:
                direction.ahead.note(batch.due, time.monotonic())
            sent = self._sender.send(direction.sink_index, frames)
            direction.passed += sent
            direction.worst_late_s = max(direction.worst_late_s, time.monotonic() - tick * TICK_S)
            if sent < len(frames):
                if self._sender.is_running(direction.sink):
                    direction.overflow += len(frames) - sent
                else:
                    direction.cut_off += len(frames) - sent

    def _shortest_delay(self) -> float:
        """No frame is due sooner than this after it arrives, so it can lie unread that long."""
        channels = (direction.channel for direction in self._by_source.values())
        shortest = min((channel.delay - channel.jitter for channel in channels), default=inf)
        return min(max(shortest, TICK_S), _LONGEST_UNREAD_S)


def _received_by_interface() -> dict[str, int]:
    rows = (line.split(":") for line in Path("/proc/net/dev").read_text().splitlines()[2:])
    return {name.strip(): int(counts.split()[1]) for name, counts in rows}
