"""Addresses, ports and packet layouts, shared by the nodes that send and the code that counts.

Video is RTP (RFC 3550) carrying MPEG-TS (RFC 2250). A video is cut into chunks of seven TS packets,
and a packet holds one chunk, or part of one where its stream starts or ends. Every video packet
goes to VIDEO_PORT; its source port tells why it was sent. Parity goes *to* the ports that SMPTE
2022-1 gives it, which have the same numbers as those that repair and preload come *from*.
"""

import struct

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


def timestamps(video: Video, ts_packets: range) -> list[int]:
    """`timestamp` of each, without its two calls for every packet sent."""
    if video.scene_bitrates:
        return [timestamp(video, ts_packet) for ts_packet in ts_packets]
    bits, bitrate = TS_PACKET_BYTES * 8, video.bitrate
    return [round(each * bits / bitrate * RTP_CLOCK) & 0xFFFFFFFF for each in ts_packets]


def chunk_near(sequence: int, near: int) -> int:
    """A sequence number is the low 16 bits of a chunk's number. This recovers the rest."""
    return near + (sequence - near + 0x8000 & 0xFFFF) - 0x8000


def chunks_until(ts_packet: int) -> int:
    return -(-ts_packet // CHUNK_TS_PACKETS)
