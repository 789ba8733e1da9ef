"""Addresses, ports and packet layouts, shared by the nodes that send and the code that counts.

Video is RTP (RFC 3550) carrying MPEG-TS (RFC 2250). A video is cut into chunks of seven TS packets,
and a packet holds one chunk, or part of one where its stream starts or ends. Every video packet
goes to VIDEO_PORT; its source port tells why it was sent. Parity goes *to* the ports that SMPTE
2022-1 gives it, which have the same numbers as those that repair and preload come *from*.
"""

import struct
from array import array
from functools import lru_cache
from math import inf

from vodbed.domain.records import Route, Stream
from vodbed.domain.video import TS_PACKET_BYTES, Video

CONTROL_PORT = 5000
PROBE_PORT = 5001
VIDEO_PORT = 5004
NACK_PORT = 5005
REPAIR_PORT = 5006
PRELOAD_PORT = 5008
REFILL_PORT = 5010
COLUMN_PARITY_PORT, ROW_PARITY_PORT = PARITY_PORTS = VIDEO_PORT + 2, VIDEO_PORT + 4

CHUNK_TS_PACKETS = 7
CHUNK_BYTES = CHUNK_TS_PACKETS * TS_PACKET_BYTES
RTP_HEADER = struct.Struct("!HHII")  # version and type, sequence, timestamp, SSRC
RTP_MPEG_TS = 0x8021  # version 2, payload type 33
RTP_PARITY = 0x8060  # version 2, payload type 96
PARITY_HEADER_BYTES = 16  # after the RTP header, and before a whole chunk's worth of parity
RTP_CLOCK = 90_000  # a timestamp is the packet's position in its video, in these ticks
PACKET_BYTES = RTP_HEADER.size + CHUNK_BYTES
FRAME_OVERHEAD = 14 + 20 + 8 + RTP_HEADER.size  # Ethernet, IPv4, UDP, RTP
MULTICAST_TTL = 64
_PAGE_CHUNKS = 64

SERIAL_BITS = 20  # an SSRC is the video's index, then a serial number
MAX_VIDEOS = 1 << (32 - SERIAL_BITS)

ORIGIN_ADDRESS = "10.0.0.1"
BROADCAST_GROUP = "239.1.255.254"  # the channel that every proxy listens to


def _address(network: str, number: int) -> str:
    return f"{network}.{number // 250}.{number % 250 + 1}"


def proxy_address(proxy: int) -> str:
    return _address("10.1", proxy)


# Each LAN is a network of its own, so all of them use the same two addresses.
LAN_PROXY_ADDRESS = "10.2.0.1"
LAN_CLIENT_ADDRESS = "10.2.0.2"


def group_of(stream: Stream) -> str:
    """The stream's multicast address; empty for a unicast."""
    if stream.route is Route.BROADCAST:
        return BROADCAST_GROUP
    network = {Route.GROUP: "239.1", Route.MULTICAST: "239.2"}.get(stream.route)
    return _address(network, stream.id % 60_000) if network else ""


def ssrc(stream: Stream, proxies: int) -> int:
    """Two proxies, or a proxy and the origin, never share an SSRC."""
    owners = proxies + 1
    serials = (1 << SERIAL_BITS) // owners
    return stream.video << SERIAL_BITS | stream.id % serials * owners + stream.owner + 1


def timestamp(video: Video, ts_packet: int) -> int:
    return round(video.position_of(ts_packet) * RTP_CLOCK) & 0xFFFFFFFF


def timestamps(video: Video, chunks: range) -> list[int]:
    """`timestamp` of each one's start. Videos of one constant rate share the work."""
    if video.scene_bitrates:
        return [timestamp(video, chunk * CHUNK_TS_PACKETS) for chunk in chunks]
    first, skipped = divmod(chunks.start, _PAGE_CHUNKS)
    stamps = _page_of_timestamps(video.bitrate, first)[skipped : skipped + len(chunks)]
    for page in range(first + 1, -(-chunks.stop // _PAGE_CHUNKS)):
        stamps += _page_of_timestamps(video.bitrate, page)[: len(chunks) - len(stamps)]
    return stamps.tolist()


@lru_cache(maxsize=16384)
def _page_of_timestamps(bitrate: float, page: int) -> "array[int]":
    video = Video(0, "", inf, bitrate)
    chunks = range(page * _PAGE_CHUNKS, (page + 1) * _PAGE_CHUNKS)
    return array("L", [timestamp(video, chunk * CHUNK_TS_PACKETS) for chunk in chunks])


def chunk_near(sequence: int, near: int) -> int:
    """A sequence number is the low 16 bits of a chunk's number. This recovers the rest."""
    return near + (sequence - near + 0x8000 & 0xFFFF) - 0x8000


def chunks_until(ts_packet: int) -> int:
    return -(-ts_packet // CHUNK_TS_PACKETS)
