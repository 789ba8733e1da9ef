"""Capture files built byte by byte, so that the reader is not tested against itself."""

import struct

import numpy as np

from vodbed.capture.read import read_packets

EPOCH = 1_700_000_000


def pcap(frames, link_type=1, order="<", nano=False, snap=262144, times=None):
    magic, ticks = (0xA1B23C4D, 10**9) if nano else (0xA1B2C3D4, 10**6)
    parts = [struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, snap, link_type)]
    for index, frame in enumerate(map(bytes, frames)):
        seconds = times[index] if times else EPOCH + index
        sizes = min(len(frame), snap), len(frame)
        parts += [struct.pack(f"{order}IIII", seconds, ticks // 4, *sizes), frame[:snap]]
    return b"".join(parts)


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    length = struct.pack(f"{order}I", len(body) + 12)
    return struct.pack(f"{order}I", kind) + length + body + length


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type=1, order="<", resolution=None, offset=None, snap=0):
    body = struct.pack(f"{order}HHI", link_type, 0, snap)
    if resolution is not None:
        body += struct.pack(f"{order}HHB3x", 9, 1, resolution)
    if offset is not None:
        body += struct.pack(f"{order}HHq", 14, 8, offset)
    return block(1, body + bytes(4), order)


def packet(frame, ticks=EPOCH * 10**6, number=0, order="<", old=False):
    frame = bytes(frame)
    head = struct.pack(f"{order}HH", number, 7) if old else struct.pack(f"{order}I", number)
    fields = struct.pack(f"{order}IIII", *divmod(ticks, 1 << 32), len(frame), len(frame))
    return block(2 if old else 6, head + fields + frame, order)


def simple_packet(frame, order="<", snap=None):
    frame = bytes(frame)
    return block(3, struct.pack(f"{order}I", len(frame)) + frame[:snap], order)


def pcapng(frames, order="<"):
    return b"".join(
        [section(order), interface(1, order), *(packet(f, order=order) for f in frames)]
    )


def column(path, name, warnings=None):
    batches = [getattr(batch, name) for batch in read_packets(path, warnings)]
    return np.concatenate(batches).tolist() if batches else []
