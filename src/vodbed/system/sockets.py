"""UDP sockets that never block, and the buffers of any socket."""

import ctypes
import errno
import os
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress

from vodbed.domain import wire

Address = tuple[str, int]
Piece = bytes | memoryview

_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_SOL_PACKET, _PACKET_STATISTICS = 263, 6
_BUFFER_BYTES = 16 << 20
_MOST_AT_ONCE = 2000  # so that a flood cannot keep a node from its other work
# A full queue or a link that is down loses the packet, as any network may. Captures show it.
LOST = (errno.EAGAIN, errno.ENOBUFS, errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH)
_KERNEL_BYTES_A_PACKET = 4096
_libc = ctypes.CDLL(None, use_errno=True)


def enlarge(sock: socket.socket) -> None:
    """Ask for large buffers. Only the real root may pass the machine's limit."""
    options = (socket.SO_RCVBUF, _SO_RCVBUFFORCE, socket.SO_SNDBUF, _SO_SNDBUFFORCE)
    for option in options:
        with suppress(PermissionError):
            sock.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)


def set_slow_option(sock: socket.socket, level: int, option: int, value: bytes) -> None:
    """For one that the kernel waits over. Python's own setsockopt would hold up other threads."""
    if _libc.setsockopt(sock.fileno(), level, option, value, len(value)):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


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
        if error.errno not in LOST:
            raise


def datagrams(sock: socket.socket) -> Iterator[tuple[bytes, str]]:
    """What is waiting, with each sender's address."""
    for _ in range(_MOST_AT_ONCE):
        try:
            data, (address, _port) = sock.recvfrom(2048)
        except BlockingIOError:
            return
        yield data, address


def room(sock: socket.socket) -> int:
    """How many packets its receive buffer is sure to hold."""
    return sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _KERNEL_BYTES_A_PACKET
