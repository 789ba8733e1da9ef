"""Encoded videos on disk: a folder for each recipe, with the digests that show it to be whole."""

import fcntl
import hashlib
import os
import pwd
import time
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from vodbed.domain.video import TS_PACKET_BYTES
from vodbed.system.sudo import caller, give_to_caller
from vodbed.video.ts_packets import TsPackets

_VIDEO, _CHECKSUMS, _DIGESTS = "video.ts", "checksums", "sha256"


@dataclass(frozen=True)
class Encoded:
    path: Path
    checksums_path: (
        Path  # TS packets + 1 native uint32: entry n is the CRC-32 of the first n TS packets
    )
    sha256: str


def cache_folder() -> Path:
    """Under sudo it is still the user's own, so that runs with and without sudo share it."""
    if named := os.environ.get("VODBED_CACHE"):
        return Path(named).absolute() / "videos"
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not base.is_absolute():
        base = _home() / ".cache"
    return base / "vodbed" / "videos"


def file_digest(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def locked(entry: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """Keeps other runs out of an entry. `waiting` may raise to give up."""
    _make_folder(entry)
    descriptor = os.open(entry, os.O_RDONLY)
    try:
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                waiting()
                time.sleep(0.05)
        yield
    finally:
        os.close(descriptor)


def has(entry: Path) -> bool:
    """Whether it was finished. Only `load` finds damage."""
    return os.access(entry / _DIGESTS, os.R_OK)


def load(entry: Path) -> Encoded | None:
    """None if the entry is missing, unfinished or damaged."""
    try:
        digests = [file_digest(entry / name) for name in (_VIDEO, _CHECKSUMS)]
        if (entry / _DIGESTS).read_bytes() != _listing(digests):
            return None
    except OSError:
        return None
    return Encoded(entry / _VIDEO, entry / _CHECKSUMS, digests[0])


def store(entry: Path, blocks: Iterable[TsPackets]) -> Encoded:
    with _replacing(entry / _VIDEO) as video, _replacing(entry / _CHECKSUMS) as checksums:
        crc = 0
        array("I", [crc]).tofile(checksums)
        for block in blocks:
            data = block.tobytes()
            video.write(data)
            ts_packets = (
                data[at : at + TS_PACKET_BYTES] for at in range(0, len(data), TS_PACKET_BYTES)
            )
            array("I", [crc := zlib.crc32(ts_packet, crc) for ts_packet in ts_packets]).tofile(
                checksums
            )
    digests = [file_digest(entry / name) for name in (_VIDEO, _CHECKSUMS)]
    with _replacing(entry / _DIGESTS) as listing:
        listing.write(_listing(digests))
    return Encoded(entry / _VIDEO, entry / _CHECKSUMS, digests[0])


def _listing(digests: list[str]) -> bytes:
    """As sha256sum writes it."""
    return f"{digests[0]}  {_VIDEO}\n{digests[1]}  {_CHECKSUMS}\n".encode()


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A run that has the old file open keeps it, and none ever sees half of the new one."""
    partial = path.with_suffix(".partial")
    partial.unlink(missing_ok=True)
    try:
        with partial.open("xb") as file:
            give_to_caller(partial)
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        with suppress(FileExistsError):
            folder.mkdir()
            give_to_caller(folder)


def _home() -> Path:
    with suppress(KeyError):
        if owner := caller():
            return Path(pwd.getpwuid(owner.user).pw_dir)
    return Path.home()
