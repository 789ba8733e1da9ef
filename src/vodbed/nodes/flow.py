"""A stream as the wire carries it: a range of TS packets, cut into chunks."""

from vodbed.domain.records import Stream
from vodbed.domain.video import Video
from vodbed.domain.wire import CHUNK_TS_PACKETS, chunks_until, ssrc
from vodbed.nodes.ranges import Span

SAME_TIME = 1e-5  # schemes round their times to microseconds


def last_of_batch(chunk: int, batch_chunks: int) -> int:
    """The chunk with which that one leaves, if batches end at multiples of `batch_chunks`."""
    return chunk + -(chunk + 1) % batch_chunks


class Flow:
    """A chunk is sent when its last TS packet is due, so a cut always comes in time."""

    def __init__(self, stream: Stream, video: Video, proxies: int) -> None:
        self.ssrc = ssrc(stream, proxies)
        self.stream_id = stream.id
        self.route = stream.route
        self.video = video
        self.offset = stream.offset
        self.first_ts_packet = video.ts_packet_at(stream.start)
        self.next_chunk = self.first_ts_packet // CHUNK_TS_PACKETS
        self.resize(stream.sent_to)

    def resize(self, end: float) -> None:
        self.end = end
        self.end_ts_packet = max(self.video.ts_packet_at(end), self.first_ts_packet)
        empty = self.end_ts_packet == self.first_ts_packet
        self.end_chunk = (
            self.first_ts_packet // CHUNK_TS_PACKETS if empty else chunks_until(self.end_ts_packet)
        )

    @property
    def ends_at(self) -> float:
        return self.offset + self.end

    @property
    def chunks(self) -> range:
        return range(self.first_ts_packet // CHUNK_TS_PACKETS, self.end_chunk)

    def ts_packets(self, first_chunk: int, end_chunk: int) -> Span:
        return (
            max(first_chunk * CHUNK_TS_PACKETS, self.first_ts_packet),
            min(end_chunk * CHUNK_TS_PACKETS, self.end_ts_packet),
        )

    def chunks_due(self, time: float) -> int:
        """The chunk after the last one that is due by that video time."""
        if time >= self.ends_at:
            return self.end_chunk
        return self.video.ts_packet_at(time - self.offset) // CHUNK_TS_PACKETS

    def due_at(self, chunk: int) -> float:
        return self.offset + min(self.video.position_of((chunk + 1) * CHUNK_TS_PACKETS), self.end)
