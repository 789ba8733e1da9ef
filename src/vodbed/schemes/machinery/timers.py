"""The clock and the timers of a driver."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import exact

_MAX_TIMERS_AT_ONCE = 1_000_000


class Timers:
    def __init__(self) -> None:
        self.now = 0.0
        self.has_set_timers = False
        self._order = count()
        self._timers: list[tuple[float, int, Callable[[], None]]] = []

    @property
    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else inf

    def schedule(self, time: float, callback: Callable[[], None]) -> None:
        time = exact(time)
        if not self.now <= time < inf:
            raise SchemeError(f"at {self.now} s a timer cannot be set for {time} s")
        self.has_set_timers = True
        heapq.heappush(self._timers, (time, next(self._order), callback))

    def move_to(self, time: float) -> None:
        """Fire the timers that are due, and set the clock, which never goes back."""
        if self._timers and self._timers[0][0] <= time:
            self.advance(time)
        if time > self.now:
            self.now = time

    def advance(self, time: float) -> None:
        """Fire every timer up to and including `time`."""
        timers = self._timers
        at_once = 0
        while timers and timers[0][0] <= time:
            due, _, callback = heapq.heappop(timers)
            at_once = at_once + 1 if due == self.now else 0
            if at_once > _MAX_TIMERS_AT_ONCE:
                raise SchemeError(f"at {due} s timers keep setting timers for the same instant")
            self.now = due
            callback()
