"""Copies a run's capture, with its time stamps in video time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vodbed.capture.pcap import FILE_HEADER_BYTES, MAGICS, RECORD_HEADER_BYTES, pcap_frames
from vodbed.capture.source import Bytes, Offsets, Unreadable, gather, open_source
from vodbed.capture.video_time import pcap_time
from vodbed.domain.errors import InputError


def rescale(capture: Path, destination: Path, zero: float, speedup: float) -> None:
    """`zero` is the stamp that video time 0 has in the capture. Only the stamps change."""
    with destination.open("xb") as file:
        for piece in _pieces(capture, zero, speedup):
            file.write(piece.data)


def _pieces(capture: Path, zero: float, speedup: float) -> Iterator[Bytes]:
    with open_source(capture) as source:
        if MAGICS.get(source.data[:4].tobytes()) != ("<", 1e6):
            raise InputError(f"{capture} is not as a run wrote it. Copy the folder again.")
        yield source.data[:FILE_HEADER_BYTES]
        try:
            for frames in pcap_frames(source):
                if len(frames.start):
                    records = frames.start - RECORD_HEADER_BYTES
                    piece = frames.data[records[0] : frames.end[-1]].copy()
                    _restamp(piece, records - records[0], zero, speedup)
                    yield piece
        except Unreadable as problem:
            raise InputError(f"{capture} {problem}. Copy the folder again.") from None


def _restamp(data: Bytes, records: Offsets, zero: float, speedup: float) -> None:
    # A float of seconds since 1970 is too coarse to be multiplied by the speedup.
    wall = gather(data, records, "<u4") - zero + gather(data, records + 4, "<u4") / 1e6
    stamps = np.column_stack(pcap_time(wall * speedup)).astype("<u4")
    data[records[:, None] + np.arange(8)] = stamps.view(np.uint8)
