"""Explains each byte of HTTP in a capture, from the first 96 bytes of each frame.

A client sends its next request only when it has the whole answer to the last. So the number that a
request acknowledges is where its answer begins, in the server's byte stream. An answer ends with
the segment that was asked for, and what comes before that is its header.

At each place, the first copy of a byte of video counts as video, and any other copy as repair.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vodbed.capture.tcp import TcpPacket, read_tcp
from vodbed.domain.hls import VIEWER_PORT, SegmentedVideo, segment_asked_for
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.emulation.capture_counts import ByteCounts, Floats, count
from vodbed.nodes.ranges import Ranges
from vodbed.nodes.timing import Clock

_WRAP = 1 << 32


@dataclass
class _Answer:
    """Places are bytes from the start of the server's side of the connection."""

    begins: int
    video: Video
    video_start: int  # of the segment, in its video
    size: int
    body: int = 0  # where the segment begins


@dataclass(eq=False)
class _Connection:
    opened_at: float
    first_seq: int
    answers: list[_Answer] = field(default_factory=list)
    requests: set[int] = field(default_factory=set)  # their sequence numbers
    sent: int = 0

    def place(self, seq: int, near: int) -> int:
        return near + (seq - self.first_seq - near + _WRAP // 2) % _WRAP - _WRAP // 2

    def video_within(self, start: int, end: int) -> Iterator[tuple[Video, int, int]]:
        """Each stretch of video there, in bytes from the start of its video."""
        index = max(bisect_right(self.answers, start, key=lambda each: each.begins) - 1, 0)
        while index < len(self.answers) and (answer := self.answers[index]).begins < end:
            first, last = max(start - answer.body, 0), min(end - answer.body, answer.size)
            if first < last:
                yield answer.video, answer.video_start + first, answer.video_start + last
            index += 1


class Exchanges:
    """The requests and answers of a capture that sees each of its connections from the start."""

    def __init__(self, path: Path, videos: Sequence[SegmentedVideo]) -> None:
        self.segments: Counter[tuple[int, int]] = Counter()  # how often each was asked for
        self._videos = videos
        self._by_client: defaultdict[int, list[_Connection]] = defaultdict(list)
        for packet in read_tcp(path, VIEWER_PORT):
            self._follow(packet)
        self._find_bodies()

    def connection_of(self, packet: TcpPacket) -> _Connection | None:
        """A client may use a port again, for a later connection."""
        known = reversed(self._by_client[packet.client])
        return next((each for each in known if each.opened_at <= packet.time), None)

    def _follow(self, packet: TcpPacket) -> None:
        connection = self.connection_of(packet)
        if packet.from_server and packet.syn:
            first_seq = (packet.seq + 1) % _WRAP
            if not connection or connection.first_seq != first_seq:
                self._by_client[packet.client].append(_Connection(packet.time, first_seq))
        elif not (connection and packet.payload_bytes):
            return
        elif packet.from_server:
            end = connection.place(packet.seq, connection.sent) + packet.payload_bytes
            connection.sent = max(connection.sent, end)
        elif packet.seq not in connection.requests:
            connection.requests.add(packet.seq)
            self._add_answer(connection, packet)

    def _add_answer(self, connection: _Connection, packet: TcpPacket) -> None:
        asked = segment_asked_for(packet.request)
        if asked and 0 <= asked[0] < len(self._videos):
            self.segments[asked] += 1
            video, index = self._videos[asked[0]], asked[1]
            begins = connection.place(packet.ack, connection.sent)
            start = video.ts_packets(index)[0] * TS_PACKET_BYTES
            connection.answers.append(_Answer(begins, video.video, start, video.size(index)))

    def _find_bodies(self) -> None:
        """An answer that was cut short is taken to have the commonest length of header."""
        spare = []
        for connection in (each for known in self._by_client.values() for each in known):
            ends = [*(each.begins for each in connection.answers[1:]), connection.sent]
            answers = zip(connection.answers, ends, strict=False)
            spare += [(each, end - each.begins - each.size) for each, end in answers]
        headers = Counter(size for _, size in spare if size > 0)
        usual = max(headers, key=headers.__getitem__, default=0)
        for answer, size in spare:
            answer.body = answer.begins + (size if size > 0 else usual)


def count_http(
    path: Path,
    exchanges: Exchanges,
    videos: Sequence[Video],
    clock: Clock,
    edges: Floats,
    weight: float,
) -> ByteCounts:
    """`weight` is what a stream here counts for in Wang's cost."""
    counts = count(path, videos, clock, edges)  # which takes all TCP for programs'
    weight /= sum(video.bitrate for video in videos) / len(videos)
    walls = [clock.wall(edge) for edge in edges[1:-1].tolist()]
    seen: defaultdict[_Connection, Ranges] = defaultdict(Ranges)
    latest: Counter[_Connection] = Counter()
    for packet in read_tcp(path, VIEWER_PORT):
        counts.bytes["programs"] -= packet.frame_bytes
        connection = packet.from_server and packet.payload_bytes and exchanges.connection_of(packet)
        if not connection:
            counts.bytes["control"] += packet.frame_bytes
            continue
        start = latest[connection] = connection.place(packet.seq, latest[connection])
        end, where = start + packet.payload_bytes, bisect_right(walls, packet.time)
        counts.bytes["headers"] += packet.frame_bytes
        had = seen[connection]
        for kind, spans in (("planned", had.gaps(start, end)), ("repair", had.within(start, end))):
            for video, a, b in (each for span in spans for each in connection.video_within(*span)):
                seconds = _position(video, b) - _position(video, a)
                counts.bytes["headers"] -= b - a
                counts.bytes[kind] += b - a
                counts.seconds[kind] += seconds  # type: ignore[assignment]
                if kind == "repair":
                    counts.recovery_series[where] += b - a
                else:
                    counts.bytes_series[where] += b - a
                    counts.seconds_series[where] += seconds
                    counts.weighted_series[where] += seconds * video.bitrate * weight
        had.add(start, end)
    return counts


def _position(video: Video, size: int) -> float:
    ts_packet, rest = divmod(size, TS_PACKET_BYTES)
    before, after = video.position_of(ts_packet), video.position_of(ts_packet + 1)
    return before + (after - before) * rest / TS_PACKET_BYTES
