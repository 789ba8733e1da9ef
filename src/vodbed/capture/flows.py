"""Grouping packets by addresses, protocol and ports."""

import socket
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.packets import Packets

Keys = NDArray[np.uint64]  # a column for each packet or flow
Table = dict[str, list[Any]]

_LABELS = ("src", "dst", "protocol", "src_port", "dst_port")
_SUMS = ("packets", "frame_bytes", "payload_bytes")
_MERGE_ROWS = 100_000
_IP_PROTOCOLS = {
    1: "icmp",
    2: "igmp",
    6: "tcp",
    17: "udp",
    47: "gre",
    50: "esp",
    58: "icmpv6",
    89: "ospf",
    103: "pim",
    132: "sctp",
}
_ETHERTYPES = {0: "other", 0x0806: "arp", 0x88CC: "lldp"}


def flow_keys(packets: Packets) -> Keys:
    keys = np.empty((5, len(packets)), np.uint64)
    keys[0], keys[1] = packets.src6[:, 0], packets.src6[:, 1] | packets.src
    keys[2], keys[3] = packets.dst6[:, 0], packets.dst6[:, 1] | packets.dst
    rest = keys[4].view(np.uint16).reshape(-1, 4)
    rest[:, 0] = packets.ip_version * 2 + packets.has_ports
    rest[:, 1] = np.where(packets.ip_version, packets.protocol, packets.ethertype)
    rest[:, 2], rest[:, 3] = packets.src_port, packets.dst_port
    return keys


def flow_labels(keys: Keys) -> Table:
    """Addresses, protocol and ports, with None for what a flow does not have."""
    rest = np.ascontiguousarray(keys[4]).view(np.uint16).reshape(-1, 4)
    version, has_ports = (rest[:, 0] // 2).tolist(), rest[:, 0] % 2 == 1
    columns = (
        list(map(_address_text, version, *keys[:2].tolist())),
        list(map(_address_text, version, *keys[2:4].tolist())),
        list(map(_protocol_text, version, rest[:, 1].tolist())),
        *(np.where(has_ports, rest[:, port], np.array(None)).tolist() for port in (2, 3)),
    )
    return dict(zip(_LABELS, columns, strict=True))


def _address_text(ip_version: int, upper: int, lower: int) -> str | None:
    """An IPv4 address is held in `lower`."""
    if ip_version == 4:
        return socket.inet_ntoa(lower.to_bytes(4))
    if ip_version == 6:
        return socket.inet_ntop(socket.AF_INET6, struct.pack("!QQ", upper, lower))
    return None


def _protocol_text(ip_version: int, number: int) -> str:
    """`number` is the IP protocol or, without IP, the EtherType."""
    if ip_version:
        return _IP_PROTOCOLS.get(number, f"ip-{number}")
    return _ETHERTYPES.get(number, f"ether-{number:04x}")


def group(keys: Keys) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """An order that brings equal keys together, and where in it each new key starts."""
    # NumPy sorts 16-bit digits in linear time, and most of a key's digits never vary.
    changes = np.bitwise_or.reduce(keys, axis=1) ^ np.bitwise_and.reduce(keys, axis=1)
    digits = [
        (row >> shift).astype(np.uint16)
        for row, changed in zip(keys[::-1], changes[::-1].tolist(), strict=True)
        for shift in range(0, 64, 16)
        if changed >> shift & 0xFFFF
    ]
    order = np.lexsort(digits) if digits else np.arange(keys.shape[1])
    is_first = np.zeros(len(order), bool)
    is_first[0] = True
    for digit in digits:
        is_first[1:] |= np.diff(digit[order]) != 0
    return order, is_first


class FlowCounter:
    """Memory grows with the number of flows, not of packets."""

    def __init__(self) -> None:
        self._parts: list[tuple[Keys, NDArray[np.int64]]] = []
        self._unmerged = 0

    def add(self, packets: Packets) -> None:
        sums = np.stack([np.ones(len(packets), int), packets.frame_bytes, packets.payload_bytes])
        self._parts.append(_summed(flow_keys(packets), sums))
        self._unmerged += self._parts[-1][0].shape[1]
        if self._unmerged > max(_MERGE_ROWS, self._parts[0][0].shape[1]):
            self._merge()

    def table(self) -> Table:
        """The flow with the most bytes comes first."""
        if not self._parts:
            return {name: [] for name in (*_LABELS, *_SUMS)}
        self._merge()
        keys, sums = self._parts[0]
        order = np.argsort(-sums[_SUMS.index("frame_bytes")], kind="stable")
        return flow_labels(keys[:, order]) | dict(zip(_SUMS, sums[:, order].tolist(), strict=True))

    def _merge(self) -> None:
        keys, sums = zip(*self._parts, strict=True)
        self._parts = [_summed(np.hstack(keys), np.hstack(sums))]
        self._unmerged = 0


def _summed(keys: Keys, sums: NDArray[np.int64]) -> tuple[Keys, NDArray[np.int64]]:
    order, is_first = group(keys)
    starts = np.flatnonzero(is_first)
    return keys[:, order[starts]], np.add.reduceat(sums.take(order, axis=1), starts, axis=1)
