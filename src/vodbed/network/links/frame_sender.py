"""Sends frames out of any interface, many to a system call."""

from __future__ import annotations

import errno
import fcntl
import socket
import struct

from vodbed.system.sockets import BatchSender

_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_ADDRESS = struct.Struct("=HHi12x")  # struct sockaddr_ll: family, protocol, interface


class FrameSender:
    """One socket serves all interfaces, since closing a packet socket takes milliseconds."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
        self._sender = BatchSender(self._socket)

    def send(self, interface: int, frames: list[bytes]) -> int:
        """Return how many of the frames went out."""
        errors = self._sender.send(frames, _ADDRESS.pack(socket.AF_PACKET, 0, interface))
        return len(frames) - len(errors)

    def is_running(self, name: str) -> bool:
        """Whether the interface is up and has a carrier."""
        try:
            reply = fcntl.ioctl(self._socket, _SIOCGIFFLAGS, struct.pack("40s", name.encode()))
        except OSError as error:
            if error.errno == errno.ENODEV:
                return False
            raise
        return bool(struct.unpack_from("H", reply, 16)[0] & _IFF_RUNNING)
