"""A proxy's streams as they are really sent, beside the streams that its scheme planned.

The two differ when a sender has passed a stream's old or new end before it can hear of a change.
A cut then takes effect further on, and an extension becomes a stream of its own.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from math import inf

from vodbed.domain.records import Route, Stream, exact
from vodbed.nodes.live.log import ProxyLog, Reason


class WireStreams:
    def __init__(self, proxy: int, log: ProxyLog) -> None:
        self._proxy = proxy
        self._log = log
        self._ids = count(-1, -1)  # the scheme's count up from 0
        self._pieces: dict[Stream, list[Stream]] = {}

    def open(self, planned: Stream) -> Stream:
        self._pieces[planned] = [replace(planned, end=planned.sent_to, stopped_at=inf)]
        return self.last_piece(planned)

    def last_piece(self, planned: Stream) -> Stream:
        return self._pieces[planned][-1]

    def add(
        self, reason: Reason, route: Route, video: int, start: float, end: float, offset: float
    ) -> Stream:
        stream = Stream(next(self._ids), self._proxy, route, video, start, end, offset)
        self._log.added.append((reason, stream))
        return stream

    def follow(self, planned: Stream, reached: float) -> Stream | None:
        """Follow a change of the planned end. Returns the piece to resize or to open, if any.

        `reached` is the furthest that the last piece's sender can be when it hears of this.
        """
        pieces = self._pieces[planned]
        last, changed = pieces[-1], None
        if reached < last.end:
            end = max(planned.sent_to, last.start, exact(reached))
            if end != last.end:
                last.end, changed = end, last
        elif planned.sent_to > last.end:
            span = last.end, planned.sent_to, planned.offset
            changed = self.add(Reason.EXTENSION, planned.route, planned.video, *span)
            pieces.append(changed)
        self._log.moved_ends[planned.id] = exact(pieces[0].end - planned.sent_to)
        return changed
