"""Which video packets each parity packet protects, in SMPTE 2022-1 forward error correction.

A stream's packets fill a matrix row by row, from its first packet on. Each row and each column is
a *group*, whose parity packet is the XOR of its members.

Standard decoders insist that groups keep their size. So where a stream ends part-way through a row
or a matrix, that one is moved back to end with the stream, and overlaps the one before. A stream
shorter than a matrix has no columns, and one shorter than a row is one short row.
"""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Fec:
    """Streams and groups are ranges of chunks. A group is a column if its step is over 1."""

    columns: int = 10
    rows: int = 5

    @property
    def size(self) -> int:
        return self.columns * self.rows

    def completed(self, stream: range, sent: range) -> Iterator[range]:
        """The groups whose parity follows the sending of those chunks, in order.

        Columns wait for their whole matrix, so that no burst of loss that a column could mend takes
        both a packet and its parity.
        """
        first_row_end = sent.start + self.columns - (sent.start - stream.start) % self.columns
        for end in range(first_row_end, sent.stop + 1, self.columns):
            yield range(end - self.columns, end)
            if (end - stream.start) % self.size == 0:
                yield from self._columns_until(end)

    def closing(self, stream: range) -> Iterator[range]:
        """The groups that remain when the stream has ended."""
        if len(stream) % self.columns:
            yield stream[-self.columns :]
        if len(stream) % self.size and len(stream) > self.size:
            yield from self._columns_until(stream.stop)

    def _columns_until(self, end: int) -> Iterator[range]:
        first = end - self.size
        return (range(first + column, end, self.columns) for column in range(self.columns))
