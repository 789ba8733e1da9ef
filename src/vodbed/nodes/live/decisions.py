"""Puts a proxy's requests to its scheme in the order of their arrival, with the time of it."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator

from vodbed.nodes.decisions import Decisions
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.messages import Ask


class LiveDecisions(Decisions):
    """A request that waits for the origin half keeps its time, and holds back later timers."""

    def __init__(self, job: ProxyJob, counts: Counter[str]) -> None:
        super().__init__(job, counts)
        self._arrived: deque[Ask] = deque()

    def ask(self, ask: Ask) -> None:
        self._arrived.append(ask)

    def ready(self) -> Iterator[Ask]:
        """Call `until` with the time of each before taking the next."""
        while self._arrived and (not self.coordinated or self._arrived[0].id in self._answers):
            ask = self._arrived.popleft()
            # A later request at a nearer proxy may have opened the multicast that this one gets.
            streams = self._answers.get(ask.id, ())
            opened = (stream.offset for stream in streams if not stream.always_on)
            ask = ask._replace(time=max(ask.time, self._driver.now, *opened))
            super().ask(ask)
            yield ask

    def settled_until(self, time: float) -> float:
        return min(time, self._arrived[0].time) if self._arrived else time

    def prefix_for(self, video: int, offset: float) -> float:
        return self._driver.prefixes.in_time_for(video, offset)

    def starts_at_once(self, video: int) -> bool:
        """Whether the scheme promises its viewers no wait."""
        driver = self._driver
        return driver.scheme.limits(driver.settings[video], driver.videos[video]).wait == 0
