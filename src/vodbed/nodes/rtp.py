"""Sends ranges of a video as RTP packets, many to a system call.

The quickest way is segmentation offload: the kernel cuts one long send into packets. Linux 6.1
refuses that on an interface that does not compute checksums, as ours do not, and sendmmsg then
takes over. Offload is asked for with each send and never set on the socket: there it would also
apply to whatever else the socket sends, such as NACKs, and have those refused too.
"""

import errno
import socket
import struct

from vodbed.domain import wire
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.domain.wire import CHUNK_BYTES, CHUNK_TS_PACKETS, RTP_MPEG_TS
from vodbed.system.batches import BatchSender
from vodbed.system.sockets import Address, Piece, send

_UDP_SEGMENT = 103
_SEGMENTED = [(socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("H", wire.PACKET_BYTES))]
_MOST_SEGMENTS = 48  # what fits in one 64 kB send


class RtpSocket:
    def __init__(self, sock: socket.socket) -> None:
        self.socket = sock
        self._batches: BatchSender | None = None  # once offload has been refused
        try:
            # A kernel that has never heard of offload would send one huge packet, without an error.
            sock.getsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT)
        except OSError:
            self._batches = BatchSender(sock)

    def send(
        self, ssrc: int, video: Video, first_ts_packet: int, payloads: list[memoryview], to: Address
    ) -> None:
        """A packet for each payload. Only the first and the last may be part of a chunk."""
        chunk, into = divmod(first_ts_packet, CHUNK_TS_PACKETS)
        header = wire.RTP_HEADER.pack
        if into or len(payloads) == 1:  # only the last packet of a send may be short
            stamp = wire.timestamp(video, first_ts_packet)
            send(self.socket, [header(RTP_MPEG_TS, chunk & 0xFFFF, stamp, ssrc), payloads[0]], to)
            chunk, payloads = chunk + 1, payloads[1:]
        if not payloads:
            return
        stamps = wire.timestamps(video, range(chunk, chunk + len(payloads)))
        pieces: list[Piece] = [b""] * (2 * len(payloads))
        pieces[::2] = [
            header(RTP_MPEG_TS, number & 0xFFFF, stamp, ssrc)
            for number, stamp in enumerate(stamps, chunk)
        ]
        pieces[1::2] = payloads
        for at in range(0, len(pieces), 2 * _MOST_SEGMENTS):
            self._send(pieces[at : at + 2 * _MOST_SEGMENTS], to)

    def _send(self, pieces: list[Piece], to: Address) -> None:
        """`pieces` holds each packet's header and then its payload."""
        if len(pieces) == 2:
            send(self.socket, pieces, to)
        elif self._batches:
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            self._batches.send_udp(list(map(b"".join, pairs)), to)
        else:
            try:
                send(self.socket, pieces, to, _SEGMENTED)
            except OSError as error:
                if error.errno not in (errno.EIO, errno.EINVAL):
                    raise
                self._batches = BatchSender(self.socket)
                self._send(pieces, to)


def payloads_of(data: memoryview, first_ts_packet: int, end_ts_packet: int) -> list[memoryview]:
    """Those TS packets of `data`, cut where its chunks end."""
    if first_ts_packet >= end_ts_packet:
        return []
    start, data = first_ts_packet * TS_PACKET_BYTES, data[: end_ts_packet * TS_PACKET_BYTES]
    if len(data) - start <= CHUNK_BYTES - start % CHUNK_BYTES:
        return [data[start:]]
    starts = range(start - start % CHUNK_BYTES, len(data), CHUNK_BYTES)
    payloads = [data[at : at + CHUNK_BYTES] for at in starts]
    payloads[0] = payloads[0][start % CHUNK_BYTES :]
    return payloads
