"""One pacer for all of a node's outgoing streams, and the answers to NACKs."""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict, deque
from itertools import count
from math import inf
from operator import attrgetter
from socket import socket as Socket
from typing import Protocol

from vodbed.domain import wire
from vodbed.domain.records import Route
from vodbed.domain.video import Video
from vodbed.domain.wire import CHUNK_TS_PACKETS
from vodbed.nodes import nack
from vodbed.nodes.flow import SAME_TIME, Flow, last_of_batch
from vodbed.nodes.parity import ParityEncoder
from vodbed.nodes.ranges import Ranges, Span
from vodbed.nodes.rtp import RtpSocket
from vodbed.nodes.timing import BURST_CHUNKS, Clock, Timing
from vodbed.system.sockets import Address, datagrams, open_udp, send

_CHUNKS_PER_STEP = 2000  # so that a node that has fallen behind still listens
_offset = attrgetter("offset")


class Source(Protocol):
    def payloads(self, video: Video, first_ts_packet: int, end_ts_packet: int) -> list[memoryview]:
        """One for each packet."""

    def available(self, flow: Flow, first_ts_packet: int, end_ts_packet: int) -> list[Span]:
        """The parts of that range that the flow may send."""


class Outflow(Flow):
    to: Address
    socket: RtpSocket
    batch: float
    unit: int  # of chunks: it stops only at multiples of this, and at its end
    owed: Ranges  # chunks that were due before the node had them
    just_sent: Ranges  # owed chunks that went so lately that a NACK cannot mean they were lost
    parity: ParityEncoder | None = None


