"""The row and tables of a scheme that nginx served, and the faults that only it can have."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vodbed.capture import run_files
from vodbed.domain.hls import SegmentedVideo
from vodbed.domain.plan import Fault, Outcome
from vodbed.emulation.capture_counts import ByteCounts, StreamCounts
from vodbed.emulation.captured_traffic import Traffic
from vodbed.emulation.http.counts import Exchanges, count_http
from vodbed.emulation.http.nginx_config import TRIM_EVERY_S
from vodbed.emulation.http.segments import Segments, segmented, segments_asked
from vodbed.emulation.jobs import Attempt
from vodbed.emulation.measures import SchemeContext, bin_edges, clock_table, judged_outcome
from vodbed.emulation.sandbox_messages import NginxReports, NodeReports
from vodbed.network.wiring import wire_up
from vodbed.nodes.timing import Clock

_LOGS = "see the nginx-*.txt files in the scheme's folder"


@dataclass(frozen=True)
class HttpTraffic(Traffic):
    """It has no RTP streams to set against the simulator's. Segments take their place."""

    fetched: Segments  # from the origin
    by_proxy: list[tuple[ByteCounts, ByteCounts]]  # on its WAN link, and on its LAN

    def digest(self, video_hashes: Sequence[str]) -> str:
        text = "".join(video_hashes) + str(sorted(self.fetched.items()))
        return hashlib.sha256(text.encode()).hexdigest()


def measure_http(context: SchemeContext, attempt: Attempt, reports: NodeReports) -> Outcome:
    assert isinstance(reports, NginxReports)
    videos = segmented(context.plan.experiment, context.scheme)
    asked = segments_asked(videos, context.expected_traffic)
    traffic = _count(context, videos, Clock(reports.epoch, attempt.timing.speedup))
    capacities = [setup.capacity for setup in context.scheme.proxies]
    outcome = judged_outcome(context, attempt, reports, traffic)
    outcome.tables["clock"] = clock_table(reports.epoch)
    outcome.faults[:0] = _server_faults(reports, attempt)
    if not outcome.faults:
        finished = not (reports.counts["http_unfinished"] or reports.counts["http_broken"])
        outcome.faults += byte_faults(traffic, videos, asked, capacities, finished)
    outcome.summary |= {"valid": not outcome.faults, "nginx_cache_peak_bytes": reports.cache_peak}
    evicts = any(
        0 < room < _size(videos, Segments(set(own)))
        for own, room in zip(asked, capacities, strict=True)
    )
    outcome.notes += _notes(context, attempt, reports, evicts)
    return outcome


def _count(context: SchemeContext, videos: Sequence[SegmentedVideo], clock: Clock) -> HttpTraffic:
    experiment, folder, edges = context.plan.experiment, context.folder, bin_edges(context)
    wiring = wire_up(experiment.topology)
    on_wan = Exchanges(folder / run_files.ORIGIN_CAPTURE, videos)

    def counted(name: str, exchanges: Exchanges = on_wan, weight: float = 0.0) -> ByteCounts:
        return count_http(folder / name, exchanges, experiment.videos, clock, edges, weight)

    origin = counted(run_files.ORIGIN_CAPTURE, weight=1.0)
    links, lans = {wiring.wan[0].link.id: origin}, {}
    for cable in wiring.backbone:
        links[cable.link.id] = counted(run_files.link_capture(cable.link.id))
    wan, client, by_proxy = ByteCounts(edges), ByteCounts(edges), []
    for proxy, (access, lan) in enumerate(zip(wiring.access, wiring.lans, strict=True)):
        name = run_files.lan_capture(proxy)
        links[access.link.id] = counted(run_files.wan_capture(proxy))
        lans[lan.link.id] = counted(name, Exchanges(folder / name, videos), weight=1.0)
        wan.add(links[access.link.id])
        client.add(lans[lan.link.id])
        by_proxy.append((links[access.link.id], lans[lan.link.id]))
    programs = {link: counts.bytes["programs"] for link, counts in (links | lans).items()}
    no_streams = StreamCounts([], experiment.videos, len(lans))
    return HttpTraffic(
        origin, wan, client, 0.0, links, no_streams, [], [], programs, on_wan.segments, by_proxy
    )


def _server_faults(reports: NginxReports, attempt: Attempt) -> Iterator[Fault]:
    for failure in reports.failures:
        yield Fault(failure, _LOGS)
    if refused := reports.counts["http_refused"]:
        yield Fault(f"nginx answered {refused:,} requests with an error or a wrong length", _LOGS)
    impaired = attempt.wan.impaired or attempt.lan.impaired
    undone = reports.counts["http_broken"] + reports.counts["http_unfinished"]
    if undone and not impaired:
        yield Fault(f"on links set to lose nothing, {undone:,} segments never came whole", _LOGS)


def byte_faults(
    traffic: HttpTraffic,
    videos: Sequence[SegmentedVideo],
    asked: Sequence[Segments],
    capacities: Sequence[float],
    finished: bool,
) -> Iterator[Fault]:
    """What holds of any cache, whatever it evicts. An unfinished transfer can only take away."""
    arrived = traffic.wan.video_bytes
    sent = arrived if finished else _size(videos, traffic.fetched)
    bounds = [("left the origin", traffic.origin, arrived, sent)]
    for number, (own, room, (wan, lan)) in enumerate(
        zip(asked, capacities, traffic.by_proxy, strict=True), 1
    ):
        once, always = _size(videos, Segments(set(own))), _size(videos, own)
        most = once if once <= room else always
        bounds.append((f"reached proxy {number}", wan, once * finished, most))
        bounds.append((f"crossed the LAN of proxy {number}", lan, always * finished, always))
    for what, counts, least, most in bounds:
        if not least <= counts.video_bytes <= most:
            due = f"{least:,}" if least == most else f"{least:,} to {most:,}"
            cause = f"{counts.video_bytes:,} bytes of video {what}, and the requests explain {due}"
            yield Fault(cause, f"{_LOGS}, and check that no program uses TCP port 5080")
            return


def _size(videos: Sequence[SegmentedVideo], segments: Segments) -> int:
    return sum(videos[video].size(index) * times for (video, index), times in segments.items())


def _notes(
    context: SchemeContext, attempt: Attempt, reports: NginxReports, evicts: bool
) -> Iterator[str]:
    speedup = attempt.timing.speedup
    yield (
        "nginx served this scheme over TCP. The `expected_` columns, the cache's columns and the "
        "streams table are the simulator's."
    )
    if evicts:
        room = sum(setup.capacity for setup in context.scheme.proxies)
        yield (
            f"nginx evicts only every {TRIM_EVERY_S} real seconds, which at speedup {speedup:g} is "
            f"{TRIM_EVERY_S * speedup:g} s of video. So it may fetch less than simulated: its "
            f"caches were set to {room:,.0f} bytes in all, and held up to {reports.cache_peak:,}."
        )
    if attempt.congested:
        yield (
            "TCP sends each segment as fast as it can, so it may fill any link of limited rate, "
            "and viewers may stall."
        )
    if unfinished := reports.counts["http_unfinished"] + reports.counts["http_broken"]:
        yield f"{unfinished:,} segments had not come whole by the end, and count as lost video."
    if not context.plan.experiment.emulation.repair:
        yield "`repair: false` does not apply to nginx, since TCP always sends lost bytes again."
