"""A proxy in live timing. The package's docstring says what it must keep true."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

from vodbed.domain.records import Join, Record, Route, Stream, exact
from vodbed.domain.wire import LAN_CLIENT_ADDRESS, ORIGIN_ADDRESS
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.live.decisions import LiveDecisions
from vodbed.nodes.live.inflow import LiveInflow
from vodbed.nodes.live.log import Decided, ProxyLog, Reason
from vodbed.nodes.live.wire_streams import WireStreams
from vodbed.nodes.messages import Ask, Message, StreamState, TuningState, ViewerState
from vodbed.nodes.proxy import Proxy, Supply
from vodbed.system.pipe import pack

_FROM_ORIGIN = Route.FETCH, Route.REFILL
_INSTANT = 2e-6  # more than the rounding of a time


class LiveSupply(Supply, LiveInflow):
    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        self.note_pace(end_ts_packet, now)
        super().arrived(first_ts_packet, end_ts_packet, now)


class LiveProxy(Proxy):
    _decisions: LiveDecisions
    decisions_type = LiveDecisions
    supply_type = LiveSupply

    def __init__(self, job: ProxyJob) -> None:
        super().__init__(job)
        assert job.timing.live
        self._path = job.timing.live.paths[job.index]
        self._log = ProxyLog()
        self._wire = WireStreams(job.index, self._log)
        self._supplies: list[LiveSupply] = []
        self._sent_offsets: dict[int, float] = {}  # of the origin's multicasts, as it sends them
        self._earliest_offsets: dict[Stream, float] = {}  # at which the origin may send a fetch
        self._head_starts: dict[int, Stream] = {}  # by request
        self._last_joins: dict[int, Join] = {}  # by the origin's stream
        self._decided = Decided(0.0, False)
        self._time = -inf  # of this step
        self._sent_until = -inf  # the time of the step before, up to which the LAN has been sent

    def step(self, now: float) -> float:
        if self.epoch < inf:
            self._sent_until, self._time = self._time, exact(now - self.epoch)
        return super().step(now)

    def report(self) -> dict[str, Any]:
        self._log.early_s = max([0.0, *(supply.most_early for supply in self._supplies)])
        return {**super().report(), "log": pack(self._log)}

    def _on_message(self, address: str, message: Message, now: float) -> None:
        if isinstance(message, StreamState) and address == ORIGIN_ADDRESS:
            self._sent_offsets[message.id] = message.offset
            return
        if isinstance(message, Ask) and address == LAN_CLIENT_ADDRESS:
            message = message._replace(time=max(self._time, message.time))
            if self._decisions.coordinated:
                self._give_head_start(message, now)
        super()._on_message(address, message, now)

    def _decide(self, now: float) -> None:
        decisions = self._decisions
        for ask in decisions.ready():
            self._log.requests[ask.id] = ask.time
            self._end_head_start(ask)
            self._decided = Decided(ask.time, decisions.coordinated)
            self._carry_out(*decisions.until(ask.time), now)
        self._decided = Decided(self._time, False)
        self._carry_out(*decisions.until(decisions.settled_until(self._time)), now)
        self.control.flush(now)  # the client must hear of a change before the video shows it

    def _carry_out(self, created: list[Record], changed: list[Record], now: float) -> None:
        """A stop that waited for the origin half finds the LAN further on, needing more video."""
        for join in changed:
            if isinstance(join, Join) and (end := self._on_lan(join.stream)) > join.end:
                self._log.late_leaves[join.stream.id, join.end] = join.end = end
        releases = self._decisions.releases
        for place, release in enumerate(releases):
            if last := self._last_joins.get(release.stream):
                position = max(release.position, self._on_lan(last.stream))
                releases[place] = release._replace(position=position)
        super()._carry_out(created, changed, now)

    def _on_lan(self, stream: Stream) -> float:
        """The furthest position that a LAN stream in step with it can have reached."""
        return exact(self._sent_until - stream.offset + _INSTANT)

    # Streams

    def _begin(self, record: Record, now: float) -> None:
        if isinstance(record, Stream):
            self._open(self._wire.open(record), now)
        else:
            super()._begin(record, now)

    def _announce(self, record: Record) -> None:
        if not isinstance(record, Stream):  # streams are announced as they are really sent
            super()._announce(record)

    def _open(self, stream: Stream, now: float) -> None:
        if stream.route in _FROM_ORIGIN:
            path, starts_now = self._path, self._time - stream.start
            wanted = stream.offset - path.advance
            self._earliest_offsets[stream] = max(wanted, starts_now + path.up)
            self._log.fetches[stream.id] = self._decided
            self._expect(stream, max(wanted, starts_now + path.message))
        else:
            super()._begin(stream, now)
        self._announce_piece(stream)

    def _expect(self, stream: Stream, sent_offset: float) -> LiveSupply:
        supply = self._receive(stream)
        assert isinstance(supply, LiveSupply)
        supply.expect(self.clock(0), sent_offset - stream.offset, self._path.down)
        self._supplies.append(supply)
        return supply

    def _announce_piece(self, piece: Stream) -> None:
        if piece.route in _FROM_ORIGIN:
            piece = replace(piece, offset=exact(piece.offset - self._path.advance))
        super()._announce(piece)

    def _resize(self, stream: Stream, now: float) -> None:
        last = self._wire.last_piece(stream)
        if stream.route in _FROM_ORIGIN:
            reached = self._time + self._path.message - self._earliest_offsets[last]
            if stream.stopped:
                reached = max(reached, min(self._on_lan(stream), last.end - _INSTANT))
        else:
            reached = self._sent_until - last.offset + _INSTANT
            if stream.sent_to > last.end and reached >= last.end:
                self.counts["late_messages"] += 1  # viewers have been told that it is over
                return
        piece = self._wire.follow(stream, reached)
        if piece is last:
            self._resize_piece(piece)
        elif piece:
            self._open(piece, now)

    def _resize_piece(self, piece: Stream) -> None:
        super()._resize(piece, self.epoch + self._sent_until)
        self._announce_piece(piece)

    # The origin's multicasts

    def _plan_join(self, join: Join, now: float) -> None:
        stream = join.stream
        earlier = self._last_joins.get(stream.id)
        if self._join_schedule.covers(join) or (earlier and earlier.end == inf):
            return
        self._last_joins[stream.id] = join
        self._log.joins.setdefault(stream.id, self._decided)
        sent_offset = self._sent_offsets[stream.id]
        ahead = self._path.join_time(stream.route)
        start = max(join.start, min(exact(self._time + ahead - sent_offset), stream.end))
        if start > join.start:
            if earlier:
                self._log.late_returns.append((stream.id, join.start, start))
            else:
                self._log.late_joins[stream.id] = start
            first = max(join.start, self._decisions.prefix_for(stream.video, stream.offset))
            if first < start:
                span = first, start, stream.offset
                self._open(self._wire.add(Reason.LATE_JOIN, Route.FETCH, stream.video, *span), now)
        if start < stream.end:
            # Before a stream begins nothing flows, so an early join costs nothing.
            spare = self.timing.margin * (start <= stream.start or stream.route is Route.BROADCAST)
            when = self.epoch + sent_offset + start - ahead - spare
            self._join_schedule.add(join, start, when, lambda: self._expect(stream, sent_offset))

    # Head starts

    def _give_head_start(self, ask: Ask, now: float) -> None:
        """Play the prefix while the origin half is asked, which takes a round trip."""
        prefix = self._decisions.prefix_for(ask.video, ask.time)
        from_start = ask.action == "play" and not ask.position
        if not (prefix and from_start and self._decisions.starts_at_once(ask.video)):
            return
        stream = self._wire.add(Reason.HEAD_START, Route.UNICAST, ask.video, 0.0, prefix, ask.time)
        self._head_starts[ask.id] = stream
        self._open(stream, now)
        duration = self.videos[ask.video].duration
        for message in (
            ViewerState(ask.id, ask.video, 0.0, duration, ask.time, False),
            TuningState(stream.id, ask.id, stream.id, 0.0, inf, True),
        ):
            self.control.send(LAN_CLIENT_ADDRESS, message)

    def _end_head_start(self, ask: Ask) -> None:
        """The scheme's own streams begin with all that is due, and so take over from here."""
        if stream := self._head_starts.pop(ask.id, None):
            end = exact(self._time + self.timing.notice - stream.offset)
            if end < stream.end:
                stream.end = end
                self._resize_piece(stream)
