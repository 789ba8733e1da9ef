"""RTCP generic NACK (RFC 4585, section 6.2.1), sent alone as RFC 5506 allows."""

import struct
from collections.abc import Iterable, Iterator

_HEADER = struct.Struct("!HHII")  # version, format and type; length; sender; media source
_ENTRY = struct.Struct("!HH")  # a lost sequence number, and a mask of the 16 after it
_GENERIC_NACK = 0x81CD
_MOST_ENTRIES = 64


def encode(sender: int, ssrc: int, chunks: Iterable[int]) -> Iterator[bytes]:
    """Datagrams that ask for these chunks, which are in rising order."""
    entries: list[list[int]] = []
    for chunk in chunks:
        if entries and chunk - entries[-1][0] <= 16:
            entries[-1][1] |= 1 << chunk - entries[-1][0] - 1
        else:
            entries.append([chunk, 0])
    for first in range(0, len(entries), _MOST_ENTRIES):
        batch = entries[first : first + _MOST_ENTRIES]
        body = b"".join(_ENTRY.pack(chunk & 0xFFFF, mask) for chunk, mask in batch)
        yield _HEADER.pack(_GENERIC_NACK, 2 + len(batch), sender, ssrc) + body


def decode(data: bytes) -> tuple[int, list[int]]:
    """The stream's SSRC and the sequence numbers asked for. Raises ValueError if malformed."""
    if len(data) < _HEADER.size + _ENTRY.size:
        raise ValueError("too short")
    kind, words, _sender, ssrc = _HEADER.unpack_from(data)
    if kind != _GENERIC_NACK or len(data) != 4 * (words + 1):
        raise ValueError("not a generic NACK")
    return ssrc, [
        first + step & 0xFFFF
        for first, mask in _ENTRY.iter_unpack(data[_HEADER.size :])
        for step in range(17)
        if (mask << 1 | 1) >> step & 1
    ]
