"""Addresses and protocols, as people read them."""

from __future__ import annotations

import socket
import struct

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


def address_text(ip_version: int, upper: int, lower: int) -> str | None:
    """An IPv4 address is held in `lower`."""
    if ip_version == 4:
        return socket.inet_ntoa(lower.to_bytes(4))
    if ip_version == 6:
        return socket.inet_ntop(socket.AF_INET6, struct.pack("!QQ", upper, lower))
    return None


def protocol_text(ip_version: int, number: int) -> str:
    """`number` is the IP protocol or, without IP, the EtherType."""
    if ip_version:
        return _IP_PROTOCOLS.get(number, f"ip-{number}")
    return _ETHERTYPES.get(number, f"ether-{number:04x}")
