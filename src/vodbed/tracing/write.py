"""Writes one link's trace, and says beforehand how large it will be."""

import gzip
import struct
from collections.abc import Callable
from contextlib import ExitStack
from io import BufferedIOBase
from pathlib import Path

from vodbed.capture.pcap import FILE_HEADER_BYTES
from vodbed.capture.run_files import SNAP_BYTES
from vodbed.domain import wire
from vodbed.simulation.flows import Scenes
from vodbed.tracing.frames import HEADERS, Framer, VideoFiles
from vodbed.tracing.links import TracedLink
from vodbed.tracing.schedule import batches

_BATCH_PACKETS = 1 << 14  # few enough for a batch's columns to stay in the processor's cache
_WHOLE_BATCH_PACKETS = 1 << 12
_GZIP_LEVEL = 1
_GZIPPED_HEADER_BYTES = 20  # a record takes 16 among thousands of streams, and less among few
_ETHERNET = 1


def trace_bytes(link: TracedLink, whole: bool, gzipped: bool) -> int:
    """Exact without gzip. With it, a generous guess: video is taken not to shrink."""
    record = _GZIPPED_HEADER_BYTES if gzipped else HEADERS.itemsize
    return FILE_HEADER_BYTES + link.packets * record + (link.video_bytes if whole else 0)


def write_trace(
    path: Path,
    link: TracedLink,
    scenes: Scenes,
    files: VideoFiles | None,
    written: Callable[[int], None],
) -> None:
    """Gzipped if `path` ends in .gz, and with video if given `files`. `written` counts packets."""
    framer = Framer(link.streams, files)
    snap = SNAP_BYTES["whole"] if files else wire.FRAME_OVERHEAD
    with ExitStack() as stack:
        file: BufferedIOBase = stack.enter_context(path.open("xb"))
        if path.suffix == ".gz":
            # Without a time in it, the same trace is the same file.
            file = stack.enter_context(gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0))
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, _ETHERNET))
        for batch in batches(link, scenes, _WHOLE_BATCH_PACKETS if files else _BATCH_PACKETS):
            file.writelines(framer.records(batch))
            written(len(batch.time))
