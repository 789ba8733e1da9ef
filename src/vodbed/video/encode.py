"""Encodes one video into a transport stream of exactly its size."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from vodbed.domain.errors import InputError, RunError, VodbedError
from vodbed.domain.video import Video
from vodbed.video.command import encode_arguments
from vodbed.video.layout import Layout
from vodbed.video.recipe import Recipe
from vodbed.video.tools import INSTALL_FFMPEG, log_lines, program
from vodbed.video.ts_packets import TABLE_PIDS, TsPackets, find_frames, pids, read_ts_packets

# x264 can overshoot when frames are a few TS packets long. It is then asked for less.
_RATE_SHARES = (1.0, 0.85, 0.65, 0.4, 0.1)


def encode(
    video: Video, recipe: Recipe, mark: int, scratch: Path, advance: Callable[[float], None]
) -> Iterator[TsPackets]:
    """`advance` is told the fraction done, and may raise to stop the work."""
    for share in _RATE_SHARES:
        rates = tuple(rate * share for rate in recipe.picture_bitrates)
        arguments = encode_arguments(video, replace(recipe, picture_bitrates=rates))
        with tempfile.TemporaryFile(dir=scratch) as unpadded:
            tables = _run_ffmpeg(video, arguments, unpadded, advance)
            frames = find_frames(unpadded)
            if len(frames.first_ts_packets) != recipe.frames:
                raise _failure(
                    video, f"it gave {len(frames.first_ts_packets)} of {recipe.frames} frames"
                )
            layout = Layout(video, frames, recipe.frame_rate)
            if layout.fits():
                for block in layout.blocks(unpadded, tables, mark):
                    advance(1.0)
                    yield block
                return
    raise InputError(
        f"video {video.name} does not fit into {video.bitrate / 1000:g}kbit at any quality;"
        " raise its bitrate"
    )


def _run_ffmpeg(
    video: Video, arguments: list[str], output: IO[bytes], advance: Callable[[float], None]
) -> dict[int, TsPackets]:
    """Returns the tables by PID, and leaves them out of `output`: the layout places them."""
    tables: dict[int, TsPackets] = {}
    # Through a pipe, so that ffmpeg ends by itself if this process is killed.
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [program("ffmpeg"), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process,
    ):
        assert process.stdout is not None
        try:
            while len(block := read_ts_packets(process.stdout, 512)):
                numbers = pids(block)
                for row in np.flatnonzero(is_table := np.isin(numbers, TABLE_PIDS)):
                    tables.setdefault(int(numbers[row]), block[row])
                output.write(block[~is_table].tobytes())
                advance(min(output.tell() / video.size, 1.0))
        except BaseException:
            process.kill()
            raise
        if process.wait() != 0:
            log.seek(0)
            lines = log_lines(log.read().decode(errors="replace"))
            raise _failure(video, "; ".join(lines[-3:]) or f"exit status {process.returncode}")
    return tables


def _failure(video: Video, reason: str) -> VodbedError:
    if "Unknown encoder" in reason or "Unrecognized option" in reason:
        return RunError(f"this ffmpeg cannot encode H.264 ({reason}); {INSTALL_FFMPEG}")
    if video.file:
        return InputError(f"ffmpeg cannot convert {video.file} ({reason}); check that it plays")
    return RunError(f"ffmpeg could not encode video {video.name}: {reason}")
