"""SMPTE 2022-1 parity packets: making them, and rebuilding lost video from them.

The standard gives parity the SSRC 0, as it has one stream to a port. Here streams share their
ports, so parity carries its stream's SSRC.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

from vodbed.domain import wire
from vodbed.domain.fec import Fec
from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.domain.wire import CHUNK_BYTES, RTP_HEADER
from vodbed.nodes.flow import Flow

# First sequence number; XOR of the lengths; E bit and XOR of the payload types; an unused mask; XOR
# of the timestamps; direction; step between members; number of members; an unused extension.
_HEADER = struct.Struct("!HHB3xIBBBx")
_EXTENDED, _IS_ROW = 0x80, 0x40
_PAYLOAD_AT = RTP_HEADER.size + wire.PARITY_HEADER_BYTES


def _xor(payloads: Iterable[bytes | memoryview]) -> bytes:
    total = 0
    for payload in payloads:
        total ^= int.from_bytes(payload, "little")  # so a short one is padded at its end
    return total.to_bytes(CHUNK_BYTES, "little")


class ParityEncoder:
    """For one stream. It gives datagrams, each with the port that it goes to."""

    def __init__(self, fec: Fec, flow: Flow, data: memoryview) -> None:
        self._fec, self._flow, self._data = fec, flow, data
        self._first_chunk = self._covered = flow.next_chunk
        self._sent = dict.fromkeys(wire.PARITY_PORTS, 0)

    def due(self, ended: bool) -> Iterator[tuple[bytes, int]]:
        """The parity of what the stream has sent since the last call."""
        stream = range(self._first_chunk, self._flow.next_chunk)
        sent, self._covered = range(self._covered, stream.stop), stream.stop
        yield from map(self._packet, self._fec.completed(stream, sent))
        if ended:
            yield from map(self._packet, self._fec.closing(stream))

    def _packet(self, group: range) -> tuple[bytes, int]:
        flow, is_row = self._flow, group.step == 1
        payloads, length, stamps = [], 0, 0
        for chunk in group:
            start, end = flow.ts_packets(chunk, chunk + 1)
            payloads.append(self._data[start * TS_PACKET_BYTES : end * TS_PACKET_BYTES])
            stamp = wire.timestamp(flow.video, start)
            length ^= len(payloads[-1])
            stamps ^= stamp
        port = wire.ROW_PARITY_PORT if is_row else wire.COLUMN_PARITY_PORT
        rtp = RTP_HEADER.pack(wire.RTP_PARITY, self._sent[port] & 0xFFFF, stamp, flow.ssrc)
        self._sent[port] += 1
        types = _EXTENDED | (wire.RTP_MPEG_TS & 0x7F) * (len(group) % 2)
        shape = _IS_ROW * is_row, group.step, len(group)
        header = _HEADER.pack(group.start & 0xFFFF, length, types, stamps, *shape)
        return rtp + header + _xor(payloads), port


def ssrc_of(datagram: bytes) -> int | None:
    """None unless it is a parity packet."""
    if len(datagram) != _PAYLOAD_AT + CHUNK_BYTES:
        return None
    kind, _sequence, _stamp, ssrc = RTP_HEADER.unpack_from(datagram)
    return ssrc if kind == wire.RTP_PARITY else None


class ParityDecoder:
    """For one stream. It works on its own copy of what that stream brought, not on the cache."""

    def __init__(self, fec: Fec, flow: Flow) -> None:
        self.payloads: dict[int, bytes] = {}  # by chunk
        self._fec, self._flow = fec, flow
        self._groups: dict[range, tuple[int, bytes]] = {}  # the XOR of lengths, and of payloads
        self._heard_until = 0  # no more parity will come for matrices that end by this chunk

    def add(self, datagram: bytes) -> None:
        sequence, length, _, _, _, step, count = _HEADER.unpack_from(datagram, RTP_HEADER.size)
        if not (step and count):
            return
        first = wire.chunk_near(sequence, self._flow.next_chunk)
        group = range(first, first + step * count, step)
        if step > 1 or len(self._flow.chunks) < self._fec.size:
            self._heard_until = max(self._heard_until, group[-1] + 1)
        self._groups[group] = length, datagram[_PAYLOAD_AT:]

    def rebuild(self) -> Iterator[tuple[int, bytes]]:
        """Lost chunks and their payloads. One mended in a row may complete a column, and so on."""
        progress = True
        while progress:
            progress = False
            for group in list(self._groups):
                lost = [chunk for chunk in group if chunk not in self.payloads]
                if len(lost) > 1:
                    continue
                length, parity = self._groups.pop(group)
                if lost and (payload := self._solve(group, lost[0], length, parity)):
                    self.payloads[lost[0]] = payload
                    progress = True
                    yield lost[0], payload

    def settled_until(self, overdue: float) -> int:
        """The end of the last matrix whose parity has all come, or was due by that video time."""
        stream = self._flow.chunks
        chunk = max(self._heard_until, self._flow.chunks_due(overdue))
        return chunk if chunk >= stream.stop else chunk - (chunk - stream.start) % self._fec.size

    def forget(self, overdue: float) -> None:
        """Drop what no parity sent after that video time can help with."""
        oldest = self._flow.chunks_due(overdue) - 2 * self._fec.size
        self.payloads = {chunk: each for chunk, each in self.payloads.items() if chunk >= oldest}
        self._groups = {group: each for group, each in self._groups.items() if group[0] >= oldest}

    def _solve(self, group: range, lost: int, length: int, parity: bytes) -> bytes | None:
        """None if the lengths show that the sender cut the stream elsewhere than the receiver."""
        others = [self.payloads[chunk] for chunk in group if chunk != lost]
        for payload in others:
            length ^= len(payload)
        start, end = self._flow.ts_packets(lost, lost + 1)
        if length != (end - start) * TS_PACKET_BYTES:
            return None
        return _xor([parity, *others])[:length]
