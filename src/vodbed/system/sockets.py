"""UDP sockets that never block, and the buffers and batched sends of any socket."""

import ctypes
import errno
import os
import socket
import struct
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate

from vodbed.domain import wire

Address = tuple[str, int]
Piece = bytes | memoryview

_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_SOL_PACKET, _PACKET_STATISTICS = 263, 6
_BUFFER_BYTES = 16 << 20
_MOST_AT_ONCE = 2000  # so that a flood cannot keep a node from its other work
# A full queue or a link that is down loses the packet, as any network may. Captures show it.
_LOST = (errno.EAGAIN, errno.ENOBUFS, errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH)
_BATCH, _MESSAGE_BYTES = 64, 2048
_DONT_WAIT = int(socket.MSG_DONTWAIT)
_ADDRESS_BYTES = 20  # of a link-layer address; an IPv4 one is padded to it
_IPV4_ADDRESS = struct.Struct("=H2s4s12x")  # struct sockaddr_in: family, port, host
_VECTOR = struct.Struct("PN")  # struct iovec
_MESSAGE = struct.Struct("PIPNPNi0PI0P")  # struct mmsghdr


def enlarge(sock: socket.socket) -> None:
    """Ask for large buffers. Only the real root may pass the machine's limit."""
    options = (socket.SO_RCVBUF, _SO_RCVBUFFORCE, socket.SO_SNDBUF, _SO_SNDBUFFORCE)
    for option in options:
        with suppress(PermissionError):
            sock.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)


def take_drops(packet_socket: socket.socket) -> int:
    """How many frames found its buffer full since the last call."""
    return struct.unpack("II", packet_socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))[1]


def open_udp(port: int) -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setblocking(False)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, wire.MULTICAST_TTL)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
    enlarge(sock)
    sock.bind(("", port))
    return sock


def send(
    sock: socket.socket,
    pieces: Sequence[Piece],
    address: Address,
    ancillary: Sequence[tuple[int, int, bytes]] = (),
) -> None:
    try:
        sock.sendmsg(pieces, ancillary, 0, address)
    except OSError as error:
        if error.errno not in _LOST:
            raise


def datagrams(sock: socket.socket) -> Iterator[tuple[bytes, str]]:
    """What is waiting, with each sender's address."""
    for _ in range(_MOST_AT_ONCE):
        try:
            data, (address, _port) = sock.recvfrom(2048)
        except BlockingIOError:
            return
        yield data, address


class BatchSender:
    """Sends many messages, of up to 2,048 bytes each, in one system call (sendmmsg)."""

    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
        self._sendmmsg = ctypes.CDLL(None, use_errno=True).sendmmsg
        self._addresses = memoryview(bytearray(_BATCH * _ADDRESS_BYTES))
        self._data = memoryview(bytearray(_BATCH * _MESSAGE_BYTES))
        self._data_at = _pointer(self._data)
        vectors = memoryview(bytearray(_BATCH * _VECTOR.size))
        self._starts, self._sizes = vectors.cast("L")[::2], vectors.cast("L")[1::2]
        self._headers = bytearray()
        for index in range(_BATCH):
            address = _pointer(self._addresses) + index * _ADDRESS_BYTES
            vector = _pointer(vectors) + index * _VECTOR.size
            self._headers += _MESSAGE.pack(address, _ADDRESS_BYTES, vector, 1, 0, 0, 0, 0)
        self._first_header = ctypes.c_void_p(_pointer(self._headers))

    def send(self, messages: Sequence[bytes], addresses: Sequence[bytes]) -> dict[int, int]:
        """Each address is a struct sockaddr. Returns the errno of each message that did not go."""
        done, errors = 0, {}
        while batch := messages[done : done + _BATCH]:
            count, data, sizes = len(batch), b"".join(batch), array("L", map(len, batch))
            self._data[: len(data)] = data
            self._addresses[: count * _ADDRESS_BYTES] = b"".join(addresses[done : done + count])
            self._sizes[:count] = sizes
            self._starts[:count] = array("L", accumulate(sizes[:-1], initial=self._data_at))
            sent = self._sendmmsg(self._socket.fileno(), self._first_header, count, _DONT_WAIT)
            if sent < 0:
                errors[done] = ctypes.get_errno()
            done += max(sent, 1)
        return errors

    def send_udp(self, messages: Sequence[bytes], address: Address) -> None:
        host, port = address
        packed = _IPV4_ADDRESS.pack(socket.AF_INET, port.to_bytes(2), socket.inet_aton(host))
        for error in self.send(messages, [packed] * len(messages)).values():
            if error not in _LOST:
                raise OSError(error, os.strerror(error))


def _pointer(buffer: bytearray | memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
