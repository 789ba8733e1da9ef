"""Reads IGMP reports and writes queries (RFC 2236 and RFC 3376), as Ethernet frames."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from socket import inet_aton, inet_ntoa

PROTOCOL = 2
_QUERY, _V1_REPORT, _V2_REPORT, _V2_LEAVE, _V3_REPORT = 0x11, 0x12, 0x16, 0x17, 0x22
_IS_INCLUDE, _IS_EXCLUDE, _TO_INCLUDE, _TO_EXCLUDE, _ALLOW, _BLOCK = range(1, 7)
_ETHERNET_BYTES = 14
_IPV4 = b"\x08\x00"
_IP_HEADER = struct.Struct("!BBHHHBBH4s4s")
_RECORD = struct.Struct("!BBH4s")  # type, words of auxiliary data, sources, group
_ROUTER_ALERT = b"\x94\x04\x00\x00"
_QUERIER_MAC = b"\x02\x76\xff\xff\xff\xff"


class MalformedError(ValueError):
    """A frame is not a whole, correct IGMP message."""


def read_report(frame: bytes, source: str) -> list[tuple[str, bool]]:
    """Each group that the frame names, and whether its sender wants it from `source`.

    Queries, unknown messages and link-local groups give nothing.
    """
    message = _payload(frame)
    if len(message) < 8 or _checksum(message) or not any(message):
        raise MalformedError("the IGMP message is short or damaged")
    if message[0] == _V3_REPORT:
        wishes = list(_records(message, inet_aton(source)))
    elif message[0] in (_V1_REPORT, _V2_REPORT, _V2_LEAVE):
        wishes = [(message[4:8], message[0] != _V2_LEAVE)]
    else:
        return []
    if any(group[0] >> 4 != 0xE for group, _ in wishes):
        raise MalformedError("a group is not a multicast address")
    return [(inet_ntoa(group), wanted) for group, wanted in wishes if group[:3] != b"\xe0\0\0"]


def query(version: int, response_s: float, group: str | None = None) -> bytes:
    """Ask about one group, or all. `response_s` is at most 12.7."""
    address = inet_aton(group or "0.0.0.0")
    message = struct.pack("!BBH4s", _QUERY, round(response_s * 10), 0, address)
    if version == 3:
        message += bytes(4)  # zeros leave each host its own robustness setting
    to = inet_aton(group or "224.0.0.1")
    length = _IP_HEADER.size + len(_ROUTER_ALERT) + len(message)
    header = _IP_HEADER.pack(0x46, 0xC0, length, 0, 0, 1, PROTOCOL, 0, bytes(4), to) + _ROUTER_ALERT
    group_mac = bytes((0x01, 0x00, 0x5E, to[1] & 0x7F, to[2], to[3]))
    return group_mac + _QUERIER_MAC + _IPV4 + _sealed(header, 10) + _sealed(message, 2)


def _payload(frame: bytes) -> bytes:
    packet = frame[_ETHERNET_BYTES:]
    if len(packet) < _IP_HEADER.size or frame[12:_ETHERNET_BYTES] != _IPV4:
        raise MalformedError("the frame holds no IPv4 header")
    first, _, length, _, fragment, _, protocol, *_ = _IP_HEADER.unpack_from(packet)
    start = (first & 0xF) * 4
    if first >> 4 != 4 or not _IP_HEADER.size <= start <= length <= len(packet):
        raise MalformedError("the IP header's version or lengths are wrong")
    if protocol != PROTOCOL or fragment & 0x3FFF or _checksum(packet[:start]):
        raise MalformedError("the packet is damaged, a fragment, or not IGMP")
    return packet[start:length]


def _records(message: bytes, source: bytes) -> Iterator[tuple[bytes, bool]]:
    end = 8
    for _ in range(int.from_bytes(message[6:8])):
        if end + _RECORD.size > len(message):
            raise MalformedError("a record is missing")
        kind, auxiliary, count, group = _RECORD.unpack_from(message, end)
        first = end + _RECORD.size
        end = first + 4 * (count + auxiliary)
        if end > len(message):
            raise MalformedError("a record is cut short")
        listed = any(message[at : at + 4] == source for at in range(first, first + 4 * count, 4))
        if kind in (_IS_INCLUDE, _TO_INCLUDE):
            yield group, listed
        elif kind in (_IS_EXCLUDE, _TO_EXCLUDE):
            yield group, not listed
        elif kind in (_ALLOW, _BLOCK) and listed:
            yield group, kind == _ALLOW


def _checksum(data: bytes) -> int:
    """RFC 1071. Summing 16-bit words with end-around carry is taking the number modulo 65535."""
    return -int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF


def _sealed(data: bytes, at: int) -> bytes:
    return data[:at] + _checksum(data).to_bytes(2) + data[at + 2 :]
