"""What a viewer would have seen."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from vodbed.video.tools import file_url, log_lines, run
from vodbed.video.ts_packets import Frames, carries_picture, find_frames, read_blocks


def decode_errors(path: str | Path) -> list[str]:
    """Decodes a transport stream's picture and sound with ffmpeg. Empty if all is well."""
    source = ["-protocol_whitelist", "file", "-f", "mpegts", "-threads", "1", "-i", file_url(path)]
    sink = ["-map", "0:v", "-map", "0:a?", "-f", "null", "-"]
    result = run("ffmpeg", "-v", "repeat+level+warning", *source, *sink)
    # A gap in the stream that the decoder can hide is only a warning to ffmpeg.
    errors = [
        line
        for line in log_lines(result.stderr)
        if "[warning]" not in line or "corrupt" in line.lower()
    ]
    if result.returncode != 0 and not errors:
        return [f"ffmpeg ended with status {result.returncode}"]
    return errors


def damaged_frames(
    encoded_path: str | Path,
    missing: Iterable[tuple[int, int]],
    played: tuple[int, int] | None = None,
) -> int:
    """Frames that lack a TS packet, or follow one that does with no key frame in between.

    `missing` holds ranges of TS packets. Padding, sound and tables damage no frame. Only
    the frames within `played`, another such range, are counted.
    """
    path = Path(encoded_path)
    frames = frames_of(path)
    is_hit = np.zeros(len(frames.first_ts_packets), np.bool_)
    with path.open("rb") as file:
        for first, end in missing:
            for start, ts_packets in read_blocks(file, first, min(end, frames.ts_packets)):
                lost = start + np.flatnonzero(carries_picture(ts_packets))
                is_hit[np.searchsorted(frames.first_ts_packets, lost, side="right") - 1] = True
    numbers = np.arange(len(is_hit))
    last_hit = np.maximum.accumulate(np.where(is_hit, numbers, -1))
    last_key = np.maximum.accumulate(np.where(frames.is_key, numbers, 0))
    counted = frames.beginning_within(*played or (0, frames.ts_packets))
    return int((last_hit >= last_key)[counted.start : counted.stop].sum())


def frames_of(path: Path) -> Frames:
    return _frames(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=256)
def _frames(path: Path, _modified: int) -> Frames:
    """Many viewers share a video, which is read only once."""
    with path.open("rb") as file:
        return find_frames(file)
