"""Sends and receives many datagrams in one system call: Python has no sendmmsg or recvmmsg."""

import ctypes
import errno
import os
import socket
import struct
from array import array
from collections.abc import Sequence
from itertools import accumulate

from vodbed.system.sockets import LOST, Address

_BATCH, _MESSAGE_BYTES = 64, 2048
_DONT_WAIT, _TRUE_SIZE = int(socket.MSG_DONTWAIT), int(socket.MSG_TRUNC)
_ADDRESS_BYTES = 20  # of a link-layer address; an IPv4 one is padded to it
_IPV4_ADDRESS = struct.Struct("=H2s4s12x")  # struct sockaddr_in: family, port, host
_VECTOR = struct.Struct("PN")  # struct iovec
_MESSAGE = struct.Struct("PIPNPNi0PI0P")  # struct mmsghdr, whose last field is the size received
_SIZE_AT = struct.calcsize("PIPNPNi0P")
_libc = ctypes.CDLL(None, use_errno=True)


class BatchSender:
    """For messages of up to 2,048 bytes."""

    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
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
            sent = _libc.sendmmsg(self._socket.fileno(), self._first_header, count, _DONT_WAIT)
            if sent < 0:
                errors[done] = ctypes.get_errno()
            done += max(sent, 1)
        return errors

    def send_udp(self, messages: Sequence[bytes], address: Address) -> None:
        host, port = address
        packed = _IPV4_ADDRESS.pack(socket.AF_INET, port.to_bytes(2), socket.inet_aton(host))
        for error in self.send(messages, [packed] * len(messages)).values():
            if error not in LOST:
                raise OSError(error, os.strerror(error))


class BatchReceiver:
    """Puts the datagrams' headers end to end in one buffer, and their payloads in another."""

    def __init__(self, header_bytes: int, payload_bytes: int, most: int) -> None:
        self.headers = memoryview(bytearray(most * header_bytes))
        self.payloads = memoryview(bytearray(most * payload_bytes))
        self._most = most
        self._vectors = bytearray()
        for index in range(most):
            for buffer, size in ((self.headers, header_bytes), (self.payloads, payload_bytes)):
                self._vectors += _VECTOR.pack(_pointer(buffer) + index * size, size)
        self._messages = bytearray().join(
            _MESSAGE.pack(0, 0, _pointer(self._vectors) + 2 * index * _VECTOR.size, 2, 0, 0, 0, 0)
            for index in range(most)
        )
        self._sizes = memoryview(self._messages).cast("I")[_SIZE_AT // 4 :: _MESSAGE.size // 4]
        self._first_message = ctypes.c_void_p(_pointer(self._messages))

    def receive(self, sock: socket.socket) -> list[int]:
        """The whole size of each, even if it did not fit. They stay until the next call."""
        flags = _DONT_WAIT | _TRUE_SIZE
        count = _libc.recvmmsg(sock.fileno(), self._first_message, self._most, flags, None)
        if count < 0 and (error := ctypes.get_errno()) not in (errno.EAGAIN, errno.EINTR):
            raise OSError(error, os.strerror(error))
        return self._sizes[: max(count, 0)].tolist()


def _pointer(buffer: bytearray | memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
