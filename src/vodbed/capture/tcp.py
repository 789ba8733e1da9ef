"""The TCP packets of one server port, from a capture of IPv4 over Ethernet that a run made."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vodbed.capture.packets import TCP, decode
from vodbed.capture.read import read_frames
from vodbed.capture.source import gather

_ETHERNET_BYTES = 14
_SYN = 0x02
_IP = np.dtype([("first", "u1"), ("service", "u1"), ("length", ">u2")])
_TCP = np.dtype([("ports", ">u4"), ("seq", ">u4"), ("ack", ">u4"), ("size", "u1"), ("flags", "u1")])


class TcpPacket(NamedTuple):
    time: float
    frame_bytes: int
    client: int  # its address and port, as one number
    from_server: bool
    syn: bool
    seq: int
    ack: int
    payload_bytes: int
    request: bytes  # what was captured of a client's payload


def read_tcp(path: Path, port: int) -> Iterator[TcpPacket]:
    for frames in read_frames(path):
        packets = decode(frames)
        from_server = packets.src_port == port
        rows = (packets.protocol == TCP) & (from_server | (packets.dst_port == port))
        from_server, network = from_server[rows], frames.start[rows] + _ETHERNET_BYTES
        ip = gather(frames.data, network, _IP)
        transport = network + (ip["first"] & 15) * 4
        tcp = gather(frames.data, transport, _TCP)
        payload = transport + (tcp["size"] >> 4) * 4
        sizes = network + ip["length"] - payload
        address = np.where(from_server, packets.dst[rows], packets.src[rows]).astype(np.int64)
        client = address << 16 | np.where(
            from_server, packets.dst_port[rows], packets.src_port[rows]
        )
        requests, ends = [b""] * len(sizes), frames.end[rows]
        for row in np.flatnonzero(~from_server & (sizes > 0)):
            requests[row] = frames.data[payload[row] : ends[row]].tobytes()
        columns = (
            *(packets.time[rows], packets.frame_bytes[rows], client, from_server),
            *(tcp["flags"] & _SYN > 0, tcp["seq"], tcp["ack"], sizes),
        )
        yield from map(TcpPacket, *(column.tolist() for column in columns), requests)
