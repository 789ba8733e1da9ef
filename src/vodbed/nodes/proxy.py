"""A proxy: runs the scheme on requests as they come, and carries out what it decides."""

from __future__ import annotations

from functools import partial
from math import inf
from typing import Any

from vodbed.domain import wire
from vodbed.domain.records import Hold, Join, Record, Route, Stream, Tuning, Viewer
from vodbed.domain.wire import LAN_CLIENT_ADDRESS, ORIGIN_ADDRESS
from vodbed.nodes.cache import Cache
from vodbed.nodes.decisions import Decisions
from vodbed.nodes.flow import Flow, last_of_batch
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.join_schedule import JoinSchedule
from vodbed.nodes.messages import (
    Answer,
    Ask,
    Consult,
    Leave,
    Message,
    StreamState,
    TuningState,
    ViewerState,
)
from vodbed.nodes.node import Node
from vodbed.nodes.parity import ParityDecoder
from vodbed.nodes.preload import Preloader
from vodbed.nodes.receiver import Inflow, Receiver
from vodbed.nodes.sender import Outflow, Sender
from vodbed.nodes.timing import PRELOAD_TICK_S

_TICKS_PER_EVICTION = 25
_MOST_BETWEEN_EVICTIONS_S = 1.0


class Supply(Inflow):
    """A stream from the origin, written to the cache."""

    def attach(self, cache: Cache, sender: Sender) -> None:
        self._cache, self._sender = cache, sender
        self._blocks = cache.blocks(self.video)
        cache.let_through(self)

    def take(self, ts_packet: int, payload: memoryview) -> None:
        self._blocks.write(ts_packet, payload)

    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        self._cache.add(self.video, first_ts_packet, end_ts_packet)
        self._sender.supplied(self, first_ts_packet, end_ts_packet)


