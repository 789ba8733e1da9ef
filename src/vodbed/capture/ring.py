"""A scapy listening socket with a kernel packet ring under it, read many packets at a time."""

import ctypes
import fcntl
import math
import mmap
import socket
import struct
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scapy.arch.linux import L2ListenSocket
from scapy.interfaces import InterfaceProvider, NetworkInterface

from vodbed.system.sockets import set_slow_option, take_drops

# From linux/if_packet.h and linux/filter.h.
_SOL_PACKET, _PACKET_RX_RING, _PACKET_VERSION = 263, 5, 10
_TPACKET_V2, _SO_ATTACH_FILTER, _BPF_RETURN = 1, 26, 6
_STATUS, _LENGTH, _CAPTURED, _SECONDS, _NANOSECONDS = 0, 1, 2, 4, 5  # words of tpacket2_hdr
_FRAME_AT = 66  # where an Ethernet frame starts in its slot
_BLOCK_BYTES = 1 << 16
_RECORD_HEADER = 16
_SELECTABLE = 1024  # select() takes no descriptor from this one on


class Ring:
    def __init__(self, interface: str, snap_bytes: int, slots: int) -> None:
        """Listens in the calling thread's network namespace."""
        self._socket = sock = _listen(interface)
        self._snap = snap_bytes
        slot_bytes = 1 << (_FRAME_AT + snap_bytes).bit_length()
        blocks = -(-slots * slot_bytes // _BLOCK_BYTES)
        slots = blocks * _BLOCK_BYTES // slot_bytes
        _keep_first_bytes(sock, snap_bytes)
        sock.setsockopt(_SOL_PACKET, _PACKET_VERSION, _TPACKET_V2)
        layout = struct.pack("IIII", _BLOCK_BYTES, blocks, slot_bytes, slots)
        set_slow_option(sock, _SOL_PACKET, _PACKET_RX_RING, layout)
        self._shape = slots, slot_bytes
        self._next = 0

    @cached_property
    def _bytes(self) -> NDArray[np.uint8]:
        """Mapped at the first read, since a mapping takes one of the low descriptors."""
        memory = mmap.mmap(self._socket.fileno(), math.prod(self._shape))
        return np.frombuffer(memory, np.uint8).reshape(self._shape)

    @cached_property
    def _words(self) -> NDArray[np.uint32]:
        return self._bytes.view(np.uint32)

    def dropped(self) -> int:
        """Packets that found the ring full since the last call."""
        return take_drops(self._socket)

    def read(self) -> tuple[int, bytes]:
        """Some of the waiting packets: their number, and their pcap records in native order."""
        first = self._next
        if not self._words[first, _STATUS] & 1:
            return 0, b""
        # Each look at a slot misses the processor's cache, so look no further than need be.
        span = 32
        while span < 1024 and self._words[min(first + span, len(self._words) - 1), _STATUS] & 1:
            span *= 2
        filled = self._words[first : first + span, _STATUS] & 1
        count = len(filled) if filled.all() else int(filled.argmin())
        words = self._words[first : first + count]
        records = np.empty((count, _RECORD_HEADER + self._snap), np.uint8)
        headers = words[:, [_SECONDS, _NANOSECONDS, _CAPTURED, _LENGTH]]
        headers[:, 1] //= 1000
        records[:, :_RECORD_HEADER] = np.ascontiguousarray(headers).view(np.uint8)
        records[:, _RECORD_HEADER:] = self._bytes[first : first + count, _FRAME_AT:][
            :, : self._snap
        ]
        words[:, _STATUS] = 0
        self._next = (first + count) % len(self._words)
        sizes = headers[:, 2]
        if (sizes < self._snap).any():
            records = records[np.arange(records.shape[1]) < (sizes + _RECORD_HEADER)[:, None]]
        return count, records.tobytes()


def _listen(interface: str) -> socket.socket:
    """scapy calls select() as it opens a socket, so the low descriptors must not run out."""
    names = {"name": interface, "network_name": interface}
    with L2ListenSocket(NetworkInterface(InterfaceProvider(), names), promisc=False) as listener:
        descriptor = listener.ins.fileno()
        least = _SELECTABLE if descriptor > _SELECTABLE // 2 else 0
        return socket.socket(fileno=fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, least))


def _keep_first_bytes(sock: socket.socket, count: int) -> None:
    program = ctypes.create_string_buffer(struct.pack("HBBI", _BPF_RETURN, 0, 0, count))
    description = struct.pack("HP", 1, ctypes.addressof(program))
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, description)
