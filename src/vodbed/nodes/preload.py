"""Fills a proxy's prefixes from the origin before time 0, as fast as the path allows."""

from __future__ import annotations

import socket
from collections import deque

from vodbed import wire
from vodbed.catalogue import CELL_BYTES
from vodbed.nodes.cache import Cache
from vodbed.nodes.control import Control
from vodbed.nodes.job import ProxyJob
from vodbed.nodes.messages import Preload
from vodbed.nodes.sockets import datagrams
from vodbed.wire import CHUNK_CELLS, RTP_HEADER

_KERNEL_BYTES_A_PACKET = 4096


class Preloader:
    """Asks for a window of cells at a time, and again for any that do not come."""

    def __init__(
        self, job: ProxyJob, cache: Cache, control: Control, video_socket: socket.socket
    ) -> None:
        self._job = job
        self._socket = video_socket
        # All proxies' windows meet at the switch, whose buffer has the same limit as this one.
        room = (
            video_socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _KERNEL_BYTES_A_PACKET
        )
        self._window = max(min(job.preload_window, room // job.proxies), 2)
        self._cache = cache
        self._control = control
        self._ends = [
            video.cell_at(settings.get("prefix", 0.0))
            for video, settings in zip(job.videos, job.setup.settings, strict=True)
        ]
        self._wanted = deque((video, 0, end) for video, end in enumerate(self._ends) if end)
        self._asked: deque[tuple[float, Preload]] = deque()
        self._in_flight = 0
        self.cells_left = sum(self._ends)

    def step(self, now: float) -> None:
        for data, _ in datagrams(self._socket):
            if len(data) > RTP_HEADER.size:
                self._store(data)
        self._review(now)
        window = self._window * CHUNK_CELLS
        piece = max(self._window // 4, 1) * CHUNK_CELLS
        while self._wanted and self._in_flight < window:
            video, first, end = self._wanted.popleft()
            if end > first + piece:
                self._wanted.appendleft((video, first + piece, end))
            ask = Preload(video, first, min(end, first + piece))
            self._control.send(wire.ORIGIN_ADDRESS, ask)
            self._asked.append((now, ask))
            self._in_flight += ask.end_cell - ask.first_cell

    def _review(self, now: float) -> None:
        hop = self._job.timing.wan
        while self._asked:
            asked_at, (video, first, end) = self._asked[0]
            gaps = self._cache.held(self._job.videos[video]).gaps(first, end)
            if gaps and now < asked_at + hop.overdue + hop.retry:
                return
            self._asked.popleft()
            self._in_flight -= end - first
            self._wanted.extend((video, *gap) for gap in gaps)

    def _store(self, data: bytes) -> None:
        kind, _sequence, stamp, ssrc = RTP_HEADER.unpack_from(data)
        index = ssrc >> wire.SERIAL_BITS
        if kind != wire.RTP_MPEG_TS or index >= len(self._ends):
            return
        video = self._job.videos[index]
        first = round(video.cell_at(stamp / wire.RTP_CLOCK) / CHUNK_CELLS) * CHUNK_CELLS
        end = min(first + CHUNK_CELLS, self._ends[index])
        payload = data[RTP_HEADER.size :]
        fits = len(payload) == (end - first) * CELL_BYTES
        if fits and not self._cache.held(video).covers(first, end):
            self._cache.data(video)[first * CELL_BYTES : end * CELL_BYTES] = payload
            self._cache.add(video, first, end)
            self.cells_left -= end - first
