"""The parity that the captures should hold."""

from collections.abc import Sequence
from typing import NamedTuple

from vodbed.domain.fec import Fec
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.models.parity import parity_packets
from vodbed.routing.link_loads import Flow


class ExpectedParity(NamedTuple):
    origin: int  # bytes
    least_at_proxies: int  # before any loss, and summed over them


def expect_parity(fec: Fec, flows: Sequence[Flow], proxies: int) -> ExpectedParity:
    origin = at_proxies = 0
    for flow in flows:
        first, end = map(flow.video.ts_packet_at, (flow.start, flow.end))
        sent = int(parity_packets(fec, first, end, first, end))
        origin += sent
        if flow.joins is None:
            at_proxies += sent * (proxies if flow.proxy is None else 1)
        for _, position in flow.joins or ():
            heard = int(parity_packets(fec, first, end, flow.video.ts_packet_at(position), end))
            # A join that is a moment late may miss all the parity that ends a matrix.
            at_proxies += max(heard - fec.columns - 1, 0)
    return ExpectedParity(origin * CHUNK_BYTES, at_proxies * CHUNK_BYTES)
