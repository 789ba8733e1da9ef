"""Sends frames out of any interface, many to a system call."""

from __future__ import annotations

import ctypes
import errno
import fcntl
import socket
import struct

BATCH = 64
_SLOT_BYTES = 2048
_DONT_WAIT = int(socket.MSG_DONTWAIT)
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_ADDRESS = struct.Struct("=HHi12x")  # struct sockaddr_ll: family, protocol, interface
_VECTOR = struct.Struct("PN")  # struct iovec
_MESSAGE = struct.Struct("PIPNPNi0PI0P")  # struct mmsghdr


class Outlet:
    """One socket serves all interfaces, since closing a packet socket takes milliseconds."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
        self._sendmmsg = ctypes.CDLL(None, use_errno=True).sendmmsg
        self._address = bytearray(_ADDRESS.size)
        self._frames = bytearray(BATCH * _SLOT_BYTES)
        self._vectors = bytearray().join(
            _VECTOR.pack(_pointer(self._frames) + index * _SLOT_BYTES, 0) for index in range(BATCH)
        )
        self._sizes = memoryview(self._vectors).cast("L")[1::2]
        address, vectors = _pointer(self._address), _pointer(self._vectors)
        self._messages = bytearray().join(
            _MESSAGE.pack(address, _ADDRESS.size, vectors + index * _VECTOR.size, 1, 0, 0, 0, 0)
            for index in range(BATCH)
        )
        self._first_message = ctypes.c_void_p(_pointer(self._messages))
        self._buffer = memoryview(self._frames)

    def send(self, interface: int, frames: list[bytes]) -> int:
        """Return how many of the frames went out."""
        _ADDRESS.pack_into(self._address, 0, socket.AF_PACKET, 0, interface)
        buffer, sizes, descriptor = self._buffer, self._sizes, self._socket.fileno()
        done = failed = 0
        while batch := frames[done : done + BATCH]:
            for index, frame in enumerate(batch):
                sizes[index] = size = len(frame)
                buffer[index * _SLOT_BYTES : index * _SLOT_BYTES + size] = frame
            sent = self._sendmmsg(descriptor, self._first_message, len(batch), _DONT_WAIT)
            if sent < 0:
                failed += 1
            done += max(sent, 1)
        return len(frames) - failed

    def is_running(self, name: str) -> bool:
        """Whether the interface is up and has a carrier."""
        try:
            reply = fcntl.ioctl(self._socket, _SIOCGIFFLAGS, struct.pack("40s", name.encode()))
        except OSError as error:
            if error.errno == errno.ENODEV:
                return False
            raise
        return bool(struct.unpack_from("H", reply, 16)[0] & _IFF_RUNNING)


def _pointer(buffer: bytearray) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
