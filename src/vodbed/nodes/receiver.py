"""Takes in a node's incoming streams, notices what is missing and asks for it again.

A stream is a row of numbered chunks, one to a packet. Repair has three steps:

1. Notice. A chunk is missing when a later one arrives (`_take_unusual`). Nothing follows a
   stream's last chunks, so a chunk is also missing once it is overdue by the clock (`_sweep`).
2. Ask. After `Hop.reorder`, in case it was only overtaken, a NACK asks the sender for it. The NACK
   is repeated every `Hop.retry`, at most `Hop.tries` times, for whatever is still missing (`_ask`).
3. Take. The sender answers by unicast with the same packet, which fills the gap.

With parity, the receiver first rebuilds what it can (`_rebuild`). A gap is asked for only once the
last parity of its matrix has come, or is overdue (`_release`).

A stream is retired when it has ended and is whole, or when its gaps can be of no more use.

What must stay true:

- Every chunk before `next_chunk` has either been taken or is in `missing`.
- A chunk is taken once. A second copy is counted as unwanted and dropped.
- `arrived` reports every chunk that was taken, by the end of the same step, since stalls are
  worked out from its times.
- A chunk is not overdue while it may still be on its way: asking for it would add repair that no
  loss caused.
"""

from __future__ import annotations

import heapq
import struct
from collections import Counter
from functools import cache
from itertools import count
from math import inf
from socket import socket as Socket

from vodbed.domain import wire
from vodbed.domain.records import Route, Stream
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.domain.wire import CHUNK_BYTES, CHUNK_TS_PACKETS, PACKET_BYTES, RTP_HEADER, RTP_MPEG_TS
from vodbed.nodes import nack
from vodbed.nodes.flow import Flow
from vodbed.nodes.multicast_joins import MulticastJoins
from vodbed.nodes.parity import ParityDecoder, ssrc_of
from vodbed.nodes.ranges import Ranges, Span
from vodbed.nodes.timing import Clock, Hop, Timing
from vodbed.system import sockets
from vodbed.system.batches import BatchReceiver

_PACKETS_PER_STEP = 4096  # so that a node that has fallen behind still sends
_READ_AT_ONCE = 128
_HEADER = struct.Struct("!HH4xI")  # RTP's, without the time stamp


@cache
def _reader() -> BatchReceiver:
    """One for all of a process's nodes, so that its buffers stay in the processor's cache."""
    return BatchReceiver(RTP_HEADER.size, CHUNK_BYTES, _READ_AT_ONCE)


class Inflow(Flow):
    """Chunks before `next_chunk` have arrived, except those in `missing`."""

    def __init__(self, stream: Stream, video: Video, proxies: int) -> None:
        super().__init__(stream, video, proxies)
        self.missing = Ranges()
        self.parity: ParityDecoder | None = None
        self.unasked = Ranges()  # gaps that parity may yet fill
        self.group = wire.group_of(stream) if stream.route is not Route.BROADCAST else ""
        self.reported_chunk = self.next_chunk
        self.left_early = False  # the sender goes on beyond `end`, for others

    @property
    def is_over(self) -> bool:
        return self.next_chunk >= self.end_chunk

    def leave_at(self, position: float) -> None:
        """Want nothing from that position on."""
        unwanted_to = self.end_chunk
        self.left_early = True
        self.resize(position)
        for gaps in (self.missing, self.unasked) if self.end_chunk < unwanted_to else ():
            gaps.remove(self.end_chunk, unwanted_to)

    def resize(self, end: float) -> None:
        super().resize(end)
        self.whole_chunks = range(
            wire.chunks_until(self.first_ts_packet), self.end_ts_packet // CHUNK_TS_PACKETS
        )

    def skip_to(self, position: float) -> None:
        """Want nothing before that position."""
        self.next_chunk = self.reported_chunk = (
            self.video.ts_packet_at(position) // CHUNK_TS_PACKETS
        )

    def lacking(self, first_ts_packet: int, end_ts_packet: int) -> list[Span]:
        """What this stream has not brought, so far, of its part of that range."""
        first, stop = (
            first_ts_packet // CHUNK_TS_PACKETS,
            min(wire.chunks_until(end_ts_packet), self.end_chunk),
        )
        if stop <= self.next_chunk and not self.missing:
            return []
        chunks = [*self.missing.within(first, stop), (max(first, self.next_chunk), stop)]
        return [self.ts_packets(*span) for span in chunks if span[0] < span[1]]

    def take(self, ts_packet: int, payload: memoryview) -> None:
        """The payload of one new packet, or of a run of whole ones."""
        raise NotImplementedError

    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        """Called by the end of a step, for each range of TS packets that it took."""
        raise NotImplementedError


