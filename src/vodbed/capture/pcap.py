"""The classic pcap container: either byte order, in microseconds or nanoseconds."""

import struct
from collections.abc import Iterator

import numpy as np

from vodbed.capture.frames import MAX_CAPTURED_BYTES, Frames, follow_chain
from vodbed.capture.source import Offsets, Source, Unreadable, gather

# Byte order, and ticks per second.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e6),
    b"\xa1\xb2\xc3\xd4": (">", 1e6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e9),
    b"\xa1\xb2\x3c\x4d": (">", 1e9),
}
FILE_HEADER_BYTES = 24
RECORD_HEADER_BYTES = 16


def pcap_frames(source: Source) -> Iterator[Frames]:
    if source.size < FILE_HEADER_BYTES:
        raise Unreadable("is truncated")
    order, ticks = MAGICS[source.data[:4].tobytes()]
    link_type = struct.unpack_from(f"{order}I", source.data.data, 20)[0] & 0xFFFF
    layout = np.dtype([(name, f"{order}u4") for name in ("seconds", "ticks", "captured", "length")])
    position = FILE_HEADER_BYTES
    while True:
        records, position = _find_records(source, position, order)
        header = gather(source.data, records, layout)
        start = records + RECORD_HEADER_BYTES
        yield Frames(
            data=source.data,
            start=start,
            end=start + header["captured"],
            time=header["seconds"] + header["ticks"] / ticks,
            length=header["length"].astype(np.int64),
            link_type=np.full(len(records), link_type, np.uint16),
        )
        if position + RECORD_HEADER_BYTES <= source.size:
            (captured,) = struct.unpack_from(f"{order}I", source.data.data, position + 8)
            if captured > MAX_CAPTURED_BYTES:
                raise source.damaged(position, f"a packet claims {captured:,} bytes")
        if not source.slide(position):
            return
        position = 0


def _find_records(source: Source, position: int, order: str) -> tuple[Offsets, int]:
    data, size = source.data, source.size
    read_length = struct.Struct(f"{order}I").unpack_from
    view = data.data

    def step(record: int) -> int | None:
        (captured,) = read_length(view, record + 8)
        end = record + RECORD_HEADER_BYTES + captured
        return end if captured <= MAX_CAPTURED_BYTES and end <= size else None

    # The top byte of a record's time in seconds stays the same for half a year.
    top = 3 if order == "<" else 0
    alike = data[top : size + top] == data[position + top]
    guesses = np.flatnonzero(alike)
    captured = gather(data, guesses + 8, f"{order}u4")
    ends = guesses + RECORD_HEADER_BYTES + captured
    plausible = (captured > 0) & (captured <= MAX_CAPTURED_BYTES) & (ends <= size)
    guesses, ends = guesses[plausible], ends[plausible]
    chained = alike[np.minimum(ends, size - 1)]
    return follow_chain(position, guesses[chained], ends[chained], step)
