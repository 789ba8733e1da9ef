"""A video as every engine sees it: a length, and how many bytes lie before each position."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

TS_PACKET_BYTES = 188  # one MPEG-TS packet, the smallest piece of video that is sent or cached
SCENE_S = 8.0  # a variable-rate video keeps one rate for this long


@dataclass(frozen=True)
class Video:
    """Positions are seconds from the start. The encoded file has exactly `ts_packets`."""

    index: int  # from 0, in catalogue order
    name: str
    duration: float
    bitrate: float  # mean bits per second of the transport stream
    scene_bitrates: tuple[float, ...] = ()  # one per scene; empty at a constant rate
    file: str | None = None  # the user's footage, as an absolute path; None if generated

    @property
    def size(self) -> float:
        return self.bytes_before(self.duration)

    @property
    def ts_packets(self) -> int:
        return self.ts_packet_at(self.duration)

    @cached_property
    def peak_bitrate(self) -> float:
        return max(self.scene_bitrates, default=self.bitrate)

    def bytes_before(self, position: float) -> float:
        if not self.scene_bitrates:
            return position * self.bitrate / 8
        scene = min(int(position / SCENE_S), len(self.scene_bitrates) - 1)
        into_scene = position - scene * SCENE_S
        return self._scene_starts[scene] + into_scene * self.scene_bitrates[scene] / 8

    def bytes_between(self, start: float, end: float) -> float:
        return self.bytes_before(end) - self.bytes_before(start)

    def ts_packet_at(self, position: float) -> int:
        """The nearest TS packet boundary, so adjacent ranges neither overlap nor leave a gap."""
        return round(self.bytes_before(min(max(position, 0.0), self.duration)) / TS_PACKET_BYTES)

    cells, cell_at = ts_packets, ts_packet_at  # their released names

    def position_of(self, ts_packet: int) -> float:
        size = ts_packet * TS_PACKET_BYTES
        if not self.scene_bitrates:
            return size * 8 / self.bitrate
        scene = bisect_right(self._scene_starts, size) - 1
        return scene * SCENE_S + (size - self._scene_starts[scene]) * 8 / self.scene_bitrates[scene]

    @cached_property
    def scene_edges(self) -> tuple[list[float], list[float]]:
        """Positions and the bytes before them, between which the rate is constant."""
        positions = [scene * SCENE_S for scene in range(len(self.scene_bitrates) or 1)]
        positions = [*(edge for edge in positions if edge < self.duration), self.duration]
        return positions, [self.bytes_before(position) for position in positions]

    @cached_property
    def _scene_starts(self) -> tuple[float, ...]:
        sizes = (rate * SCENE_S / 8 for rate in self.scene_bitrates[:-1])
        return tuple(accumulate(sizes, initial=0.0))