class Proxy(Node):
    decisions_type = Decisions
    supply_type = Supply

    def __init__(self, job: ProxyJob) -> None:
        timing = job.timing
        super().__init__(job, {ORIGIN_ADDRESS: timing.wan, LAN_CLIENT_ADDRESS: timing.lan})
        self._job = job
        self._decisions = self.decisions_type(job, self.counts)
        self._cache = Cache(job.videos)
        self._receiver = Receiver(ORIGIN_ADDRESS, timing.wan, timing, self.counts)
        self._sender = Sender(self._cache, self._receiver.socket, timing, self.counts)
        if timing.wan.fec:  # one of these ports is also the one that repairs leave from
            self._receiver.parity_sockets = [
                self._sender.socket(port).socket for port in wire.PARITY_PORTS
            ]
        self._preloader = Preloader(job, self._cache, self.control, self._receiver)
        self._join_schedule = JoinSchedule(self._receiver, job.proxies)
        self._evict_at = 0.0
        if self._decisions.coordinated:
            self._receiver.groups.join(wire.BROADCAST_GROUP)

    def start(self, epoch: float) -> None:
        super().start(epoch)
        self._receiver.clock = self.clock(self.timing.wan.send)
        self._sender.clock = self.clock(self.timing.lan.send)

    def step(self, now: float) -> float:
        for address, message in self.control.receive():
            self._on_message(address, message, now)
        behind, tick = False, self._receiver.tick
        if self.epoch == inf:
            self._preloader.step(now)
            tick = min(tick, PRELOAD_TICK_S)
        else:
            self._decide(now)
            self._join_schedule.join_due(now)
            behind = self._receiver.step(now)
            self._join_schedule.leave_finished()
            self._sender.step(now)
            self._evict(now)
        self.control.flush(now)
        if behind or self._sender.next_due <= now:
            return now
        return min(now + tick, self._join_schedule.next_due)

    def status(self) -> dict[str, Any]:
        return {
            "busy": self._sender.busy + len(self._receiver.flows),
            "late_s": max(self._sender.worst_late, self._receiver.worst_late),
            "preloading": self._preloader.ts_packets_left,
            "preloaded_twice": self._preloader.asked_again,
        }

    def close(self) -> None:
        super().close()
        self._receiver.close()
        self._sender.close()

    def _on_message(self, address: str, message: Message, now: float) -> None:
        if isinstance(message, Ask) and address == LAN_CLIENT_ADDRESS:
            self._decisions.ask(message)
            if self._decisions.coordinated:
                self.control.send(ORIGIN_ADDRESS, Consult(*message))
        elif isinstance(message, Answer) and address == ORIGIN_ADDRESS:
            self._decisions.answer(message)
        else:
            self.counts["malformed"] += 1

    def _decide(self, now: float) -> None:
        time = self.clock(self.timing.proxy_decides).video_time(now)
        self._carry_out(*self._decisions.until(time), now)

    def _carry_out(self, created: list[Record], changed: list[Record], now: float) -> None:
        for record in changed:
            if isinstance(record, Join):  # first, since the proxy may then have joined again
                self._join_schedule.cut(record)
        for release in self._decisions.releases:
            self.control.send(ORIGIN_ADDRESS, Leave(*release))
        self._decisions.releases.clear()
        for record in created:
            self._begin(record, now)
            self._announce(record)
        for record in changed:
            if isinstance(record, Stream):
                self._resize(record, now)
            elif isinstance(record, Hold):
                self._cache.apply_hold(record)
            self._announce(record)

    def _begin(self, record: Record, now: float) -> None:
        match record:
            case Stream(route=Route.FETCH | Route.REFILL):
                self._receive(record)
            case Stream():
                flow = Outflow(record, self.videos[record.video], self._job.proxies)
                address = wire.group_of(record) or LAN_CLIENT_ADDRESS
                self._sender.open(flow, address, wire.VIDEO_PORT, now)
            case Join():
                self._plan_join(record, now)
            case Hold():
                self._cache.apply_hold(record)

    def _announce(self, record: Record) -> None:
        match record:
            case Stream(route=Route.FETCH | Route.REFILL):
                self.control.send(ORIGIN_ADDRESS, StreamState.of(record))
            case Stream():
                self.control.send(LAN_CLIENT_ADDRESS, StreamState.of(record))
            case Viewer():
                self.control.send(LAN_CLIENT_ADDRESS, ViewerState.of(record))
            case Tuning():
                self.control.send(LAN_CLIENT_ADDRESS, TuningState.of(record))

    def _resize(self, stream: Stream, now: float) -> None:
        ssrc = wire.ssrc(stream, self._job.proxies)
        if ssrc in self._receiver.flows:
            self._receiver.flows[ssrc].resize(stream.sent_to)
        else:
            self._sender.resize(ssrc, stream.sent_to, now)

    def _receive(self, stream: Stream) -> Supply:
        flow = self.supply_type(stream, self.videos[stream.video], self._job.proxies)
        flow.attach(self._cache, self._sender)
        if fec := self.timing.wan.fec:
            flow.parity = ParityDecoder(fec, flow)
        self._receiver.flows[flow.ssrc] = flow
        return flow

    def _plan_join(self, join: Join, now: float) -> None:
        """Join just in time: whatever comes sooner crosses the WAN unwanted."""
        if self._join_schedule.covers(join):
            return
        stream, video = join.stream, self.videos[join.stream.video]
        chunk = video.ts_packet_at(join.start) // wire.CHUNK_TS_PACKETS
        if stream.route is Route.GROUP:
            chunk = last_of_batch(chunk, self.timing.group_chunks(video))
        due_at = Flow(stream, video, self._job.proxies).due_at(chunk)
        when = self._receiver.clock.wall(due_at) - self._job.join_ahead
        if join.start <= stream.start or stream.route is Route.BROADCAST:
            when -= self.timing.margin  # nothing flows yet, or it comes anyway: early costs nothing
        self._join_schedule.add(join, join.start, when, partial(self._receive, stream))

    def _evict(self, now: float) -> None:
        if now < self._evict_at:
            return
        timing = self.timing
        self._evict_at = now + min(_TICKS_PER_EVICTION * timing.tick, _MOST_BETWEEN_EVICTIONS_S)
        kept = timing.lan.repair_time  # without repair, still longer than a packet gathers
        if timing.lan.tries or timing.live or self._sender.owes:  # video may yet be sent late
            kept += timing.give_up_after
        oldest_send = min(now, self._sender.next_due) - kept
        self._cache.evict(self._sender.clock.video_time(oldest_send))
