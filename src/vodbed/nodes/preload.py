"""Fills a proxy's prefixes from the origin before time 0, as fast as the path allows."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from vodbed.domain import wire
from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import CHUNK_TS_PACKETS, RTP_HEADER
from vodbed.nodes.cache import Cache
from vodbed.nodes.control_channel import Control
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.messages import Preload
from vodbed.nodes.receiver import Receiver
from vodbed.system.sockets import room

_READS_PER_STEP = 32  # so that a flood cannot keep a proxy from its other work


class Preloader:
    """Asks for a window of TS packets at a time, and again for any that do not come."""

    def __init__(self, job: ProxyJob, cache: Cache, control: Control, receiver: Receiver) -> None:
        self._job = job
        self._socket, self._reader = receiver.socket, receiver.reader
        # All proxies' windows meet at the switch, whose buffer has the same limit as this one.
        self._window = max(min(job.preload_window, room(self._socket) // job.proxies), 2)
        self._cache = cache
        self._control = control
        self._ends = [
            video.ts_packet_at(settings.get("prefix", 0.0))
            for video, settings in zip(job.videos, job.setup.settings, strict=True)
        ]
        self._wanted = deque((video, 0, end) for video, end in enumerate(self._ends) if end)
        self._asked: deque[tuple[float, Preload]] = deque()
        self._in_flight = 0
        self.asked_again = False
        self.ts_packets_left = sum(self._ends)

    def step(self, now: float) -> None:
        reader = self._reader
        for _ in range(_READS_PER_STEP):
            if not (sizes := reader.receive(self._socket)):
                break
            headers = list(RTP_HEADER.iter_unpack(reader.headers[: len(sizes) * RTP_HEADER.size]))
            for first, end in _runs(headers, sizes):
                at, last = first * wire.CHUNK_BYTES, (end - 1) * wire.CHUNK_BYTES
                payload = reader.payloads[at : last + sizes[end - 1] - RTP_HEADER.size]
                self._store(headers[first], payload, end - first)
        self._review(now)
        window = self._window * CHUNK_TS_PACKETS
        piece = max(self._window // 2, 1) * CHUNK_TS_PACKETS
        while self._wanted and self._in_flight < window:
            video, first, end = self._wanted.popleft()
            if end > first + piece:
                self._wanted.appendleft((video, first + piece, end))
            ask = Preload(video, first, min(end, first + piece))
            self._control.send(wire.ORIGIN_ADDRESS, ask)
            self._asked.append((now, ask))
            self._in_flight += ask.end_ts_packet - ask.first_ts_packet

    def _review(self, now: float) -> None:
        hop = self._job.timing.wan
        while self._asked:
            asked_at, (video, first, end) = self._asked[0]
            gaps = self._cache.held(self._job.videos[video]).gaps(first, end)
            if gaps and now < asked_at + hop.overdue + hop.retry:
                return
            self._asked.popleft()
            self._in_flight -= end - first
            self.asked_again |= bool(gaps)
            self._wanted.extend((video, *gap) for gap in gaps)

    def _store(self, header: tuple[int, ...], payload: memoryview, packets: int) -> None:
        kind, _sequence, stamp, ssrc = header
        index = ssrc >> wire.SERIAL_BITS
        if kind != wire.RTP_MPEG_TS or index >= len(self._ends):
            return
        video = self._job.videos[index]
        first = (
            round(video.ts_packet_at(stamp / wire.RTP_CLOCK) / CHUNK_TS_PACKETS) * CHUNK_TS_PACKETS
        )
        end = min(first + packets * CHUNK_TS_PACKETS, self._ends[index])
        fits = len(payload) == (end - first) * TS_PACKET_BYTES
        if fits and (new := self._cache.held(video).gaps(first, end)):
            self._cache.blocks(video).write(first, payload)
            self._cache.add(video, first, end)
            self.ts_packets_left -= sum(stop - start for start, stop in new)


def _runs(headers: list[tuple[int, ...]], sizes: list[int]) -> Iterator[tuple[int, int]]:
    """Where packets that follow each other in one video begin and end. A short one is alone."""
    first = 0
    for end, ((kind, sequence, _, ssrc), size) in enumerate(zip(headers, sizes, strict=True), 1):
        if size == wire.PACKET_BYTES and end < len(sizes) and sizes[end] == size:
            following = headers[end]
            if (following[0], following[1], following[3]) == (kind, sequence + 1, ssrc):
                continue
        if RTP_HEADER.size < size <= wire.PACKET_BYTES:
            yield first, end
        first = end