class Sender:
    def __init__(self, source: Source, video: Socket, timing: Timing, counts: Counter[str]) -> None:
        """`video` is the node's socket on the video port."""
        self.worst_late = 0.0
        self.clock = Clock(inf, timing.speedup)
        self._source = source
        self._timing = timing
        self._counts = counts
        self._nacks = open_udp(wire.NACK_PORT)
        self._sockets = {wire.VIDEO_PORT: RtpSocket(video)}
        self._flows: dict[int, Outflow] = {}
        self._schedule: list[tuple[float, int, Outflow]] = []
        self._order = count()
        self._owing: defaultdict[int, list[Outflow]] = defaultdict(list)  # by video, then offset
        self._finished: deque[tuple[float, Outflow]] = deque()  # kept a while, for repair
        self._just_sent: deque[tuple[float, Outflow, Span]] = deque()
        self._now = 0.0  # of the latest step

    @property
    def next_due(self) -> float:
        return self._schedule[0][0] if self._schedule else inf

    @property
    def busy(self) -> int:
        return len(self._schedule)

    @property
    def owes(self) -> bool:
        return any(self._owing.values())

    def socket(self, port: int) -> RtpSocket:
        if port not in self._sockets:
            self._sockets[port] = RtpSocket(open_udp(port))
        return self._sockets[port]

    def open(self, flow: Outflow, address: str, source_port: int, now: float) -> None:
        flow.to, flow.socket = (address, wire.VIDEO_PORT), self.socket(source_port)
        flow.owed, flow.just_sent = Ranges(), Ranges()
        # Whoever joins a group would get the whole of its next batch, wanted or not.
        flow.batch, flow.unit = self._timing.batch, 1
        if flow.route is Route.GROUP:
            flow.batch, flow.unit = 0.0, self._timing.group_chunks(flow.video)
        self._flows[flow.ssrc] = flow
        due = self.clock.wall(flow.due_at(flow.next_chunk))
        if self._timing.live:  # a stream may then be late, and begins with all that is due
            due = max(due, now + self._timing.notice)
        elif now > due + self._timing.margin:
            self._counts["late_messages"] += 1
        self._wake(flow, due)

    def resize(self, ssrc: int, end: float, now: float) -> bool:
        """False if there is no such stream."""
        flow = self._flows.get(ssrc)
        if flow is None:
            return False
        if self.clock.video_time(now) > flow.offset + min(end, flow.end):
            self._counts["late_messages"] += 1
        flow.resize(end)
        return True

    def step(self, now: float) -> None:
        self._now = now
        self._pace(now)
        self._repair()
        while self._just_sent and self._just_sent[0][0] < now:
            _, flow, chunks = self._just_sent.popleft()
            flow.just_sent.remove(*chunks)
        while self._finished and self._finished[0][0] < now:
            flow = self._finished.popleft()[1]
            if flow.owed:
                self._owing[flow.video.index].remove(flow)
            if self._flows.get(flow.ssrc) is flow:
                del self._flows[flow.ssrc]

    def supplied(self, supply: Flow, first_ts_packet: int, end_ts_packet: int) -> None:
        """Those TS packets have come: send them on every stream that was waiting for them.

        None waits for a supply that runs behind it. What that brings is for later viewers, and
        would turn a loss into a stall. And none waits for what it has not reached yet, so a supply
        that is on time has no stream to look at.
        """
        if not (owing := self._owing.get(supply.video.index)):
            return
        chunks = first_ts_packet // CHUNK_TS_PACKETS, wire.chunks_until(end_ts_packet)
        position = supply.video.position_of(chunks[0] * CHUNK_TS_PACKETS)
        latest = self.clock.video_time(self._now) - position
        first = bisect_left(owing, supply.offset - SAME_TIME, key=_offset)
        for flow in owing[first : bisect_right(owing, latest + SAME_TIME, key=_offset)]:
            self._send_owed(flow, chunks)

    def close(self) -> None:
        self._nacks.close()
        for each in self._sockets.values():
            each.socket.close()

    def _wake(self, flow: Outflow, when: float) -> None:
        heapq.heappush(self._schedule, (when, next(self._order), flow))

    def _pace(self, now: float) -> None:
        schedule, clock, timing = self._schedule, self.clock, self._timing
        time = clock.video_time(now)
        budget = _CHUNKS_PER_STEP
        if schedule:
            self.worst_late = max(self.worst_late, now - schedule[0][0] - timing.tick)
        while schedule and schedule[0][0] <= now and budget > 0:
            flow = heapq.heappop(schedule)[2]
            first = flow.next_chunk
            due = flow.chunks_due(time)
            if time < flow.ends_at:
                due -= due % flow.unit
            stop = min(due, first + 2 * BURST_CHUNKS)
            budget -= max(stop - first, 1)
            if stop > first:
                flow.next_chunk = stop
                if not self._send(flow, first, stop, flow.socket, flow.to):
                    if not flow.owed:
                        insort(self._owing[flow.video.index], flow, key=_offset)
                    flow.owed.add(first, stop)
                    self._send_owed(flow, (first, stop))  # the chunks around a hole need not wait
            if flow.parity:
                for datagram, port in flow.parity.due(ended=stop >= due and time >= flow.ends_at):
                    send(flow.socket.socket, [datagram], (flow.to[0], port))
            if stop < due:
                self._wake(flow, clock.wall(flow.due_at(stop)))
            elif time >= flow.ends_at:
                self._finished.append((now + timing.lead + timing.give_up_after, flow))
            else:
                chunk = flow.next_chunk
                soonest = clock.wall(flow.due_at(last_of_batch(chunk, flow.unit)))
                full = clock.wall(flow.due_at(chunk + BURST_CHUNKS - 1))
                self._wake(flow, max(soonest, min(now + flow.batch, full), now + 1e-6))

    def _send(self, flow: Outflow, first: int, stop: int, socket: RtpSocket, to: Address) -> bool:
        """Send those chunks, if the node has them all."""
        start, end = flow.ts_packets(first, stop)
        if self._source.available(flow, start, end) != [(start, end)]:
            return False
        socket.send(flow.ssrc, flow.video, start, self._source.payloads(flow.video, start, end), to)
        return True

    def _send_owed(self, flow: Outflow, chunks: Span) -> None:
        for owed in flow.owed.within(*chunks):
            for start, end in self._source.available(flow, *flow.ts_packets(*owed)):
                first = start // CHUNK_TS_PACKETS
                first += flow.ts_packets(first, first + 1)[0] < start
                stop = flow.end_chunk if end == flow.end_ts_packet else end // CHUNK_TS_PACKETS
                if first < stop and self._send(flow, first, stop, flow.socket, flow.to):
                    flow.owed.remove(first, stop)
                    if self._timing.live:  # the client has been asking for them all the while
                        flow.just_sent.add(first, stop)
                        expires = self._now + self._timing.lan.retry
                        self._just_sent.append((expires, flow, (first, stop)))
        if not flow.owed:
            self._owing[flow.video.index].remove(flow)

    def _repair(self) -> None:
        for data, address in datagrams(self._nacks):
            try:
                ssrc, sequences = nack.decode(data)
                flow = self._flows[ssrc]
            except (KeyError, ValueError):
                self._counts["malformed"] += 1
                continue
            socket, to = self.socket(wire.REPAIR_PORT), (address, wire.VIDEO_PORT)
            for sequence in sequences:
                chunk = wire.chunk_near(sequence, flow.next_chunk)
                sent = flow.first_ts_packet // CHUNK_TS_PACKETS <= chunk < flow.next_chunk
                late = flow.owed.covers(chunk, chunk + 1) or flow.just_sent.covers(chunk, chunk + 1)
                if sent and not late:
                    self._send(flow, chunk, chunk + 1, socket, to)
