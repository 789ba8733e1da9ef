"""Reading MPEG-TS packets (ISO/IEC 13818-1), many at a time: each is one row of an array."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.video import TS_PACKET_BYTES

TsPackets = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]

VIDEO_PID = 0x100  # ffmpeg's number for the first stream
TABLE_PIDS = (0, 0x1000)  # of the PAT and of ffmpeg's PMT, which say what the stream holds
NULL_PID = 0x1FFF
BLOCK_TS_PACKETS = 1 << 15  # handled at once, so that memory does not grow with the video

RANDOM_ACCESS = 0x40
HAS_CLOCK = 0x10


@dataclass(frozen=True)
class Frames:
    first_ts_packets: Numbers
    is_key: Mask
    ts_packets: int  # in the whole file

    def beginning_within(self, first_ts_packet: int, end_ts_packet: int) -> range:
        """The frames that a viewer of those TS packets plays."""
        return range(*np.searchsorted(self.first_ts_packets, [first_ts_packet, end_ts_packet]))


def read_ts_packets(file: IO[bytes], count: int) -> TsPackets:
    """Whole ones only: an encoder that is killed may stop in the middle of one."""
    data = file.read(count * TS_PACKET_BYTES)
    whole = len(data) - len(data) % TS_PACKET_BYTES
    return np.frombuffer(data, np.uint8)[:whole].reshape(-1, TS_PACKET_BYTES)


def read_blocks(file: IO[bytes], first: int, end: int) -> Iterator[tuple[int, TsPackets]]:
    """Blocks of TS packets, each with the number of its first TS packet."""
    file.seek(first * TS_PACKET_BYTES)
    for start in range(first, end, BLOCK_TS_PACKETS):
        yield start, read_ts_packets(file, min(BLOCK_TS_PACKETS, end - start))


def pids(ts_packets: TsPackets) -> Numbers:
    return (ts_packets[:, 1].astype(np.int64) & 0x1F) << 8 | ts_packets[:, 2]


def carries_picture(ts_packets: TsPackets) -> Mask:
    return (pids(ts_packets) == VIDEO_PID) & (ts_packets[:, 3] & 0x10 != 0)


def flagged(ts_packets: TsPackets, flag: int) -> Mask:
    """TS packets whose adaptation field has this flag set."""
    return (ts_packets[:, 3] & 0x20 != 0) & (ts_packets[:, 4] > 0) & (ts_packets[:, 5] & flag != 0)


def find_frames(file: IO[bytes]) -> Frames:
    """ffmpeg starts a new payload unit with every frame."""
    count = file.seek(0, 2) // TS_PACKET_BYTES
    first_ts_packets, is_key = [np.empty(0, np.int64)], [np.empty(0, np.bool_)]
    for start, ts_packets in read_blocks(file, 0, count):
        rows = np.flatnonzero(carries_picture(ts_packets) & (ts_packets[:, 1] & 0x40 != 0))
        first_ts_packets.append(start + rows)
        is_key.append(flagged(ts_packets[rows], RANDOM_ACCESS))
    return Frames(np.concatenate(first_ts_packets), np.concatenate(is_key), count)
