"""The parity that the captures should hold."""

from typing import NamedTuple

from vodbed.domain.fec import Fec
from vodbed.domain.records import Route
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.emulation.expected_traffic import ExpectedTraffic, Part
from vodbed.models.parity import parity_packets


class ExpectedParity(NamedTuple):
    origin: int  # bytes
    least_at_proxies: int  # before any loss, and summed over them


def expect_parity(fec: Fec, traffic: ExpectedTraffic) -> ExpectedParity:
    def packets(part: Part) -> int:
        stream = part.stream
        positions = stream.start, stream.end, part.start, min(part.left_at, stream.end)
        return int(parity_packets(fec, *map(traffic.videos[stream.video].ts_packet_at, positions)))

    origin, at_proxies = sum(map(packets, traffic.origin)), 0
    for part in (part for parts in traffic.wan for part in parts):
        # A join that is a moment late, or a leave, may miss all the parity that ends a matrix.
        edges = (part.stream.route is Route.GROUP) + (part.left_at < part.stream.end)
        at_proxies += max(packets(part) - edges * (fec.columns + 1), 0)
    return ExpectedParity(origin * CHUNK_BYTES, at_proxies * CHUNK_BYTES)
