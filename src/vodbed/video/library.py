"""Makes sure that every video of a run is encoded, several at a time."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from dataclasses import asdict
from pathlib import Path
from threading import Event

from vodbed.domain.errors import RunError
from vodbed.domain.video import Video
from vodbed.video import cache
from vodbed.video.cache import Encoded
from vodbed.video.encode import encode
from vodbed.video.probe import check_readable
from vodbed.video.recipe import ENCODING, Recipe, make_recipe

__all__ = ["Encoded", "encoding_time", "prepare"]

# Processor time, roughly, on the machine of docs/performance.md.
_VIDEO_S, _PIXEL_S, _FOOTAGE_PIXEL_S, _BYTE_S = 0.15, 1.2e-8, 4e-8, 1.5e-7
_MOVE_CACHE = "set VODBED_CACHE to a folder that you can write to, on a disk with room"


def prepare(
    videos: Sequence[Video], progress: Callable[[str, float], None] | None = None
) -> list[Encoded]:
    """`progress` is called in the caller's thread with a description and the fraction done."""
    recipes = [make_recipe(video) for video in videos]
    done_bytes = [0.0] * len(videos)
    total_bytes = sum(video.size for video in videos)
    stop = Event()

    def work(number: int) -> Encoded:
        def advance(fraction: float) -> None:
            if stop.is_set():
                raise CancelledError
            done_bytes[number] = max(done_bytes[number], fraction * videos[number].size)

        encoded = _prepare_one(videos[number], recipes[number], advance)
        advance(1.0)
        return encoded

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        futures = [pool.submit(work, number) for number in range(len(videos))]
        pending = set(futures)
        while pending:
            finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()
            if progress:
                progress("preparing videos", sum(done_bytes) / total_bytes)
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def encoding_time(videos: Iterable[Video]) -> float:
    """Roughly how many seconds `prepare` needs for those that are not in the cache."""
    times = {}
    for video in set(videos):
        recipe = make_recipe(video)
        if not cache.has(cache.cache_folder() / (key := _key(video, recipe))):
            pixel_s = _FOOTAGE_PIXEL_S if video.file else _PIXEL_S
            pixels = recipe.frames * recipe.width * recipe.height
            times[key] = _VIDEO_S + pixels * pixel_s + video.size * _BYTE_S
    return max([sum(times.values()) / (os.cpu_count() or 1), *times.values()])


def _prepare_one(video: Video, recipe: Recipe, advance: Callable[[float], None]) -> Encoded:
    key = _key(video, recipe)
    entry = cache.cache_folder() / key
    try:
        with cache.locked(entry, waiting=lambda: advance(0.0)):
            if encoded := cache.load(entry):
                return encoded
            _check_room(video, entry)
            return cache.store(entry, encode(video, recipe, int(key[:15], 16), entry, advance))
    except OSError as error:
        raise RunError(
            f"cannot store video {video.name} in {entry.parent}: {error.strerror}; {_MOVE_CACHE}"
        ) from error


def _key(video: Video, recipe: Recipe) -> str:
    """Covers all that decides the bytes. Names and paths do not."""
    if video.file:
        check_readable(Path(video.file))
    source = cache.file_digest(video.file) if video.file else video.index
    rates = [float(rate) for rate in video.scene_bitrates or (video.bitrate,)]
    text = json.dumps([ENCODING, str(source), video.ts_packets, rates, asdict(recipe)])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _check_room(video: Video, entry: Path) -> None:
    needed, free = 2 * video.size, shutil.disk_usage(entry).free  # unpadded, then padded
    if needed > free:
        raise RunError(
            f"encoding video {video.name} needs {needed / 1e6:,.0f} MB in {entry.parent}, which has"
            f" {free / 1e6:,.0f} MB free; {_MOVE_CACHE}"
        )
