"""The pcapng container: sections of either byte order, each with its own interfaces."""

import struct
from collections.abc import Iterator

import numpy as np

from vodbed.capture.frames import Frames, follow_chain
from vodbed.capture.source import Offsets, Source, Unreadable, gather

MAGIC = b"\x0a\x0d\x0d\x0a"
BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
SECTION, INTERFACE, OLD_PACKET, SIMPLE_PACKET, PACKET = 0x0A0D0D0A, 1, 2, 3, 6
SMALLEST_BLOCK = {SECTION: 28, INTERFACE: 20, OLD_PACKET: 32, SIMPLE_PACKET: 16, PACKET: 32}
MAX_BLOCK_BYTES = 1 << 24
END_OF_OPTIONS, TIME_RESOLUTION, TIME_OFFSET = 0, 9, 14

_INTERFACE = np.dtype([("link_type", "u2"), ("snap", "i8"), ("ticks", "f8"), ("offset", "f8")])


def pcapng_frames(source: Source) -> Iterator[Frames]:
    reader = _Reader(source)
    while True:
        frames, position = reader.read_window()
        yield frames
        if reader.damage:
            raise reader.damage
        if not source.slide(position):
            return


class _Reader:
    def __init__(self, source: Source) -> None:
        self.damage: Unreadable | None = None
        self._source = source
        self._order = "<"
        self._interfaces: list[tuple[int, int, float, float]] = []  # of all sections so far
        self._first_interface = 0  # of the current section
        # From which offset of the window on: big-endian?, first interface, end of interfaces.
        self._changes: list[tuple[int, bool, int, int]] = []

    def read_window(self) -> tuple[Frames, int]:
        self._changes = []
        self._note_change(0)
        blocks, position = follow_chain(0, *self._guess_packets(), self._step)
        return self._frames(blocks), position

    def _note_change(self, offset: int) -> None:
        state = (self._order == ">", self._first_interface, len(self._interfaces))
        self._changes.append((offset, *state))

    def _guess_packets(self) -> tuple[Offsets, Offsets]:
        size = self._source.size
        words = self._source.data[: size // 4 * 4 + 4].view("<u4")
        swapped = PACKET << 24
        at = np.flatnonzero((words[:-1] == PACKET) | (words[:-1] == swapped))
        length = np.where(words[at] == swapped, words[at + 1].byteswap(), words[at + 1])
        ends = at * 4 + length
        fits = (length >= SMALLEST_BLOCK[PACKET]) & (length % 4 == 0) & (ends <= size)
        at, ends = at[fits], ends[fits]
        closed = words[ends // 4 - 1] == words[at + 1]
        return at[closed] * 4, ends[closed]

    def _step(self, block: int) -> int | None:
        source = self._source
        view = source.data.data
        if block + 12 > source.size:
            return None
        order = self._order
        if view[block : block + 4] == MAGIC:
            order = BYTE_ORDERS.get(bytes(view[block + 8 : block + 12]), order)
        kind, length = struct.unpack_from(f"{order}II", view, block)
        end = block + length
        if length % 4 or not SMALLEST_BLOCK.get(kind, 12) <= length <= MAX_BLOCK_BYTES:
            self.damage = source.damaged(block, f"a block claims {length:,} bytes")
            return None
        if end > source.size:
            return None
        if view[end - 4 : end] != view[block + 4 : block + 8]:
            self.damage = source.damaged(block, "a block's two lengths differ")
            return None
        if kind == SECTION:
            self._order, self._first_interface = order, len(self._interfaces)
            self._note_change(block)
        elif kind == INTERFACE:
            self._interfaces.append(_interface(bytes(view[block + 8 : end - 4]), order))
            self._note_change(block)
        return end

    def _frames(self, blocks: Offsets) -> Frames:
        changes = np.array(self._changes, np.int64)
        big, first, limit = changes[np.searchsorted(changes[:, 0], blocks, "right") - 1, 1:].T
        words = gather(self._source.data, blocks, "V28").view("<u4").reshape(-1, 7)
        if big.any():
            words = np.where(big[:, None], words.byteswap(), words)
        kind, size, number, high, low, captured, length = words.T.astype(np.int64)

        simple, old = kind == SIMPLE_PACKET, kind == OLD_PACKET
        length[simple] = number[simple]
        number[simple] = 0
        number[old] = np.where(big[old], number[old] >> 16, number[old] & 0xFFFF)
        is_packet = simple | old | (kind == PACKET)
        wrong = is_packet & ((first + number >= limit) | (~simple & (captured > size - 32)))
        if wrong.any():
            bad = int(wrong.argmax())
            self.damage = self._source.damaged(
                int(blocks[bad]), "a packet has an unknown interface or overruns its block"
            )
            is_packet[bad:] = False

        keep = np.flatnonzero(is_packet)
        simple, length = simple[keep], length[keep]
        interface = np.array(self._interfaces, _INTERFACE).take((first + number)[keep])
        room = np.minimum(size[keep] - SMALLEST_BLOCK[SIMPLE_PACKET], interface["snap"])
        start = blocks[keep] + np.where(simple, 12, 28)
        time = (high[keep] * 2.0**32 + low[keep]) / interface["ticks"] + interface["offset"]
        return Frames(
            data=self._source.data,
            start=start,
            end=start + np.where(simple, np.minimum(length, room), captured[keep]),
            time=np.where(simple, np.nan, time),
            length=length,
            link_type=interface["link_type"],
        )


def _interface(body: bytes, order: str) -> tuple[int, int, float, float]:
    link_type, snap = struct.unpack_from(f"{order}H2xI", body)
    ticks, offset = 1e6, 0.0
    position = 8
    while position + 4 <= len(body):
        code, length = struct.unpack_from(f"{order}HH", body, position)
        value = body[position + 4 : position + 4 + length]
        if code == END_OF_OPTIONS:
            break
        if code == TIME_RESOLUTION and len(value) == 1:
            ticks = (2.0 if value[0] & 0x80 else 10.0) ** (value[0] & 0x7F)
        elif code == TIME_OFFSET and len(value) == 8:
            (offset,) = struct.unpack(f"{order}q", value)
        position += 4 + length + -length % 4
    return link_type, snap or MAX_BLOCK_BYTES, ticks, offset
