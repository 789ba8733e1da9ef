"""The streams on each traced link of one scheme, as a table."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodbed.capture.run_files import ORIGIN_CAPTURE, lan_capture, wan_capture
from vodbed.domain import wire
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Route, Stream, Tuning
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.emulation.expected_traffic import Part, expect_traffic, ts_packet_ranges
from vodbed.network.wiring import wire_up
from vodbed.simulation.trace import Integers
from vodbed.tracing.addresses import Host, OwnAddresses, group_host, host_at
from vodbed.tracing.delays import Delay, lan_delays, wan_delays

# The link carries TS packets [first, end) of a stream that stops at position `end_s`.
STREAM = np.dtype(
    [("offset", "f8"), ("end_s", "f8")]
    + [(name, "i8") for name in ("video", "first", "end", "ssrc", "src_port")]
    + [(name, "i8") for name in ("src_mac", "src", "dst_mac", "dst")]
)


@dataclass(frozen=True)
class TracedLink:
    file: str
    streams: NDArray[Any]  # of STREAM; none is empty
    delays: tuple[Delay, ...]  # summed, from the origin to where the link is captured

    @property
    def chunks(self) -> tuple[Integers, Integers]:
        """Each stream's first chunk, and the one after its last."""
        return (
            self.streams["first"] // wire.CHUNK_TS_PACKETS,
            -(-self.streams["end"] // wire.CHUNK_TS_PACKETS),
        )

    @property
    def packets(self) -> int:
        first, end = self.chunks
        return int((end - first).sum())

    @property
    def video_bytes(self) -> int:
        return int((self.streams["end"] - self.streams["first"]).sum()) * TS_PACKET_BYTES


def link_files(proxies: int) -> list[str]:
    every = range(proxies)
    return [ORIGIN_CAPTURE, *map(wan_capture, every), *map(lan_capture, every)]


def traced_links(
    plan: Plan, scheme: SchemePlan, files: Container[str], own: OwnAddresses | None = None
) -> Iterator[TracedLink]:
    """Those of the links whose file is in `files`."""
    topology = plan.experiment.topology
    expected, wiring = expect_traffic(plan, scheme), wire_up(topology)
    table = partial(_table, plan.experiment.videos, len(topology.lans))
    origin, proxies = host_at(wiring.origin), [host_at(cable.b) for cable in wiring.access]

    def owner(stream: Stream) -> Host:
        return proxies[stream.owner]

    def on_lan(proxy: int) -> NDArray[Any]:
        parts, lan = expected.lans[proxy], wiring.lans[proxy]
        if own is None:
            client = host_at(lan.b)
            return table(parts, host_at(lan.a), lambda _: client)
        tunings = reversed(expected.trace.at(proxy, Tuning))  # a unicast's first is its own viewer
        requests = {tuning.stream: tuning.viewer.id for tuning in tunings}
        return table(parts, own.proxy(proxy), lambda stream: own.viewer(requests[stream]))

    if ORIGIN_CAPTURE in files:
        yield TracedLink(ORIGIN_CAPTURE, table(expected.origin, origin, owner), ())
    delays = zip(wan_delays(topology), lan_delays(topology), strict=True)
    for proxy, (wan, lan) in enumerate(delays):
        if wan_capture(proxy) in files:
            yield TracedLink(wan_capture(proxy), table(expected.wan[proxy], origin, owner), (wan,))
        if lan_capture(proxy) in files:
            # The proxy runs behind the origin by its delay, so it sends nothing before it has it.
            yield TracedLink(lan_capture(proxy), on_lan(proxy), (wan, lan))


def _table(
    videos: Sequence[Video],
    proxies: int,
    parts: Sequence[Part],
    sender: Host,
    unicast_receiver: Callable[[Stream], Host],
) -> NDArray[Any]:
    def row(stream: Stream, first: int, end: int) -> tuple[float, ...]:
        group = wire.group_of(stream)
        receiver = group_host(group) if group else unicast_receiver(stream)
        port = wire.REFILL_PORT if stream.route is Route.REFILL else wire.VIDEO_PORT
        carried = stream.video, first, end, wire.ssrc(stream, proxies), port
        return stream.offset, stream.end, *carried, *sender, *receiver

    ranges = ts_packet_ranges(parts, videos)
    return np.fromiter((row(part.stream, a, b) for part, a, b in ranges if a < b), STREAM)
