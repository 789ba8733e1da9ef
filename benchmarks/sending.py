"""What a packet costs its sender with segmentation offload, with sendmmsg, and sent alone.

Each sends through one veth to a socket that nobody reads. The figures are of processor time, the
kernel's included. The three take turns, and each one's quickest round counts.
"""

import socket
import time
from math import inf
from pathlib import Path

from figure import Figure
from harness import link_to_sink, plan_of, sandboxed

from vodbed.domain import wire
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.nodes.rtp import RtpSocket, payloads_of
from vodbed.system.namespaces import inside
from vodbed.system.sockets import open_udp

ROUNDS, PACKETS, AT_ONCE = 15, 9600, 32
SO_NO_CHECK = 11
DOCUMENT = {"media": {"duration": "70s", "bitrate": "1500kbit"}, "schemes": ["unicast"]}


def compare(_folder: Path, video: Video) -> dict[str, float]:
    """Packets for each second of processor time."""
    to = wire.proxy_address(0), wire.VIDEO_PORT
    sink = link_to_sink()
    with inside(sink):
        unread = open_udp(wire.VIDEO_PORT)
    time.sleep(1)  # until the link has its carrier

    data = memoryview(bytes(video.ts_packets * TS_PACKET_BYTES))
    offloading, refused = RtpSocket(open_udp(0)), RtpSocket(open_udp(0))
    # Any kernel refuses to segment without checksums, and one refusal is remembered.
    refused.socket.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 1)
    refused.send(1, video, 0, payloads_of(data, 0, 2 * wire.CHUNK_TS_PACKETS), to)
    refused.socket.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 0)
    ways = {"offload": (offloading, AT_ONCE), "sendmmsg": (refused, AT_ONCE), "alone": (refused, 1)}
    quickest = dict.fromkeys(ways, inf)
    with unread:
        for _ in range(ROUNDS):
            for name, (sender, packets) in ways.items():
                ts_packets, start = packets * wire.CHUNK_TS_PACKETS, time.process_time()
                for first in range(0, PACKETS * wire.CHUNK_TS_PACKETS, ts_packets):
                    sender.send(1, video, first, payloads_of(data, first, first + ts_packets), to)
                quickest[name] = min(quickest[name], time.process_time() - start)
        table = Path(f"/proc/{sink}/net/dev").read_text()
    arrived = int(table.partition("sink:")[2].split()[1])
    if arrived < len(ways) * ROUNDS * PACKETS:
        raise RuntimeError(f"only {arrived:,} packets crossed the link")
    return {name: PACKETS / seconds for name, seconds in quickest.items()}


def run() -> list[Figure]:
    rates = sandboxed(compare, plan_of(DOCUMENT, [0]).experiment.videos[0])
    unit, alone = "packets a CPU second", rates.pop("alone")
    return [
        Figure(f"Sending by {name}", rate, unit, "a call a packet", alone, "> 1×", rate > alone)
        for name, rate in rates.items()
    ]
