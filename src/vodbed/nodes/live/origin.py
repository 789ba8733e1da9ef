"""The origin in live timing: it answers at once, and starts late streams from their beginning."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from vodbed.domain.records import THE_ORIGIN, Stream, exact
from vodbed.nodes.job import OriginJob
from vodbed.nodes.live.log import OriginLog
from vodbed.nodes.messages import Consult, StreamState
from vodbed.nodes.origin import Origin
from vodbed.nodes.timing import Path
from vodbed.system.pipe import pack

_NEXT_INSTANT = 1e-6


class LiveOrigin(Origin):
    def __init__(self, job: OriginJob) -> None:
        super().__init__(job)
        assert job.timing.live
        self._paths = job.timing.live.paths
        self._advance = max(path.advance for path in self._paths)
        self._log = OriginLog()
        self._latest = -_NEXT_INSTANT
        self._asking: Path | None = None  # of the proxy whose request is being decided
        self._sent_offsets: dict[int, float] = {}

    def report(self) -> dict[str, Any]:
        return {**super().report(), "log": pack(self._log)}

    def _on_consult(self, consult: Consult, address: str, now: float) -> None:
        """Requests are taken as they come. Their times must rise, to tell that order later."""
        assert self._driver
        time = exact(max(consult.time, self._driver.now, self._latest + _NEXT_INSTANT))
        self._log.requests[consult.id] = self._latest = time
        self._asking = self._paths[self._proxies[address]]
        self._answer(self._driver, consult._replace(time=time), address, now)
        self._asking = None

    def _tell(self, address: str, consult: Consult, streams: tuple[Stream, ...]) -> None:
        for stream in streams:
            state = StreamState.of(stream)._replace(offset=self._sent_offsets[stream.id])
            self.control.send(address, state)
        super()._tell(address, consult, streams)

    def _stop(self, stream: Stream, now: float) -> None:
        """It may already have been sent beyond the place where it was to stop."""
        reached = exact(now - self.epoch - self._sent_offsets[stream.id] + 2 * _NEXT_INSTANT)
        end = self._log.stops[stream.id] = min(max(stream.stopped_at, reached), stream.end)
        if end < stream.end:
            super()._stop(replace(stream, stopped_at=end), now)

    def _open(self, stream: Stream, address: str, source_port: int, now: float) -> None:
        """A proxy has already moved its own streams forward by its path's advance."""
        earliest, wanted = now - self.epoch, stream.offset
        if stream.owner == THE_ORIGIN and not stream.always_on:
            wanted -= self._advance
            if path := self._asking:  # there is no use in sending before that proxy listens
                earliest += path.down + path.join_time(stream.route) + 3 * self.timing.tick
        offset = exact(max(wanted, earliest - stream.start))
        if stream.owner == THE_ORIGIN:
            self._sent_offsets[stream.id] = offset
        super()._open(replace(stream, offset=offset), address, source_port, now)
