"""Counts one capture, and explains each of its bytes against the script."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.packets import UDP, Packets
from vodbed.capture.parity import is_parity
from vodbed.capture.read import read_packets
from vodbed.domain import wire
from vodbed.domain.records import Route
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.emulation.expected_traffic import Part, ts_packet_ranges
from vodbed.nodes.timing import Clock

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
VIDEO_KINDS = ("planned", "refill", "overshoot")  # repair and parity are counted apart
_IGMP = 2
_NEVER = 1 << 32  # beyond every SSRC and time stamp


class StreamCounts:
    """Sets the bytes that each stream was to bring beside those that it brought, by SSRC.

    A proxy that leaves a multicast and comes back to it has a row for each stay.
    """

    def __init__(self, parts: Sequence[Part], videos: Sequence[Video], proxies: int) -> None:
        rows = {(_NEVER, 0): [0, 0, _NEVER, 0, 0]}  # stands for every unknown SSRC
        weights = {(_NEVER, 0): 0.0}
        left: dict[int, int] = {}  # by SSRC: the TS packet at which the last stay ended
        mean_bitrate = sum(video.bitrate for video in videos) / len(videos)
        for (stream, _, weight, left_at), first, end in ts_packet_ranges(parts, videos):
            video, ssrc = videos[stream.video], wire.ssrc(stream, proxies)
            key = ssrc, left.get(ssrc, -1)
            weights[key] = weight * video.bitrate / mean_bitrate
            stamp, end_stamp = wire.timestamp(video, first), _NEVER
            if left_at < stream.end:
                left[ssrc], end_stamp = end, wire.timestamp(video, end)
            row = rows.setdefault(key, [0, stamp, 0, stream.route is Route.GROUP, first])
            row[0] += max(end - first, 0) * TS_PACKET_BYTES
            row[1:3] = min(row[1], stamp), end_stamp
        self._videos = videos
        keys = sorted(rows)
        self.ssrcs = np.array([ssrc for ssrc, _ in keys], np.int64)
        table = np.array([rows[key] for key in keys], np.int64).T
        self.planned, self._first_stamp, self._end_stamp, self._joined = table[:4]
        self._first_ts_packet = table[4]
        self._weights = np.array([weights[key] for key in keys])
        self._comes_back = np.append(np.diff(self.ssrcs) == 0, False)
        self.seen = np.zeros(len(rows), np.int64)
        self.earliest = np.full(len(rows), _NEVER, np.int64)

    def enter(self, ssrc: Integers, stamp: Integers, size: Integers) -> NDArray[np.bool_]:
        """Returns which of these packets were wanted."""
        row = self._rows(ssrc, stamp)
        in_range = (stamp >= self._first_stamp[row]) & (stamp < self._end_stamp[row])
        np.add.at(self.seen, row[in_range], size[in_range])
        np.minimum.at(self.earliest, row[in_range], stamp[in_range])
        return in_range & (row < len(self.ssrcs) - 1)

    def weights(self, ssrc: Integers, stamp: Integers) -> Floats:
        """What a second of each stream counts for in Wang's cost, before its path's price."""
        return self._weights[self._rows(ssrc, stamp)]

    def _rows(self, ssrc: Integers, stamp: Integers) -> Integers:
        row = np.searchsorted(self.ssrcs, ssrc)
        row[self.ssrcs[row] != ssrc] = len(self.ssrcs) - 1
        while (later := self._comes_back[row] & (stamp >= self._end_stamp[row])).any():
            row += later
        return row

    @property
    def unplanned(self) -> int:
        """Bytes of unknown streams, and beyond the ends of known ones."""
        return int(np.maximum(self.seen - self.planned, 0).sum())

    @property
    def absent(self) -> int:
        return int(np.maximum(self.planned - self.seen, 0).sum())

    @property
    def before_join(self) -> int:
        """The part of `absent` that went by before a join took effect."""
        total = 0
        for row in np.flatnonzero((self.seen < self.planned) & (self._joined > 0)):
            video = self._videos[self.ssrcs[row] >> wire.SERIAL_BITS]
            skipped = (
                video.ts_packet_at(self.earliest[row] / wire.RTP_CLOCK) - self._first_ts_packet[row]
            )
            total += min(skipped * TS_PACKET_BYTES, self.planned[row] - self.seen[row])
        return int(total)


@dataclass
class ByteCounts:
    """Bytes by kind sum to the frames' bytes. Repair and parity are in `recovery_series` only."""

    edges: Floats
    bytes: Counter[str] = field(default_factory=Counter)
    seconds: Counter[str] = field(default_factory=Counter)
    multicast_bytes: int = 0

    def __post_init__(self) -> None:
        self.bytes_series = np.zeros(len(self.edges) - 1)
        self.seconds_series = np.zeros(len(self.edges) - 1)
        self.weighted_series = np.zeros(len(self.edges) - 1)
        self.recovery_series = np.zeros(len(self.edges) - 1)

    @property
    def video_bytes(self) -> int:
        return sum(self.bytes[kind] for kind in VIDEO_KINDS)

    @property
    def video_seconds(self) -> float:
        return float(sum(self.seconds[kind] for kind in VIDEO_KINDS))

    def add(self, other: ByteCounts) -> None:
        self.bytes.update(other.bytes)
        self.seconds.update(other.seconds)
        self.multicast_bytes += other.multicast_bytes
        self.bytes_series += other.bytes_series
        self.seconds_series += other.seconds_series
        self.weighted_series += other.weighted_series
        self.recovery_series += other.recovery_series


