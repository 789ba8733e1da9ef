"""What one direction of a link does to each frame: loss, then the queue, then the delay."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from math import inf
from random import Random

from vodbed.domain.topology import Channel

TRACE_BYTES = 1500  # of IP packets, at each of a trace's times
_ETHERNET_BYTES = 14


class Shaper:
    """Given the same seed, the same frames in the sequence are lost, whatever their timing."""

    def __init__(self, channel: Channel, seed: str, now: float) -> None:
        self.lost = self.queue_dropped = 0
        self._chance = Random(f"{seed}/loss").random
        self._wobble = Random(f"{seed}/jitter").uniform
        self._bad = False
        self.waiting: deque[float] = deque()  # the turns of queued frames, and of some that left
        self._free = -inf  # when the last frame has been sent out
        self._trace_start = now
        self._trace_used = 0  # bytes of the looping trace that are spent or gone by
        self.channel = Channel()
        self.change(channel, now)

    def change(self, channel: Channel, now: float) -> int:
        """Returns how many of the last frames accepted must `queue` again, at the new rate.

        The others keep their times. A new trace starts from its beginning.
        """
        recalled = 0
        if (channel.bandwidth, channel.trace) != (self.channel.bandwidth, self.channel.trace):
            turns = [turn for turn in self.waiting if turn > now]
            if recalled := len(turns):
                self._free = now if self.channel.trace else turns[0]
            self.waiting.clear()
        if channel.trace != self.channel.trace:
            self._trace_start, self._trace_used = now, 0
        if channel.burst and channel.burst != self.channel.burst:
            burst = channel.burst
            self._bad = self._chance() * (burst.to_bad + burst.to_good) < burst.to_bad
        self.channel = channel
        self._only_delays = channel == Channel(delay=channel.delay, queue=channel.queue)
        return recalled

    def empty_queue(self) -> None:
        self.waiting.clear()
        self._free, self._trace_used = -inf, 0

    def only_delays(self, arrival: float) -> bool:
        """Whether all frames that arrive then leave together, after the delay."""
        return self._only_delays and arrival > self._free

    def departure(self, arrival: float, size: int) -> float | None:
        """When a frame of that many bytes reaches the far end, or None if it never does."""
        channel = self.channel
        loss = channel.loss
        if burst := channel.burst:
            self._bad ^= self._chance() < (burst.to_good if self._bad else burst.to_bad)
            loss = burst.loss_bad if self._bad else burst.loss_good
        if loss and self._chance() < loss:
            self.lost += 1
            return None
        return self.queue(arrival, size)

    def queue(self, arrival: float, size: int) -> float | None:
        """As `departure`, for a frame that has escaped loss."""
        channel = self.channel
        time = turn = arrival if arrival > self._free else self._free
        if channel.bandwidth or channel.trace:
            waiting = self.waiting
            while waiting and waiting[0] <= arrival:
                waiting.popleft()
            if len(waiting) >= channel.queue and self._free > arrival:
                self.queue_dropped += 1
                return None
            if channel.trace:
                time = turn = self._next_in_trace(channel.trace, turn, size - _ETHERNET_BYTES)
            elif channel.bandwidth:
                time = turn + size * 8 / channel.bandwidth
            waiting.append(turn)
            self._free = time

        if channel.jitter:
            return time + max(0.0, channel.delay + self._wobble(-channel.jitter, channel.jitter))
        return time + channel.delay

    def _next_in_trace(self, trace: tuple[int, ...], earliest: float, size: int) -> float:
        # A microsecond back, so that a frame can share the instant at which the last one left.
        elapsed_ms = max(0.0, (earliest - self._trace_start) * 1000)
        laps, into_lap = divmod(elapsed_ms - 1e-3, trace[-1])
        gone_by = int(laps) * len(trace) + bisect_left(trace, into_lap)
        self._trace_used = max(self._trace_used, gone_by * TRACE_BYTES) + size
        lap, index = divmod((self._trace_used - 1) // TRACE_BYTES, len(trace))
        return self._trace_start + (lap * trace[-1] + trace[index]) / 1000
