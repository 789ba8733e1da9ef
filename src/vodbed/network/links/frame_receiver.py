"""Receives the frames of many interfaces through one kernel ring.

The kernel stamps each frame as it arrives, so time spent waiting to be read adds no delay.
Layouts are those of TPACKET_V2 in <linux/if_packet.h>.
"""

from __future__ import annotations

import ctypes
import mmap
import socket
import struct
import time
from collections import defaultdict
from collections.abc import Iterable

from vodbed.system.sockets import take_drops

_SOL_PACKET = 263
_RX_RING, _VERSION, _IGNORE_OUTGOING = 5, 10, 23
_SO_ATTACH_FILTER = 26
_TPACKET_V2 = 1
_EVERY_PROTOCOL = 3
_CHECKSUM_PENDING, _VLAN_TAGGED = 1 << 3, 1 << 4
_VLAN, _VLAN_ID = 0x8100, 0xFFF
_SLOT_BYTES = 2048
_BLOCK_BYTES = 1 << 16
# status, length, stored length, offset, seconds, nanoseconds, VLAN tag and type, interface
_HEADER = struct.Struct("=IIIH2xIIHH8xi")

_RUN_NS = 100_000  # well within the relay's tick

# Frames that came one after another by one port: that port, the monotonic time of the first, and
# the frames. A port is an interface's index or, on the trunk, a tag with a minus sign.
Run = tuple[int, float, list[bytes]]


class FrameReceiver:
    def __init__(self, interfaces: Iterable[int], slots: int, trunk: int = 0) -> None:
        self._trunk = trunk
        blocks = -(-slots * _SLOT_BYTES // _BLOCK_BYTES)
        self._size = blocks * _BLOCK_BYTES
        self._socket = socket.socket(
            socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_EVERY_PROTOCOL)
        )
        program = _only_from(interfaces)
        code = ctypes.create_string_buffer(b"".join(program))
        reference = struct.pack("HP", len(program), ctypes.addressof(code))
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)
        self._socket.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
        self._socket.setsockopt(_SOL_PACKET, _VERSION, _TPACKET_V2)
        shape = struct.pack("4I", _BLOCK_BYTES, blocks, _SLOT_BYTES, self._size // _SLOT_BYTES)
        self._socket.setsockopt(_SOL_PACKET, _RX_RING, shape)
        self._ring = mmap.mmap(self._socket.fileno(), self._size)
        self._words = memoryview(self._ring).cast("I")
        self._next = 0
        self._clock_offset = time.time() - time.monotonic()

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self, most: int) -> list[Run]:
        """An empty run stands for a frame that left segmenting or checksums to the hardware."""
        ring, words, unpack, at = self._ring, self._words, _HEADER.unpack_from, self._next
        runs: list[Run] = []
        if not words[at >> 2]:
            return runs
        offset, trunk, ring_bytes = self._wall_clock_offset(), self._trunk, self._size
        frames: list[bytes] = []
        last_port = last_second = run_ends = 0
        for _ in range(most):
            if not words[at >> 2]:  # first, since the kernel fills in the status last
                break
            status, size, stored, start, second, nanos, tag, tag_type, port = unpack(ring, at)
            frame = ring[at + start : at + start + stored]
            words[at >> 2] = 0
            at = (at + _SLOT_BYTES) % ring_bytes
            if port == trunk:
                port = -(tag & _VLAN_ID)
            elif status & _VLAN_TAGGED:  # the kernel takes a frame's first tag out of it
                frame = with_tag(frame, tag, tag_type)
            if stored < size or status & _CHECKSUM_PENDING:
                runs.append((port, 0.0, []))
                last_port = 0
            elif port == last_port and nanos < run_ends and second == last_second:
                frames.append(frame)
            else:
                frames, last_port, last_second, run_ends = [frame], port, second, nanos + _RUN_NS
                runs.append((port, second - offset + nanos * 1e-9, frames))
        self._next = at
        return runs

    @property
    def has_more(self) -> bool:
        return bool(self._words[self._next >> 2])

    def take_drops(self) -> int:
        """How many frames found the ring full since the last call."""
        return take_drops(self._socket)

    def _wall_clock_offset(self) -> float:
        """Stamps are wall-clock time, which jumps when the machine's clock is set."""
        before, wall, after = time.monotonic(), time.time(), time.monotonic()
        if after - before < 50e-6 and abs(wall - before - self._clock_offset) > 100e-6:
            self._clock_offset = wall - before
        return self._clock_offset


def with_tag(frame: bytes, tag: int, kind: int = _VLAN) -> bytes:
    return frame[:12] + struct.pack("!HH", kind, tag) + frame[12:]


def _only_from(interfaces: Iterable[int]) -> list[bytes]:
    """A classic BPF program that looks the interface up in a bitmap, a word at a time."""
    words: defaultdict[int, int] = defaultdict(int)
    for index in interfaces:
        words[index >> 5] |= 1 << (index & 31)
    load_interface, accept, reject = (0x20, 0, 0, 0xFFFFF008), (6, 0, 0, 1 << 20), (6, 0, 0, 0)
    program = [
        load_interface,
        (0x54, 0, 0, 31),  # A &= 31
        (0x07, 0, 0, 0),  # X = A
        (0x00, 0, 0, 1),  # A = 1
        (0x6C, 0, 0, 0),  # A <<= X
        (0x07, 0, 0, 0),  # X = A, the interface's bit
        load_interface,
        (0x74, 0, 0, 5),  # A >>= 5, its word
    ]
    for word, bits in words.items():
        program += [
            (0x15, 0, 4, word),  # if A != word, go to the next
            (0x87, 0, 0, 0),  # A = X
            (0x45, 0, 1, bits),  # if A & bits
            accept,
            reject,
        ]
    return [struct.pack("HBBI", *step) for step in (*program, reject)]