def count(
    path: Path,
    videos: Sequence[Video],
    clock: Clock,
    edges: Floats,
    streams_seen: StreamCounts | None = None,
) -> ByteCounts:
    """Without a ledger, all first sendings count as planned."""
    counts = ByteCounts(edges)
    for packets in read_packets(path):
        _count_batch(counts, packets, videos, clock, streams_seen)
    return counts


def preloaded_seconds(path: Path, videos: Sequence[Video]) -> float:
    """What was lost on the way and sent again counts once."""
    keys, seconds = [np.zeros(0, np.int64)], [np.zeros(0)]
    for packets in read_packets(path):
        rows = packets.is_rtp & (packets.src_port == wire.PRELOAD_PORT)
        proxy, ssrc, stamp = (
            column[rows].astype(np.int64)
            for column in (packets.dst, packets.ssrc, packets.timestamp)
        )
        video = ssrc >> wire.SERIAL_BITS
        keys.append((proxy & 0xFFFF) << 44 | video << 32 | stamp)
        seconds.append(
            _seconds(videos, video, stamp, packets.payload_bytes[rows] - wire.RTP_HEADER.size)
        )
    first_sendings = np.unique(np.concatenate(keys), return_index=True)[1]
    return float(np.concatenate(seconds)[first_sendings].sum())


