"""Scores the picture that a viewer saw against the origin's file, with ffmpeg's SSIM and PSNR.

Frames are paired by time stamp, never by counting, so a loss shifts nothing. For each frame of the
original, the viewer sees the last frame that could be decoded by then, or black before the first.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from vodbed.domain.errors import RunError
from vodbed.domain.picture import mse_of
from vodbed.video.tools import file_url, log_lines, run
from vodbed.video.ts_packets import read_blocks
from vodbed.video.verify import frames_of

Span = tuple[int, int]  # of TS packets

_TRANSPORT_STREAM = ("-protocol_whitelist", "file", "-f", "mpegts", "-threads", "1")
_ONE_PNG = ("-frames:v", "1", "-vcodec", "png", "-f", "image2pipe")
_BLACK = "drawbox=color=black:thickness=fill"


@dataclass(frozen=True)
class Clip:
    """The part of a video that one viewer played, as two files."""

    damaged: Path
    original: Path
    skipped: int  # frames before the viewer's first, which only the decoder needs
    frames: int  # after those


@dataclass(frozen=True)
class Score:
    ssim: float
    mse: float
    worst_frame: int  # from 0, among those played
    worst_ssim: float


def write_clip(
    video: Path, played: range, missing: Sequence[Span], damaged: Path, original: Path
) -> Clip:
    """Both files begin with the stream's tables and the last key frame before the `played` ones."""
    frames = frames_of(video)
    starts = np.append(frames.first_ts_packets, frames.ts_packets)
    key = int(np.flatnonzero(frames.is_key[: played.start + 1])[-1])
    tables, whole = (0, int(starts[0])), (int(starts[key]), int(starts[played.stop]))
    edges = [whole[0], *(edge for span in sorted(missing) for edge in span), whole[1]]
    edges = np.clip(edges, *whole).tolist()
    received = list(zip(edges[::2], edges[1::2], strict=True))
    with video.open("rb") as source:
        _copy(source, [tables, *received], damaged)
        _copy(source, [tables, whole], original)
    return Clip(damaged, original, played.start - key, len(played))


def score(clip: Clip) -> Score:
    measure = "[shown][a]ssim=stats_file=-[scored];[scored][b]psnr"
    printed, log = _compare(clip, measure, "-an", "-f", "null", "-")
    by_frame = [float(each) for each in re.findall(r"All:(\S+)", printed)]
    ssim, psnr = re.search(r"SSIM .* All:(\S+)", log), re.search(r"PSNR .* average:(\S+)", log)
    if not (ssim and psnr) or len(by_frame) != clip.frames:
        raise RunError(f"ffmpeg scored {len(by_frame)} frames of {clip.frames}")
    worst = int(np.argmin(by_frame))
    return Score(float(ssim[1]), mse_of(float(psnr[1])), worst, by_frame[worst])


def save_frame(clip: Clip, frame: int, damaged: Path, original: Path) -> None:
    """One of the frames played, as it was seen and as it should have been, in two PNG files."""
    pick = f"trim=start_frame={frame}:end_frame={frame + 1}"
    outputs = [
        word
        for name, path in (("[seen]", damaged), ("[meant]", original))
        for word in ("-map", name, *_ONE_PNG, "-y", file_url(path))
    ]
    _compare(clip, f"[shown]{pick}[seen];[a]{pick}[meant];[b]nullsink", *outputs)


def _compare(clip: Clip, filters: str, *outputs: str) -> tuple[str, str]:
    """`filters` get `[shown]`, and the original as `[a]` and `[b]`. Returns output and log."""
    original = f"[0:v]trim=start_frame={clip.skipped},split=3[a][b][c]"
    inputs = [*_TRANSPORT_STREAM, "-i", file_url(clip.original)]
    damaged = [*_TRANSPORT_STREAM, "-reinit_filter", "0", "-i", file_url(clip.damaged)]
    options = ["-nostats", "-copyts", "-max_error_rate", "1", "-filter_complex_threads", "1"]
    graph = f"{original};[c]{_BLACK}[black];[black][1:v]overlay[shown];{filters}"
    result = run("ffmpeg", *options, *inputs, *damaged, "-lavfi", graph, *outputs)
    if result.returncode and not _has_picture(clip.damaged):
        graph = f"{original};[c]{_BLACK}[shown];{filters}"
        result = run("ffmpeg", *options, *inputs, "-lavfi", graph, *outputs)
    if result.returncode:
        raise RunError(f"ffmpeg failed: {''.join(log_lines(result.stderr)[-1:])}")
    return result.stdout, result.stderr


def _has_picture(path: Path) -> bool:
    asked = ["-select_streams", "v", "-show_entries", "frame=width", "-of", "flat"]
    return "width" in run("ffprobe", *_TRANSPORT_STREAM, *asked, file_url(path)).stdout


def _copy(source: IO[bytes], spans: Sequence[Span], target: Path) -> None:
    with target.open("wb") as file:
        for span in spans:
            for _, ts_packets in read_blocks(source, *span):
                file.write(ts_packets.tobytes())
