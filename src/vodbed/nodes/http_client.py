"""A LAN's client host when a web server is the proxy: its viewers fetch segments and check them."""

from __future__ import annotations

import os
import re
import selectors
import socket
import zlib
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from vodbed.domain.hls import VIEWER_PORT, SegmentedVideo
from vodbed.domain.records import Viewer
from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import LAN_PROXY_ADDRESS
from vodbed.nodes.job import ClientJob
from vodbed.nodes.node import Node, map_file
from vodbed.nodes.playback import Playback
from vodbed.nodes.player import Arrival, play
from vodbed.nodes.ranges import Ranges

_MOST_CONNECTIONS = 6  # of one viewer, as in a browser
_READ_BYTES = 1 << 20
_GOOD_ANSWER = re.compile(rb"HTTP/1\.1 200 .*\r\nContent-Length: (\d+)\r\n", re.DOTALL)


@dataclass(frozen=True)
class HttpClientJob(ClientJob):
    segment_s: float
    viewers: tuple[Viewer, ...]  # when each plays which positions


@dataclass(eq=False)
class _Viewing:
    viewer: Viewer
    segments: SegmentedVideo
    left: int  # segments that are yet to come or fail
    due: deque[int] = field(default_factory=deque)  # those that wait for a connection
    idle: list[socket.socket] = field(default_factory=list)
    busy: int = 0
    arrivals: list[Arrival] = field(default_factory=list)
    corrupt_ts_packets: int = 0

    def judge(self, buffer: float) -> Playback:
        viewer, video = self.viewer, self.segments.video
        first, end = video.ts_packet_at(viewer.start), video.ts_packet_at(viewer.end)
        clipped = (Arrival(max(a, first), min(b, end), time) for a, b, time in self.arrivals)
        played = [each for each in clipped if each.first_ts_packet < each.end_ts_packet]
        missing = Ranges(each[:2] for each in played).gaps(first, end)
        stalls = play(played, video, viewer.offset, buffer)
        stalled = len(stalls), sum(stall.length for stall in stalls), stalls
        return Playback(viewer.id, False, missing, self.corrupt_ts_packets, *stalled)


@dataclass(eq=False)
class _Download:
    viewing: _Viewing
    connection: socket.socket
    request: bytes
    next_ts_packet: int
    end_ts_packet: int
    unread: bytes = b""  # part of the header, or of a TS packet
    header: bytes = b""


class HttpClient(Node):
    def __init__(self, job: HttpClientJob) -> None:
        super().__init__(job, {})
        self._job = job
        self._selector = selectors.DefaultSelector()
        self._viewings: set[_Viewing] = set()
        self._played: list[Playback] = []
        self._worst_late = 0.0
        asks = []
        for viewer in job.viewers:
            segments = SegmentedVideo(job.videos[viewer.video], job.segment_s)
            own = segments.asked_by(viewer)
            viewing = _Viewing(viewer, segments, len(own))
            self._viewings.add(viewing)
            asks += [(time, index, viewing) for time, index in own]
        self._asks = deque(sorted(asks, key=lambda ask: ask[0]))
        self._sample = job.sample[1].open("wb") if job.sample else None

    def step(self, now: float) -> float:
        clock = self.clock(self.timing.lan.send)
        while self._asks and (due := clock.wall(self._asks[0][0])) <= now:
            _, index, viewing = self._asks.popleft()
            self._worst_late = max(self._worst_late, now - due - self.timing.tick)
            viewing.due.append(index)
            self._ask(viewing)
        ready = self._selector.select(0)
        for key, events in ready:
            try:
                if events & selectors.EVENT_WRITE:
                    key.data.connection.sendall(key.data.request)
                    self._selector.modify(key.fileobj, selectors.EVENT_READ, key.data)
                else:
                    self._read(key.data, now)
            except (ConnectionError, TimeoutError):
                self._end(key.data, failure="http_broken")
        return now if ready else now + self.timing.tick

    def status(self) -> dict[str, Any]:
        return {"busy": len(self._viewings), "late_s": self._worst_late}

    def report(self) -> dict[str, Any]:
        self.counts["http_unfinished"] += sum(each.left for each in self._viewings)
        unfinished = [each.judge(self._job.buffer) for each in self._viewings]
        return {**super().report(), "playbacks": self._played + unfinished}

    def close(self) -> None:
        super().close()
        connections = [key.data.connection for key in self._selector.get_map().values()]
        for connection in connections + [each for v in self._viewings for each in v.idle]:
            connection.close()
        self._selector.close()
        if self._sample:
            self._sample.close()

    def _ask(self, viewing: _Viewing) -> None:
        """A slow segment does not put off the next, which takes another connection."""
        while viewing.due and viewing.busy < _MOST_CONNECTIONS:
            index, segments = viewing.due.popleft(), viewing.segments
            connection = viewing.idle.pop() if viewing.idle else _connect()
            request = f"GET /{segments.path(index)} HTTP/1.1\r\nHost: {LAN_PROXY_ADDRESS}\r\n\r\n"
            download = _Download(viewing, connection, request.encode(), *segments.ts_packets(index))
            self._selector.register(connection, selectors.EVENT_WRITE, download)
            viewing.busy += 1

    def _read(self, download: _Download, now: float) -> None:
        received = download.connection.recv(_READ_BYTES)
        if not received:
            raise ConnectionError
        download.unread += received
        size = (download.end_ts_packet - download.next_ts_packet) * TS_PACKET_BYTES
        if not download.header:
            header, blank_line, body = download.unread.partition(b"\r\n\r\n")
            if not blank_line:
                return
            download.header, download.unread = header + blank_line, body
            answer = _GOOD_ANSWER.match(download.header)
            if not answer or int(answer[1]) != size:
                self._end(download, failure="http_refused")
                return
        if whole := min(len(download.unread), size) // TS_PACKET_BYTES * TS_PACKET_BYTES:
            payload, download.unread = download.unread[:whole], download.unread[whole:]
            self._take(download, payload, now)
        if download.next_ts_packet == download.end_ts_packet:
            self._end(download)

    def _take(self, download: _Download, payload: bytes, now: float) -> None:
        viewing, first = download.viewing, download.next_ts_packet
        end = download.next_ts_packet = first + len(payload) // TS_PACKET_BYTES
        checksums = map_file(self._job.checksums[viewing.viewer.video]).cast("I")
        if zlib.crc32(payload, checksums[first]) == checksums[end]:
            time = self.clock(self.timing.lead).video_time(now)
            viewing.arrivals.append(Arrival(first, end, time))
        else:
            viewing.corrupt_ts_packets += end - first
        if self._sample and self._job.sample and viewing.viewer.id == self._job.sample[0]:
            os.pwrite(self._sample.fileno(), payload, first * TS_PACKET_BYTES)

    def _end(self, download: _Download, failure: str = "") -> None:
        viewing = download.viewing
        self._selector.unregister(download.connection)
        if failure:
            self.counts[failure] += 1
        if failure or b"\r\nConnection: close\r\n" in download.header:
            download.connection.close()
        else:
            viewing.idle.append(download.connection)
        viewing.busy -= 1
        viewing.left -= 1
        self._ask(viewing)
        if not viewing.left:
            for connection in viewing.idle:
                connection.close()
            self._viewings.remove(viewing)
            self._played.append(viewing.judge(self._job.buffer))


def _connect() -> socket.socket:
    connection = socket.socket()
    connection.setblocking(False)
    connection.connect_ex((LAN_PROXY_ADDRESS, VIEWER_PORT))  # a failure shows at the first send
    return connection
