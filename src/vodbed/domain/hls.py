"""A video as HTTP Live Streaming (RFC 8216) serves it: a playlist, and a file for each segment."""

from __future__ import annotations

import re
from dataclasses import dataclass
from math import ceil

from vodbed.domain.records import Viewer, exact, whole_slots
from vodbed.domain.video import TS_PACKET_BYTES, Video

VIEWER_PORT = 5080  # TCP, at the origin and at each proxy
PROGRAM_PORT = 5081  # the same videos for users' programs, whose bytes must be counted apart
PLAYLIST = "index.m3u8"
# Short enough to be whole in a capture that keeps only the first 96 bytes of each frame.
_REQUEST = re.compile(rb"GET /(\d+)/(\d+)\.ts ")


@dataclass(frozen=True)
class SegmentedVideo:
    video: Video
    segment_s: float

    def __len__(self) -> int:
        return whole_slots(self.video.duration - 1e-6, self.segment_s) + 1

    @property
    def folder(self) -> str:
        return str(self.video.index + 1)

    def path(self, index: int) -> str:
        return f"{self.folder}/{index}.ts"

    def start(self, index: int) -> float:
        return min(exact(index * self.segment_s), self.video.duration)

    def ts_packets(self, index: int) -> tuple[int, int]:
        at = self.video.ts_packet_at
        return at(self.start(index)), at(self.start(index + 1))

    def size(self, index: int) -> int:
        first, end = self.ts_packets(index)
        return (end - first) * TS_PACKET_BYTES

    def asked_by(self, viewer: Viewer) -> list[tuple[float, int]]:
        """When it asks for which segment: as it reaches each, even if it stops at that instant."""
        first = whole_slots(viewer.start, self.segment_s)
        last = min(whole_slots(viewer.end, self.segment_s), len(self) - 1)
        return [
            (exact(viewer.offset + max(self.start(index), viewer.start)), index)
            for index in range(first, last + 1)
        ]

    def playlist(self) -> str:
        lines = ["#EXTM3U", "#EXT-X-VERSION:3", "#EXT-X-PLAYLIST-TYPE:VOD"]
        lines.append(f"#EXT-X-TARGETDURATION:{ceil(self.segment_s)}")
        for index in range(len(self)):
            lines += [f"#EXTINF:{self.start(index + 1) - self.start(index):.6f},", f"{index}.ts"]
        return "\n".join([*lines, "#EXT-X-ENDLIST", ""])


def segment_asked_for(request: bytes) -> tuple[int, int] | None:
    """The video's index and the segment's, from the start of an HTTP request."""
    found = _REQUEST.match(request)
    return (int(found[1]) - 1, int(found[2])) if found else None