def _count_batch(
    counts: ByteCounts,
    packets: Packets,
    videos: Sequence[Video],
    clock: Clock,
    streams_seen: StreamCounts | None,
) -> None:
    ports = wire.VIDEO_PORT, wire.REFILL_PORT, wire.REPAIR_PORT, wire.PRELOAD_PORT
    is_video = packets.is_rtp & (packets.dst_port == wire.VIDEO_PORT)
    is_video &= np.isin(packets.src_port, ports) & (packets.ssrc >> wire.SERIAL_BITS < len(videos))
    port = packets.src_port[is_video]
    size = packets.payload_bytes[is_video] - wire.RTP_HEADER.size
    ssrc = packets.ssrc[is_video].astype(np.int64)
    stamp = packets.timestamp[is_video].astype(np.int64)
    seconds = _seconds(videos, ssrc >> wire.SERIAL_BITS, stamp, size)

    first_sending = (port == wire.VIDEO_PORT) | (port == wire.REFILL_PORT)
    wanted = first_sending.copy()
    if streams_seen:
        wanted[first_sending] = streams_seen.enter(
            *(each[first_sending] for each in (ssrc, stamp, size))
        )
    kinds = {
        "planned": wanted & (port == wire.VIDEO_PORT),
        "refill": wanted & (port == wire.REFILL_PORT),
        "overshoot": first_sending & ~wanted,
        "repair": ~first_sending,  # with any straggler from the preload
    }
    for kind, chosen in kinds.items():
        counts.bytes[kind] += int(size[chosen].sum())
        counts.seconds[kind] += seconds[chosen].sum()
    counts.bytes["headers"] += int(packets.frame_bytes[is_video].sum() - size.sum())
    rest = ~is_video & ~_count_parity(counts, packets, videos, clock)
    others = int(packets.frame_bytes[rest].sum())
    control = int(packets.frame_bytes[rest & _is_control(packets)].sum())
    counts.bytes["control"] += control
    counts.bytes["programs"] += others - control
    to_group = packets.dst[is_video] >> 28 == 0xE
    counts.multicast_bytes += int(size[first_sending & to_group].sum())

    where, bins = _bins(counts.edges, clock, packets.time[is_video]), len(counts.edges) - 1
    counts.recovery_series += np.bincount(where[~first_sending], size[~first_sending], bins)
    where = where[first_sending]
    counts.bytes_series += np.bincount(where, size[first_sending], bins)
    counts.seconds_series += np.bincount(where, seconds[first_sending], bins)
    if streams_seen:
        weights = streams_seen.weights(ssrc[first_sending], stamp[first_sending])
        weighted = seconds[first_sending] * weights
        counts.weighted_series += np.bincount(where, weighted, bins)


def _is_control(packets: Packets) -> NDArray[np.bool_]:
    """Of the frames that hold no video. The nodes hold these ports, so no program can."""
    ports = wire.CONTROL_PORT, wire.NACK_PORT, wire.VIDEO_PORT
    from_node = (packets.protocol == UDP) & np.isin(packets.src_port, ports)
    return from_node | (packets.protocol == _IGMP)


def _count_parity(
    counts: ByteCounts, packets: Packets, videos: Sequence[Video], clock: Clock
) -> NDArray[np.bool_]:
    """Returns which packets are parity. Its seconds are those of video at the mean bitrate."""
    rows = is_parity(packets) & (packets.ssrc >> wire.SERIAL_BITS < len(videos))
    size = packets.payload_bytes[rows] - wire.RTP_HEADER.size - wire.PARITY_HEADER_BYTES
    bitrates = np.array([video.bitrate for video in videos])[packets.ssrc[rows] >> wire.SERIAL_BITS]
    counts.bytes["parity"] += int(size.sum())
    counts.seconds["parity"] += (size * 8 / bitrates).sum()
    counts.bytes["headers"] += int(packets.frame_bytes[rows].sum() - size.sum())
    where = _bins(counts.edges, clock, packets.time[rows])
    counts.recovery_series += np.bincount(where, size, len(counts.edges) - 1)
    return rows


def _bins(edges: Floats, clock: Clock, wall: Floats) -> Integers:
    times = (wall - clock.zero) * clock.speedup
    return np.clip(np.searchsorted(edges, times) - 1, 0, len(edges) - 2)


def _seconds(videos: Sequence[Video], index: Integers, stamp: Integers, size: Integers) -> Floats:
    """How long each packet's video lasts. At a variable rate, its timestamp tells the scene."""
    seconds = size * 8 / np.array([video.bitrate for video in videos])[index]
    for number in np.unique(index):
        video = videos[number]
        if video.scene_bitrates:
            rows = index == number
            positions, sizes = video.scene_edges
            start = stamp[rows] / wire.RTP_CLOCK
            end_bytes = np.interp(start, positions, sizes) + size[rows]
            seconds[rows] = np.interp(end_bytes, sizes, positions) - start
    return seconds