class Receiver:
    def __init__(self, source: str, hop: Hop, timing: Timing, counts: Counter[str]) -> None:
        self.socket = sockets.open_udp(wire.VIDEO_PORT)
        self.parity_sockets: list[Socket] = []
        self.groups = MulticastJoins()
        self.flows: dict[int, Inflow] = {}
        self.clock = Clock(inf, timing.speedup)  # the sender's
        self._source = source, wire.NACK_PORT
        self._hop = hop
        self._wait = timing.lead - hop.send + timing.give_up_after
        self._counts = counts
        self.reader = _reader()
        self._asks: list[tuple[float, int, Inflow, int, int, int]] = []
        self._order = count()
        self._sweep_s = timing.margin / 2  # between two looks for streams that have gone silent
        self._sweep_at = 0.0
        self.worst_late = 0.0  # the longest that video may have lain unread, beyond a tick
        # An ordinary user's sockets are small, and must be read before they are full.
        self.tick = min(timing.tick, sockets.room(self.socket) / timing.packet_rate)
        self._tick = timing.tick
        self._emptied_at = inf

    def step(self, now: float) -> bool:
        """True if more packets are waiting."""
        if self.flows:
            self.worst_late = max(self.worst_late, now - self._emptied_at - self._tick)
        # Parity is read first, so that the video sent before it is in by the time that it is used.
        more_parity = self._drain_parity()
        if self._drain(now) or more_parity:
            return True
        if self.parity_sockets:
            self._rebuild(now)
        self._emptied_at = now
        if now >= self._sweep_at:
            self._sweep_at = now + self._sweep_s
            self._sweep(now)
        self._ask(now)
        return False

    def close(self) -> None:
        self.socket.close()
        self.groups.close()

    def _drain(self, now: float) -> bool:
        touched: set[Inflow] = set()
        for _ in range(_PACKETS_PER_STEP // _READ_AT_ONCE):
            sizes = self.reader.receive(self.socket)
            self._take_all(sizes, touched, now)
            if not (more := len(sizes) == _READ_AT_ONCE):
                break
        for flow in touched:
            self._report(flow, now)
        return more

    def _take_all(self, sizes: list[int], touched: set[Inflow], now: float) -> None:
        """A stream's packets mostly come in runs, and a run's payloads are taken as one."""
        payloads, index, count = self.reader.payloads, 0, len(sizes)
        headers = list(_HEADER.iter_unpack(self.reader.headers[: count * _HEADER.size]))
        while index < count:
            first, (kind, sequence, ssrc), size = index, headers[index], sizes[index]
            index += 1
            flow = self.flows.get(ssrc)
            if kind != RTP_MPEG_TS or size <= RTP_HEADER.size:
                self._counts["malformed"] += 1
                continue
            if flow is None:
                self._counts["unwanted"] += 1
                continue
            chunk, at = flow.next_chunk, first * CHUNK_BYTES
            if size != PACKET_BYTES or sequence != chunk & 0xFFFF or chunk not in flow.whole_chunks:
                payload, chunk = payloads[at : at + CHUNK_BYTES], wire.chunk_near(sequence, chunk)
                self._take_unusual(flow, chunk, payload, size - RTP_HEADER.size, now)
                continue
            most = min(count, first + flow.whole_chunks.stop - chunk)
            while index < most and sizes[index] == PACKET_BYTES:
                sequence += 1  # where it wraps, a new run begins
                if headers[index] != (kind, sequence, ssrc):
                    break
                index += 1
            run = payloads[at : index * CHUNK_BYTES]
            flow.take(chunk * CHUNK_TS_PACKETS, run)
            if flow.parity:
                for number, at in enumerate(range(0, len(run), CHUNK_BYTES), chunk):
                    flow.parity.payloads[number] = bytes(run[at : at + CHUNK_BYTES])
            flow.next_chunk = chunk + index - first
            touched.add(flow)

    def _drain_parity(self) -> bool:
        more = False
        for each in self.parity_sockets:
            for number, (datagram, _) in enumerate(sockets.datagrams(each), 1):
                ssrc = ssrc_of(datagram)
                if ssrc is None:
                    self._counts["malformed"] += 1
                elif (flow := self.flows.get(ssrc)) and flow.parity:
                    flow.parity.add(datagram)
                if number == _PACKETS_PER_STEP:
                    more = True
                    break
        return more

    def _rebuild(self, now: float) -> None:
        for flow in self.flows.values():
            if flow.parity:
                for chunk, payload in flow.parity.rebuild():
                    self._take_unusual(flow, chunk, memoryview(payload), len(payload), now)
                if flow.unasked:
                    self._release(flow, flow.parity, now)

    def _release(self, flow: Inflow, parity: ParityDecoder, now: float) -> None:
        settled = parity.settled_until(self.clock.video_time(now - self._hop.overdue))
        for first, stop in flow.unasked.within(0, settled):
            flow.unasked.remove(first, stop)
            self._plan_ask(now + self._hop.reorder, flow, first, stop, self._hop.tries)

    def _take_unusual(
        self, flow: Inflow, chunk: int, payload: memoryview, size: int, now: float
    ) -> None:
        """A part chunk, one that comes after a gap, or one that fills a gap."""
        start, end = flow.ts_packets(chunk, chunk + 1)
        wanted = (end - start) * TS_PACKET_BYTES
        if flow.left_early and wanted <= 0:
            self._counts["unwanted"] += 1
            return
        if size < wanted or (size > wanted and not flow.left_early):
            self._counts["malformed"] += 1
            return
        if chunk >= flow.next_chunk:
            self._miss(flow, chunk, now)
            flow.next_chunk = flow.reported_chunk = chunk + 1
        elif flow.missing.covers(chunk, chunk + 1):
            flow.missing.remove(chunk, chunk + 1)
        else:
            self._counts["unwanted"] += 1
            return
        flow.take(start, payload[:wanted])
        if flow.parity:
            flow.parity.payloads[chunk] = bytes(payload[:size])
        flow.arrived(start, end, now)

    def _report(self, flow: Inflow, now: float) -> None:
        if flow.reported_chunk < flow.next_chunk:
            flow.arrived(*flow.ts_packets(flow.reported_chunk, flow.next_chunk), now)
            flow.reported_chunk = flow.next_chunk

    def _miss(self, flow: Inflow, chunk: int, now: float) -> None:
        """Everything from the next chunk up to that one is missing."""
        self._report(flow, now)
        if chunk > flow.next_chunk:
            flow.missing.add(flow.next_chunk, chunk)
            if flow.parity:
                flow.unasked.add(flow.next_chunk, chunk)
            else:
                when = now + self._hop.reorder
                self._plan_ask(when, flow, flow.next_chunk, chunk, self._hop.tries)
            flow.next_chunk = flow.reported_chunk = chunk

    def _sweep(self, now: float) -> None:
        """No later packet reveals the loss of a stream's last ones, but the clock does."""
        overdue = self.clock.video_time(now - self._hop.overdue)
        given_up = self.clock.video_time(now - self._wait)
        for flow in list(self.flows.values()):
            self._miss(flow, flow.chunks_due(overdue), now)
            if flow.parity:
                flow.parity.forget(overdue)
            if flow.ends_at < (given_up if flow.missing else overdue):
                self._retire(flow)

    def _retire(self, flow: Inflow) -> None:
        del self.flows[flow.ssrc]
        if flow.group:
            self.groups.leave(flow.group)

    def _plan_ask(self, when: float, flow: Inflow, first: int, stop: int, tries: int) -> None:
        if tries:
            heapq.heappush(self._asks, (when, next(self._order), flow, first, stop, tries))

    def _ask(self, now: float) -> None:
        while self._asks and self._asks[0][0] <= now:
            _, _, flow, first, stop, tries = heapq.heappop(self._asks)
            if spans := flow.missing.within(first, stop):
                chunks = (chunk for span in spans for chunk in range(*span))
                for datagram in nack.encode(0, flow.ssrc, chunks):
                    # Copies bring copies of the repair, so they wait until one try has failed.
                    for _ in range(1 if tries == self._hop.tries else self._hop.copies):
                        sockets.send(self.socket, [datagram], self._source)
                self._plan_ask(now + self._hop.retry, flow, first, stop, tries - 1)
