"""Turns batches of packets into the records of a pcap file, with NumPy and no loop over packets."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.packets import UDP
from vodbed.capture.source import Bytes
from vodbed.capture.video_time import pcap_time
from vodbed.domain import wire
from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.simulation.trace import Integers
from vodbed.tracing.schedule import Batch

HEADERS = np.dtype(
    [
        *((name, "<u4") for name in ("seconds", "microseconds", "captured", "length")),  # pcap
        *[("dst_mac_high", ">u2"), ("dst_mac_low", ">u4")],  # Ethernet
        *[("src_mac_high", ">u2"), ("src_mac_low", ">u4"), ("ethertype", ">u2")],
        *((name, ">u2") for name in ("ip_version", "ip_length", "ip_id", "ip_flags")),  # IPv4
        *[("ttl_protocol", ">u2"), ("ip_checksum", ">u2"), ("src", ">u4"), ("dst", ">u4")],
        *((name, ">u2") for name in ("src_port", "dst_port", "udp_length", "udp_checksum")),
        *[("rtp_type", ">u2"), ("sequence", ">u2"), ("timestamp", ">u4"), ("ssrc", ">u4")],
    ]
)
_CONSTANT = {
    "ethertype": 0x0800,
    "ip_version": 0x4500,
    "ip_flags": 0x4000,  # don't fragment, so the id may stay 0 (RFC 6864)
    "ttl_protocol": wire.MULTICAST_TTL << 8 | UDP,  # Linux gives unicasts the same
    "dst_port": wire.VIDEO_PORT,
    "rtp_type": wire.RTP_MPEG_TS,
}
_IP_BYTES, _UDP_BYTES = 20, 8
_IP_AT = HEADERS.itemsize - wire.RTP_HEADER.size - _UDP_BYTES - _IP_BYTES
_ADDRESSES_AT = _IP_AT + 12
_OPEN_VIDEOS = 128  # each takes a file descriptor


class VideoFiles:
    """The encoded videos, by index, as rows of TS packets."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self.ts_packets = lru_cache(_OPEN_VIDEOS)(self._map)

    def _map(self, video: int) -> Bytes:
        return np.memmap(self._paths[video], np.uint8, "r").reshape(-1, TS_PACKET_BYTES)


class Framer:
    """For the streams of one link. Without `files`, a record ends with the RTP header."""

    def __init__(self, streams: NDArray[Any], files: VideoFiles | None) -> None:
        self._files = files
        self._videos = streams["video"]
        headers = np.zeros(len(streams), HEADERS)
        for name, value in _CONSTANT.items():
            headers[name] = value
        for name in ("src", "dst", "src_port", "ssrc"):
            headers[name] = streams[name]
        for name in ("src_mac", "dst_mac"):
            headers[f"{name}_high"], headers[f"{name}_low"] = divmod(streams[name], 1 << 32)
        self._templates = headers.view(np.uint8).reshape(-1, HEADERS.itemsize)
        self._ip_sums = _sum(self._templates[:, _IP_AT : _IP_AT + _IP_BYTES])

    def records(self, batch: Batch) -> Iterator[memoryview]:
        size = (batch.end - batch.first) * TS_PACKET_BYTES
        udp_length = size + (_UDP_BYTES + wire.RTP_HEADER.size)
        raw = self._templates.take(batch.stream, axis=0)
        headers = raw.view(HEADERS)[:, 0]
        headers["seconds"], headers["microseconds"] = pcap_time(batch.time)
        headers["length"] = size + wire.FRAME_OVERHEAD
        headers["ip_length"] = udp_length + _IP_BYTES
        headers["ip_checksum"] = _checksum(self._ip_sums[batch.stream] + udp_length + _IP_BYTES)
        headers["udp_length"] = udp_length
        headers["sequence"] = batch.first // wire.CHUNK_TS_PACKETS & 0xFFFF
        ticks = np.rint(batch.position * wire.RTP_CLOCK).astype(np.int64)
        headers["timestamp"] = ticks & 0xFFFFFFFF
        if self._files is None:
            # The UDP checksum covers the video, so it stays 0, which means that there is none.
            headers["captured"] = wire.FRAME_OVERHEAD
            yield raw.ravel().data
            return
        headers["captured"] = headers["length"]
        video = _video(self._files, self._videos[batch.stream], batch)
        checksum = _checksum(_sum(raw[:, _ADDRESSES_AT:]) + UDP + udp_length + _sum(video))
        headers["udp_checksum"] = np.where(checksum, checksum, 0xFFFF)  # RFC 768
        yield from _without_padding(np.hstack([raw, video]), size)


def _video(files: VideoFiles, videos: Integers, batch: Batch) -> Bytes:
    """A row for each packet, padded with zeros to a whole chunk."""
    wanted = batch.first[:, None] + np.arange(wire.CHUNK_TS_PACKETS)
    chunks = np.empty((*wanted.shape, TS_PACKET_BYTES), np.uint8)
    order = np.argsort(videos, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(videos[order])) + 1):
        chunks[rows] = files.ts_packets(int(videos[rows[0]])).take(wanted[rows], 0, mode="clip")
    chunks[wanted >= batch.end[:, None]] = 0
    return chunks.reshape(-1, wire.CHUNK_BYTES)


def _without_padding(records: Bytes, sizes: Integers) -> Iterator[memoryview]:
    """Only the first and last packet of a stream can be short, so there are few pieces."""
    data, width, start = records.ravel().data, records.shape[1], 0
    for row in np.flatnonzero(sizes < wire.CHUNK_BYTES).tolist():
        yield data[start : row * width + HEADERS.itemsize + sizes[row]]
        start = (row + 1) * width
    yield data[start:]


def _sum(rows: Bytes) -> Integers:
    """Of each row's 16-bit words."""
    return rows.view(">u2").sum(axis=1, dtype=np.uint32).astype(np.int64)


def _checksum(total: Integers) -> Integers:
    """The Internet checksum (RFC 1071), from a sum of words."""
    for _ in range(2):
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF
