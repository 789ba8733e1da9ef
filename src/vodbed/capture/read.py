"""Reading any pcap or pcapng file in batches, in memory that does not grow with the file."""

from collections.abc import Iterator
from pathlib import Path

from vodbed.capture import pcap, pcapng
from vodbed.capture.frames import Frames
from vodbed.capture.link_layer import LINK_TYPES
from vodbed.capture.packets import Packets, decode
from vodbed.capture.source import Source, Unreadable, open_source
from vodbed.domain.errors import InputError

__all__ = ["Packets", "read_frames", "read_packets"]

_ARCHIVES = {
    b"PK\x03\x04": "zip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
    b"\xfd7zX": "xz",
    b"BZh9": "bzip2",
}


def read_packets(path: Path, warnings: list[str] | None = None) -> Iterator[Packets]:
    """Yield every frame of a capture, in batches that are never empty.

    A cut, a damaged record or an unknown link type is added to `warnings`. Without that list it
    raises InputError, so that part of a capture is never taken for the whole.
    """
    for frames in read_frames(path, warnings):
        yield decode(frames)


def read_frames(path: Path, warnings: list[str] | None = None) -> Iterator[Frames]:
    """The same batches, not decoded. Each can be used only until the next is read."""

    def warn(problem: str) -> None:
        if warnings is None:
            raise InputError(problem)
        warnings.append(problem)

    count = 0
    seen_link_types = set(LINK_TYPES)
    with open_source(path) as source:
        try:
            for frames in _frames(source):
                for unknown in sorted(frames.link_types - seen_link_types):
                    seen_link_types.add(unknown)
                    warn(
                        f"{path} has frames of link type {unknown}, which are counted without "
                        "addresses. Ethernet, Linux cooked, raw IP and loopback frames are decoded."
                    )
                if len(frames.start):
                    count += len(frames.start)
                    yield frames
        except Unreadable as problem:
            warn(f"{path} {problem}: only the {count:,} whole packets before that are counted.")


def _frames(source: Source) -> Iterator[Frames]:
    magic = source.data[:4].tobytes()
    if magic in pcap.MAGICS:
        return pcap.pcap_frames(source)
    if magic == pcapng.MAGIC:
        return pcapng.pcapng_frames(source)
    if not source.size:
        raise InputError(f"{source.path} is empty. Name a pcap or pcapng file.")
    if magic in _ARCHIVES:
        raise InputError(f"{source.path} is a {_ARCHIVES[magic]} archive. Unpack it first.")
    raise InputError(
        f"{source.path} is not a pcap or pcapng file. If Wireshark opens it, convert it with "
        "`editcap -F pcapng`."
    )
