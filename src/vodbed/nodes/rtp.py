"""Sends ranges of a video as RTP packets."""

import errno
import socket
from contextlib import suppress

from vodbed import wire
from vodbed.catalogue import CELL_BYTES, Video
from vodbed.nodes.sockets import Address, Piece, send
from vodbed.wire import CHUNK_BYTES, CHUNK_CELLS, RTP_MPEG_TS

_UDP_SEGMENT = 103
_MOST_SEGMENTS = 48  # what fits in one 64 kB send


class RtpSocket:
    """Hands the kernel many packets at a time (segmentation offload), where it can take them."""

    def __init__(self, sock: socket.socket) -> None:
        self.socket = sock
        self._segments = 1
        with suppress(OSError):
            self.socket.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, wire.PACKET_BYTES)
            self._segments = _MOST_SEGMENTS

    def send(
        self, ssrc: int, video: Video, data: memoryview, first_cell: int, end_cell: int, to: Address
    ) -> None:
        cell = first_cell
        while cell < end_cell:
            chunk, into = divmod(cell, CHUNK_CELLS)
            # Only the last packet of a send may be short, so a part chunk goes alone.
            stop = min((chunk + (1 if into else self._segments)) * CHUNK_CELLS, end_cell)
            try:
                send(self.socket, _packets(ssrc, video, data, cell, stop), to)
                cell = stop
            except OSError as error:
                # Older kernels segment only for interfaces that compute checksums.
                if error.errno not in (errno.EIO, errno.EINVAL) or self._segments == 1:
                    raise
                self.socket.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, 0)
                self._segments = 1


def _packets(
    ssrc: int, video: Video, data: memoryview, first_cell: int, end_cell: int
) -> list[Piece]:
    header, stamp = wire.RTP_HEADER.pack, wire.timestamp
    body = data[first_cell * CELL_BYTES : end_cell * CELL_BYTES]
    pieces: list[Piece] = []
    cell = first_cell
    for at in range(0, len(body), CHUNK_BYTES):
        pieces += (
            header(RTP_MPEG_TS, cell // CHUNK_CELLS & 0xFFFF, stamp(video, cell), ssrc),
            body[at : at + CHUNK_BYTES],
        )
        cell += CHUNK_CELLS
    return pieces
