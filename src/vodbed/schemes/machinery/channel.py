"""An always-on channel: the origin sends one range again and again, whoever listens.

Each sending is a *pass*, and is a stream of its own. Passes begin at the multiples of the period.
The channel is on from time 0, as if it always had been. Once the workload is over, only the passes
that were asked for are still begun.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import Route, Stream, exact, whole_slots

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import OriginDriver

MAX_PASSES = 2_000_000  # of all channels together
_TICK = 1e-6


class Channel:
    def __init__(
        self, driver: OriginDriver, video: int, start: float, end: float, period: float
    ) -> None:
        self.start, self.end, self.period = exact(start), exact(end), exact(period)
        if not (self.period > 0 and self.start < self.end):
            raise SchemeError(f"a channel cannot send [{start}, {end}) every {period} s")
        driver.passes += (driver.workload_end - driver.now + end - start) / self.period
        if driver.passes > MAX_PASSES:
            raise SchemeError(
                f"the channels would repeat more than {MAX_PASSES:,} times in all: "
                "use fewer channels or videos, or a shorter workload"
            )
        self._driver = driver
        self._video = video
        self._passes: dict[int, Stream] = {}  # by number, until they end
        self._oldest = self._next = whole_slots(driver.now - (end - start), self.period) + 1
        self._begin_due()

    def next_pass(self, time: float) -> Stream:
        """The first pass that begins at that time or later."""
        return self._pass(whole_slots(time - _TICK, self.period) + 1)

    def last_pass(self, time: float) -> Stream:
        """The last pass that begins at that time or earlier."""
        return self._pass(whole_slots(time, self.period))

    def _pass(self, number: int) -> Stream:
        if number not in self._passes:
            driver, offset = self._driver, self._offset(number)
            if exact(offset + self.end) <= driver.now:
                raise SchemeError(f"at {driver.now} s a pass that has ended was asked for")
            start = max(self.start, driver.now - offset)
            stream = driver.open(Route.GROUP, self._video, start, self.end, offset)
            stream.always_on = True
            self._passes[number] = stream
        return self._passes[number]

    def _offset(self, number: int) -> float:
        return exact(number * self.period - self.start)

    def _begin_due(self) -> None:
        driver = self._driver
        while (begins := exact(self._next * self.period)) <= driver.now:
            self._pass(self._next)
            self._next += 1
        while exact(self._offset(self._oldest) + self.end) <= driver.now:
            del self._passes[self._oldest]
            self._oldest += 1
        if begins < driver.workload_end:
            driver.schedule(begins, self._begin_due)
