"""A stream as the wire carries it: a range of cells, cut into chunks."""

from vodbed.catalogue import Video
from vodbed.nodes.ranges import Span
from vodbed.schemes.records import Stream
from vodbed.wire import CHUNK_CELLS, chunks_until, ssrc

SAME_TIME = 1e-5  # schemes round their times to microseconds


class Flow:
    """A chunk is sent when its last cell is due, so a cut never comes after the cells it stops."""

    def __init__(self, stream: Stream, video: Video, proxies: int) -> None:
        self.ssrc = ssrc(stream, proxies)
        self.stream_id = stream.id
        self.route = stream.route
        self.video = video
        self.offset = stream.offset
        self.first_cell = video.cell_at(stream.start)
        self.next_chunk = self.first_cell // CHUNK_CELLS
        self.resize(stream.end)

    def resize(self, end: float) -> None:
        self.end = end
        self.end_cell = max(self.video.cell_at(end), self.first_cell)
        empty = self.end_cell == self.first_cell
        self.end_chunk = self.first_cell // CHUNK_CELLS if empty else chunks_until(self.end_cell)

    @property
    def ends_at(self) -> float:
        return self.offset + self.end

    def cells(self, first_chunk: int, end_chunk: int) -> Span:
        return (
            max(first_chunk * CHUNK_CELLS, self.first_cell),
            min(end_chunk * CHUNK_CELLS, self.end_cell),
        )

    def chunks_due(self, time: float) -> int:
        """The chunk after the last one that is due by that video time."""
        if time >= self.ends_at:
            return self.end_chunk
        return self.video.cell_at(time - self.offset) // CHUNK_CELLS

    def due_at(self, chunk: int) -> float:
        return self.offset + min(self.video.position_of((chunk + 1) * CHUNK_CELLS), self.end)
