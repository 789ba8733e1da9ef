"""The IP, UDP, TCP and RTP headers of a batch of frames, as columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.frames import Frames
from vodbed.capture.link_layer import IPV4, IPV6, network_layer
from vodbed.capture.source import Bytes, Offsets, gather

TCP, UDP = 6, 17
MAX_EXTENSION_HEADERS = 16
_FRAGMENT, _AUTHENTICATION = 44, 51
_EXTENSIONS = (0, 43, 60, _FRAGMENT, _AUTHENTICATION)  # with hop-by-hop, routing, destination
_FIRST_USER_PORT = 1024

_IPV4 = np.dtype(
    {
        "names": ["first", "fragment", "protocol", "src", "dst"],
        "formats": ["u1", ">u2", "u1", ">u4", ">u4"],
        "offsets": [0, 6, 9, 12, 16],
    }
)
_UDP_AND_RTP = np.dtype(
    {
        "names": ["src", "dst", "length", "flags", "type", "sequence", "timestamp", "ssrc"],
        "formats": [">u2", ">u2", ">u2", "u1", "u1", ">u2", ">u4", ">u4"],
        "offsets": [0, 2, 4, 8, 9, 10, 12, 16],
    }
)


@dataclass(frozen=True)
class Packets:
    """One row per frame, in file order. A field is 0 where the frame has no such header."""

    time: NDArray[np.float64]  # seconds since 1970; NaN for pcapng's simple packet blocks
    frame_bytes: NDArray[np.int64]  # on the wire, however much was captured
    ethertype: NDArray[np.uint16]  # inside any tags
    ip_version: NDArray[np.uint8]
    src: NDArray[np.uint32]  # IPv4
    dst: NDArray[np.uint32]
    src6: NDArray[np.uint64]  # IPv6, as two columns: the upper and lower half
    dst6: NDArray[np.uint64]
    protocol: NDArray[np.uint8]  # after any IPv6 extension headers
    has_ports: NDArray[np.bool_]  # UDP or TCP, and not a later fragment
    src_port: NDArray[np.uint16]
    dst_port: NDArray[np.uint16]
    payload_bytes: NDArray[np.int64]  # of the whole UDP datagram, by its length field
    is_rtp: NDArray[np.bool_]  # begins like RTP version 2, not RTCP, between ports from 1024 up
    payload_type: NDArray[np.uint8]
    sequence: NDArray[np.uint16]
    timestamp: NDArray[np.uint32]
    ssrc: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.time)


def decode(frames: Frames) -> Packets:
    data, end = frames.data, frames.end
    ethertype, network = network_layer(frames)

    ip = gather(data, network, _IPV4)
    version, header_bytes = ip["first"] >> 4, (ip["first"] & 15) * 4
    is_v4 = (ethertype == IPV4) & (version == 4) & (header_bytes >= 20) & (network + 20 <= end)
    ip_version = is_v4 * np.uint8(4)
    protocol = ip["protocol"] * is_v4
    transport = network + header_bytes
    first_fragment = ip["fragment"] & 0x1FFF == 0

    addresses6 = np.zeros((len(end), 4), np.uint64)
    v6 = np.flatnonzero((version == 6) & (ethertype == IPV6) & (network + 40 <= end))
    if len(v6):
        ip_version[v6] = 6
        addresses6[v6] = gather(data, network[v6] + 8, "V32").view(">u8").reshape(-1, 4)
        protocol[v6], transport[v6], first_fragment[v6] = _past_extensions(
            data, network[v6], end[v6]
        )

    transport = np.minimum(transport, end)
    captured = (end - transport) * first_fragment
    header = gather(data, transport, _UDP_AND_RTP)
    is_udp = protocol == UDP
    has_ports = (is_udp | (protocol == TCP)) & (captured >= 4)
    src_port, dst_port = header["src"] * has_ports, header["dst"] * has_ports
    payload_bytes = np.maximum(header["length"].astype(np.int64) - 8, 0) * (
        is_udp & (captured >= 6)
    )
    payload_type = header["type"] & 0x7F
    is_rtp = (
        (payload_bytes >= 12)
        & (captured >= _UDP_AND_RTP.itemsize)
        & (header["flags"] >> 6 == 2)
        & ((payload_type < 64) | (payload_type > 95))  # RFC 5761 leaves those to RTCP
        & (np.minimum(src_port, dst_port) >= _FIRST_USER_PORT)
    )
    return Packets(
        time=frames.time,
        frame_bytes=frames.length,
        ethertype=ethertype,
        ip_version=ip_version,
        src=ip["src"] * is_v4,
        dst=ip["dst"] * is_v4,
        src6=addresses6[:, :2],
        dst6=addresses6[:, 2:],
        protocol=protocol,
        has_ports=has_ports,
        src_port=src_port,
        dst_port=dst_port,
        payload_bytes=payload_bytes,
        is_rtp=is_rtp,
        payload_type=payload_type * is_rtp,
        sequence=header["sequence"] * is_rtp,
        timestamp=header["timestamp"] * is_rtp,
        ssrc=header["ssrc"] * is_rtp,
    )


def _past_extensions(
    data: Bytes, network: Offsets, end: Offsets
) -> tuple[Bytes, Offsets, NDArray[np.bool_]]:
    """Each IPv6 packet's last protocol, its offset, and whether the packet holds its header."""
    protocol, offset = data[network + 6], network + 40
    first_fragment = np.ones(len(network), bool)
    rows = np.arange(len(network))
    for _ in range(MAX_EXTENSION_HEADERS):
        readable = first_fragment[rows] & (offset[rows] + 8 <= end[rows])
        rows = rows[readable & np.isin(protocol[rows], _EXTENSIONS)]
        if not len(rows):
            break
        at, kind = offset[rows], protocol[rows]
        units = data[at + 1].astype(np.int64)
        is_fragment = kind == _FRAGMENT
        first_fragment[rows] = ~is_fragment | (gather(data, at + 2, ">u2") >> 3 == 0)
        protocol[rows] = data[at]
        offset[rows] += 8 + units * np.select([is_fragment, kind == _AUTHENTICATION], [0, 4], 8)
    return protocol, offset, first_fragment
