"""Sends frames out of any interface, many to a system call."""

import errno
import fcntl
import socket
import struct
from collections.abc import Sequence

from vodbed.system.batches import BatchSender

_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_ADDRESS = struct.Struct("=HHi12x")  # struct sockaddr_ll: family, protocol, interface


def address_of(interface: int) -> bytes:
    return _ADDRESS.pack(socket.AF_PACKET, 0, interface)


class FrameSender:
    """One socket serves all interfaces, since closing a packet socket takes milliseconds."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
        self._sender = BatchSender(self._socket)

    def send(self, frames: Sequence[bytes], addresses: Sequence[bytes]) -> list[int]:
        """Each frame to its interface's address. Returns the places of those that did not go."""
        return list(self._sender.send(frames, addresses))

    def is_running(self, name: str) -> bool:
        """Whether the interface is up and has a carrier."""
        try:
            reply = fcntl.ioctl(self._socket, _SIOCGIFFLAGS, struct.pack("40s", name.encode()))
        except OSError as error:
            if error.errno == errno.ENODEV:
                return False
            raise
        return bool(struct.unpack_from("H", reply, 16)[0] & _IFF_RUNNING)
