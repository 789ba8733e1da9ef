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
        self,
        ssrc: int,
        video: Video,
        data: memoryview,
        first_ts_packet: int,
        end_ts_packet: int,
        to: Address,
    ) -> None:
        ts_packet = first_ts_packet
        while ts_packet < end_ts_packet:
            chunk, into = divmod(ts_packet, CHUNK_TS_PACKETS)
            # Only the last packet of a send may be short, so a part chunk goes alone.
            stop = min((chunk + (1 if into else _MOST_SEGMENTS)) * CHUNK_TS_PACKETS, end_ts_packet)
            self._send(_packets(ssrc, video, data, ts_packet, stop), to)
            ts_packet = stop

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


def _packets(
    ssrc: int, video: Video, data: memoryview, first_ts_packet: int, end_ts_packet: int
) -> list[Piece]:
    body = data[first_ts_packet * TS_PACKET_BYTES : end_ts_packet * TS_PACKET_BYTES]
    stamps = wire.timestamps(video, range(first_ts_packet, end_ts_packet, CHUNK_TS_PACKETS))
    header, chunk, at = wire.RTP_HEADER.pack, first_ts_packet // CHUNK_TS_PACKETS, 0
    pieces: list[Piece] = []
    for stamp in stamps:
        pieces += header(RTP_MPEG_TS, chunk & 0xFFFF, stamp, ssrc), body[at : at + CHUNK_BYTES]
        chunk += 1
        at += CHUNK_BYTES
    return pieces
