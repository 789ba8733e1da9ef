"""The origin: the only node that opens media files."""

from __future__ import annotations

import heapq
from math import inf
from typing import Any

from vodbed.domain import wire
from vodbed.domain.records import THE_ORIGIN, Release, Request, Route, Stream, exact
from vodbed.domain.video import Video
from vodbed.nodes.flow import Flow
from vodbed.nodes.job import OriginJob
from vodbed.nodes.messages import Answer, Consult, Leave, Preload, StreamState
from vodbed.nodes.node import Node, map_file
from vodbed.nodes.parity import ParityEncoder
from vodbed.nodes.ranges import Span
from vodbed.nodes.rtp import payloads_of
from vodbed.nodes.sender import Outflow, Sender
from vodbed.nodes.timing import PRELOAD_TICK_S
from vodbed.schemes.machinery.driver import OriginDriver
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.system.sockets import open_udp


class Library:
    def __init__(self, job: OriginJob) -> None:
        self._data = [map_file(path) for path in job.files]

    def data(self, video: Video) -> memoryview:
        return self._data[video.index]

    def payloads(self, video: Video, first_ts_packet: int, end_ts_packet: int) -> list[memoryview]:
        return payloads_of(self._data[video.index], first_ts_packet, end_ts_packet)

    def available(self, flow: Flow, first_ts_packet: int, end_ts_packet: int) -> list[Span]:
        return [(first_ts_packet, end_ts_packet)]


class Origin(Node):
    def __init__(self, job: OriginJob) -> None:
        self._proxies = {wire.proxy_address(index): index for index in range(job.proxies)}
        super().__init__(job, dict.fromkeys(self._proxies, job.timing.wan))
        self._job = job
        self._library = Library(job)
        self._sender = Sender(self._library, open_udp(wire.VIDEO_PORT), job.timing, self.counts)
        scheme = load_scheme(job.scheme)
        self._driver = None
        if half := scheme.origin_half:
            stops = not scheme.interactive
            self._driver = OriginDriver(half, job.videos, job.setups, job.workload_end, stops)
        self._consults: list[tuple[float, int, Consult, str]] = []
        self._last_decided = (0.0, -1)

    def start(self, epoch: float) -> None:
        super().start(epoch)
        self._sender.clock = self.clock(self.timing.wan.send)

    def step(self, now: float) -> float:
        for address, message in self.control.receive():
            match message:
                case Consult() if self._driver:
                    self._on_consult(message, address, now)
                case Leave() if self._driver and self._driver.audiences:
                    if stream := self._driver.audiences.release(Release(*message)):
                        self._stop(stream, now)
                case StreamState():
                    self._serve(message, address, now)
                case Preload():
                    self._preload(message, address)
                case _:
                    self.counts["malformed"] += 1
        if self._driver:
            self._decide(self._driver, now)
        self._sender.step(now)
        self.control.flush(now)
        if self.epoch == inf:
            return now + min(self.timing.tick, PRELOAD_TICK_S / 4)
        return now if self._sender.next_due <= now else now + self.timing.tick

    def status(self) -> dict[str, Any]:
        return {"busy": self._sender.busy + len(self._consults), "late_s": self._sender.worst_late}

    def close(self) -> None:
        super().close()
        self._sender.close()

    def _on_consult(self, consult: Consult, address: str, now: float) -> None:
        heapq.heappush(self._consults, (consult.time, consult.id, consult, address))

    def _decide(self, driver: OriginDriver, now: float) -> None:
        until = self.clock(self.timing.origin_decides).video_time(now)
        while self._consults and self._consults[0][0] <= until:
            time, request, consult, address = heapq.heappop(self._consults)
            if (time, request) < self._last_decided or exact(time) < driver.now:
                self.counts["late_messages"] += 1
            self._last_decided = max(self._last_decided, (time, request))
            self._answer(driver, consult, address, now)
        if until >= 0:
            driver.advance(until)
            self._open_multicasts(driver, now)

    def _answer(self, driver: OriginDriver, consult: Consult, address: str, now: float) -> None:
        streams = driver.answer(Request(proxy=self._proxies[address], **consult._asdict()))
        if driver.audiences:
            driver.audiences.forget_old(self._sender.clock.video_time(now))
        self._open_multicasts(driver, now)
        self._tell(address, consult, streams)

    def _tell(self, address: str, consult: Consult, streams: tuple[Stream, ...]) -> None:
        streams = streams or (Stream(-1, THE_ORIGIN, Route.GROUP, consult.video, 0, 0, 0),)
        for part, stream in enumerate(streams):
            answer = Answer(
                consult.id, *StreamState.of(stream), stream.always_on, part, len(streams)
            )
            self.control.send(address, answer)

    def _open_multicasts(self, driver: OriginDriver, now: float) -> None:
        for opened in driver.created:
            self._open(opened, wire.group_of(opened), wire.VIDEO_PORT, now)
        driver.created.clear()

    def _stop(self, stream: Stream, now: float) -> None:
        self._sender.resize(wire.ssrc(stream, self._job.proxies), stream.sent_to, now)

    def _serve(self, state: StreamState, address: str, now: float) -> None:
        stream = state.as_stream(self._proxies[address])
        if not self._sender.resize(wire.ssrc(stream, self._job.proxies), stream.end, now):
            port = wire.REFILL_PORT if stream.route is Route.REFILL else wire.VIDEO_PORT
            self._open(stream, address, port, now)

    def _open(self, stream: Stream, address: str, source_port: int, now: float) -> None:
        flow = Outflow(stream, self.videos[stream.video], self._job.proxies)
        if fec := self.timing.wan.fec:
            flow.parity = ParityEncoder(fec, flow, self._library.data(flow.video))
        self._sender.open(flow, address, source_port, now)

    def _preload(self, ask: Preload, address: str) -> None:
        video = self.videos[ask.video]
        first, end = max(ask.first_ts_packet, 0), min(ask.end_ts_packet, video.ts_packets)
        if payloads := self._library.payloads(video, first, end):
            ssrc, to = ask.video << wire.SERIAL_BITS, (address, wire.VIDEO_PORT)
            self._sender.socket(wire.PRELOAD_PORT).send(ssrc, video, first, payloads, to)
