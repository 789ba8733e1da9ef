"""Puts a proxy's requests to its scheme in stamp order, whenever they happened to arrive."""

from __future__ import annotations

import heapq
from collections import Counter

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import THE_ORIGIN, Join, Record, Release, Request, Route, Stream, exact
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.messages import Answer, Ask, StreamState
from vodbed.schemes.machinery.driver import ProxyDriver
from vodbed.schemes.machinery.registry import load_scheme


class Decisions:
    def __init__(self, job: ProxyJob, counts: Counter[str]) -> None:
        scheme = load_scheme(job.scheme)
        self.coordinated = scheme.origin_half is not None
        self.releases: list[Release] = []  # to be sent to the origin
        self._proxy = job.index
        self._broadcasts: dict[int, Join] = {}  # by stream, while this proxy has a use for it
        self._counts = counts
        self._driver = ProxyDriver(scheme, job.index, job.videos, job.setup, not scheme.interactive)
        self._failed = False
        self._waiting: list[tuple[float, int, Ask]] = []
        self._answers: dict[int, tuple[Stream, ...]] = {}
        self._parts: dict[int, dict[int, Stream]] = {}  # of answers that have not all come
        self._origin_streams: dict[int, Stream] = {}

    def ask(self, ask: Ask) -> None:
        heapq.heappush(self._waiting, (ask.time, ask.id, ask))

    def answer(self, answer: Answer) -> None:
        """Requests of one cycle get the same object, as they do in the simulator."""
        if answer.stream < 0:
            self._answers[answer.id] = ()
            return
        known = self._origin_streams
        if answer.stream not in known:
            for old in list(known.values()):
                if old.video == answer.video and old.offset + old.end < self._driver.now:
                    del known[old.id]
                    self._broadcasts.pop(old.id, None)
            known[answer.stream] = StreamState(*answer[1:7]).as_stream(THE_ORIGIN)
            known[answer.stream].always_on = answer.always_on
        parts = self._parts.setdefault(answer.id, {})
        parts[answer.part] = known[answer.stream]
        if len(parts) == answer.parts:
            self._answers[answer.id] = tuple(parts[part] for part in sorted(parts))
            del self._parts[answer.id]

    def until(self, time: float) -> tuple[list[Record], list[Record]]:
        """Decide everything up to that video time. Returns the records created and changed."""
        driver = self._driver
        try:
            if not self._failed:
                self._decide(time)
        except SchemeError:
            # Events out of order can ask the impossible. The run is then invalid, not broken.
            if not self._counts["late_messages"]:
                raise
            self._failed = True
        created, changed = driver.created[:], list(dict.fromkeys(driver.changed))
        driver.created.clear()
        driver.changed.clear()
        fresh = set(created)
        return created, [record for record in changed if record not in fresh]

    def _decide(self, time: float) -> None:
        driver = self._driver
        while self._waiting and self._waiting[0][0] <= time:
            ask = self._waiting[0][2]
            if self.coordinated and ask.id not in self._answers:
                time = ask.time  # a late answer delays what follows; it must not reorder it
                break
            heapq.heappop(self._waiting)
            streams = self._answers.pop(ask.id, ())
            opened = (stream.offset for stream in streams if not stream.always_on)
            if exact(ask.time) < max([driver.now, *opened]):
                self._counts["late_messages"] += 1
            driver.request(Request(ask.id, ask.time, self._proxy, *ask[2:]), streams)
            self._take_releases()
            for stream in streams:
                if stream.route is Route.BROADCAST and stream.id not in self._broadcasts:
                    start = max(stream.start, ask.time - stream.offset)  # it comes anyway
                    self._broadcasts[stream.id] = Join(stream, start)
                    driver.created.append(self._broadcasts[stream.id])
        driver.advance(time)
        self._take_releases()

    def _take_releases(self) -> None:
        driver = self._driver
        for release in driver.releases:
            if join := self._broadcasts.pop(release.stream, None):
                join.end = release.position
                driver.changed.append(join)
        self.releases += driver.releases
        driver.releases.clear()
