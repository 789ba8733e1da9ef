"""A capture file as a window of bytes that slides along it, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.errors import InputError

WINDOW_BYTES = 1 << 21  # small enough for a batch's columns to stay in the processor's cache
PADDING = 128  # lets a header be gathered at the very end of the window, and judged afterwards

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int64]


class Unreadable(Exception):
    """The file cannot be followed any further. Everything before this point is intact."""


class Source:
    """`data[:size]` holds the unread bytes. Sliding reuses the memory."""

    def __init__(self, path: Path, file: io.BufferedIOBase) -> None:
        self.path = path
        self.data: Bytes = np.zeros(WINDOW_BYTES + PADDING, np.uint8)
        self.size = 0
        self._file = file
        self._position = 0
        self._ended = False
        self._gzip_cut = False
        self._fill()

    def slide(self, consumed: int) -> bool:
        """Drop the first bytes and read on. False at the end, if it comes between records."""
        left = self.size - consumed
        if self._ended:
            if left or self._gzip_cut:
                raise Unreadable("is truncated")
            return False
        rest = self.data[consumed : self.size]
        if not consumed:  # a record larger than the window
            self.data = np.zeros(2 * left + PADDING, np.uint8)
        self.data[:left] = rest
        self.size = left
        self._position += consumed
        self._fill()
        return True

    def damaged(self, offset: int, what: str) -> Unreadable:
        return Unreadable(f"is damaged at byte {self._position + offset:,} ({what})")

    def _fill(self) -> None:
        window = self.data[:-PADDING].data
        try:
            while self.size < len(window) and not self._ended:
                # Unlike `read`, this hands over what precedes the cut of a gzip stream.
                count = self._file.readinto1(window[self.size :])
                self.size += count
                self._ended = not count
        except EOFError:
            self._ended = self._gzip_cut = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(
                f"{self.path}: the gzip data is corrupt ({error}). Copy the file again."
            ) from None


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    try:
        with path.open("rb") as file:
            gzipped = file.peek(2).startswith(b"\x1f\x8b")
            yield Source(path, gzip.GzipFile(fileobj=file) if gzipped else file)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Name a pcap or pcapng file."
        ) from None


def gather(data: Bytes, offsets: Offsets, layout: Any) -> NDArray[Any]:
    """The value of the NumPy type `layout` at each byte offset, aligned or not."""
    size = np.dtype(layout).itemsize
    everywhere = np.ndarray(len(data) - size + 1, f"V{size}", data, strides=1)
    return everywhere[offsets].view(layout)
