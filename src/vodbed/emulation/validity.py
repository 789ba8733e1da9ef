"""Finds every reason why a scheme's numbers must not be used.

What the configured links do to video, such as loss and stalls, is a result. The same on links that
were to be perfect is a fault.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf, sqrt

from vodbed.domain.plan import Fault
from vodbed.domain.records import Route
from vodbed.domain.wire import CHUNK_BYTES
from vodbed.emulation.captured_traffic import Traffic
from vodbed.emulation.expected_parity import expect_parity
from vodbed.emulation.expected_traffic import ExpectedTraffic
from vodbed.emulation.jobs import Attempt
from vodbed.emulation.machine_delays import pause_faults
from vodbed.emulation.path_conditions import Conditions
from vodbed.emulation.sandbox_messages import BuiltNetwork, NodeReports

JOIN_TOLERANCE = 0.02  # of the video planned to reach proxies
_EASE = "lower the speedup (or write `speedup: auto`), and stop other work on the machine"
_EASE_LIVE = "stop other work on the machine, or use fewer proxies, or widen network.margin"
_REPORT = "if the controller and the scheme are built-in ones, this is a bug in vodbed"


def network_faults(built: BuiltNetwork) -> list[Fault]:
    wrong = [trip for trip in built.round_trips if not trip.agrees]
    if not wrong:
        return []
    trip = wrong[0]
    took = "got no answer" if trip.measured == inf else f"took {trip.measured * 1e3:.1f} ms"
    cause = (
        f"{len(wrong)} of the paths did not measure as configured: the round trip of {trip.path} "
        f"{took}, and should take {trip.configured * 1e3:.1f} ms"
    )
    remedy = "stop other work on the machine, or check that the controller takes shortest paths"
    return [Fault(cause, remedy)]


def overload_faults(node_reports: NodeReports, attempt: Attempt) -> Iterator[Fault]:
    margin, ease = attempt.timing.margin, _ease(attempt)
    late_messages = node_reports.counts["late_messages"]
    allowed = "time that was allowed for" if attempt.timing.live else "lead that was to cover"
    missed_lead = f"{late_messages} control messages came after the {allowed} them"
    if late_messages and attempt.has_cuts:
        yield Fault(missed_lead, "leave each proxy a path, or set network.margin above the outage")
        return
    name, late = max(node_reports.late_s.items(), key=lambda item: item[1])
    if late > margin:
        cause = f"{name} ran up to {late * 1e3:.0f} ms late, past the {margin * 1e3:.0f} ms margin"
        yield Fault(cause, ease, overload=True)
    if dropped := +node_reports.dropped:
        yield Fault(
            f"packets were lost that no setting asked for: {_by_place(dropped)}", ease, True
        )
    if uncaptured := +node_reports.uncaptured:
        yield Fault(f"the captures missed packets: {_by_place(uncaptured)}", ease, overload=True)
    if late_messages:
        yield Fault(missed_lead, ease, overload=True)
    if late <= margin:
        yield from pause_faults(node_reports, attempt.timing, ease)


@dataclass(frozen=True)
class Evidence:
    expected_traffic: ExpectedTraffic
    attempt: Attempt
    node_reports: NodeReports
    traffic: Traffic
    decode_errors: list[str]


def judge(evidence: Evidence) -> list[Fault]:
    """An overload explains whatever else went wrong, bar corruption, so it stands for the rest."""
    overloads = list(overload_faults(evidence.node_reports, evidence.attempt))
    consequences = [*_plan_faults(evidence), *_delivery_faults(evidence), *_viewer_faults(evidence)]
    return [*_corruption(evidence), *(overloads or consequences or _parity_faults(evidence))]


def _corruption(evidence: Evidence) -> Iterator[Fault]:
    if viewers := sum(each.corrupt_ts_packets > 0 for each in evidence.node_reports.playbacks):
        cause = f"{viewers} viewers received corrupt video: its checksums differ from the origin's"
        yield Fault(cause, f"look for what changes bytes in the proxy or the switch; {_REPORT}")
    elif evidence.decode_errors:
        cause = f"ffmpeg cannot decode a viewer's video: {evidence.decode_errors[0]}"
        yield Fault(cause, "empty the media cache, so that the video is encoded again")


def _plan_faults(evidence: Evidence) -> Iterator[Fault]:
    traffic = evidence.traffic
    origin = traffic.origin_streams
    if origin.unplanned or origin.absent:
        cause = (
            f"the origin sent {origin.unplanned:,} bytes of video that the simulator did not, and "
            f"left out {origin.absent:,}"
        )
        remedy = f"a scheme must decide from its events alone, without chance or a clock; {_REPORT}"
        yield Fault(cause, remedy)
    elif unplanned := sum(streams_seen.unplanned for streams_seen in traffic.wan_streams):
        cause = f"proxies received {unplanned:,} bytes of video that they never asked for"
        yield Fault(cause, f"the controller floods or duplicates packets; {_REPORT}")
    if unplanned := sum(streams_seen.unplanned for streams_seen in traffic.lan_streams):
        yield Fault(f"the LANs carried {unplanned:,} bytes of unplanned video", _REPORT)


def _delivery_faults(evidence: Evidence) -> Iterator[Fault]:
    traffic, wan, lan = evidence.traffic, evidence.attempt.wan, evidence.attempt.lan
    streams_by_proxy = traffic.wan_streams
    planned = sum(int(streams_seen.planned.sum()) for streams_seen in streams_by_proxy)
    absent = sum(streams_seen.absent for streams_seen in streams_by_proxy)
    unsent = sum(streams_seen.absent for streams_seen in traffic.lan_streams)
    late = sum(streams_seen.before_join for streams_seen in streams_by_proxy)
    early = traffic.wan.bytes["overshoot"] - sum(
        streams_seen.unplanned for streams_seen in streams_by_proxy
    )
    early -= round(_early_by_design(evidence))
    mistimed = max(early, 0 if wan.impaired else late)
    if mistimed > JOIN_TOLERANCE * planned:
        when = "early, or leaves too late" if mistimed == early else "late"
        cause = (
            f"joins took effect too {when}, "
            f"which changed the video reaching proxies by {mistimed / planned:.1%}"
        )
        yield Fault(cause, "lower the speedup, and check that the controller does not flood", True)
    if absent - (0 if wan.impaired else late) > _explicable_loss(
        wan, planned, len(streams_by_proxy)
    ):
        cause = (
            f"{absent:,} bytes of video ({absent / planned:.2%}) never reached the proxies, more "
            "than the links were set to lose"
        )
        yield Fault(cause, f"{_ease(evidence.attempt)}; or check the controller", overload=True)
    elif unsent and not (wan.impaired or lan.impaired):
        cause = f"{unsent:,} bytes of planned video never crossed the LANs"
        yield Fault(cause, _ease(evidence.attempt), overload=True)


def _early_by_design(evidence: Evidence) -> float:
    """Bytes. A live run cannot slow down to make little of its joins' safety margin."""
    live, wan = evidence.attempt.timing.live, evidence.traffic.wan
    if not (live and wan.video_seconds):
        return 0.0
    rate = wan.video_bytes / wan.video_seconds
    advance = max(path.advance for path in live.paths)  # a leave finds the stream this far on
    return sum(
        ((path.join + path.down) * rate + CHUNK_BYTES) * (part.start > part.stream.start)
        + ((path.join + path.down + advance) * rate + CHUNK_BYTES) * (part.left_at < inf)
        for path, parts in zip(live.paths, evidence.expected_traffic.wan, strict=True)
        for part in parts
        if part.stream.route is Route.GROUP
    )


def _parity_faults(evidence: Evidence) -> Iterator[Fault]:
    """Repair would hide missing parity, and leave its cost out of the result."""
    traffic, attempt = evidence.traffic, evidence.attempt
    if not (fec := attempt.timing.wan.fec):
        return
    proxies = len(traffic.wan_streams)
    expected = expect_parity(fec, evidence.expected_traffic)
    sent, least = traffic.origin.bytes["parity"], expected.least_at_proxies
    absent = least - traffic.wan.bytes["parity"]
    if sent != expected.origin:
        cause = f"the origin sent {sent:,} bytes of parity, and its video needs {expected.origin:,}"
        yield Fault(cause, _REPORT)
    elif absent > max(_explicable_loss(attempt.wan, least, proxies), JOIN_TOLERANCE * least):
        cause = (
            f"{absent:,} bytes of parity ({absent / least:.2%}) never reached the proxies, more "
            "than the links were set to lose"
        )
        yield Fault(cause, f"the controller must forward UDP ports 5006 and 5008; {_REPORT}")


def _explicable_loss(wan: Conditions, planned: int, proxies: int) -> float:
    """Bytes. Only independent loss has a bound: six deviations, as if all proxies shared it."""
    if wan.burst or wan.queueing or wan.cuts:
        return inf
    mean = planned * wan.loss
    return mean and mean + 6 * sqrt(mean * proxies * CHUNK_BYTES) + JOIN_TOLERANCE * planned


def _viewer_faults(evidence: Evidence) -> Iterator[Fault]:
    playbacks = evidence.node_reports.playbacks
    seen = sorted((each.request, each.blocked) for each in playbacks)
    if seen != sorted(
        (viewer.id, viewer.blocked) for viewer in evidence.expected_traffic.viewers.values()
    ):
        cause = "the proxies admitted or blocked other viewers than the simulator did"
        yield Fault(cause, f"a scheme must decide from its events alone; {_REPORT}")
    if evidence.attempt.wan.impaired or evidence.attempt.lan.impaired:
        return
    damaged = sum(bool(each.missing) and not each.corrupt_ts_packets for each in playbacks)
    # In live timing, delay alone can stall a viewer. Pauses that could are a fault of their own.
    stalled = 0 if evidence.attempt.timing.live else sum(each.stalls > 0 for each in playbacks)
    if damaged or stalled:
        cause = (
            f"on links set to lose nothing, {damaged} viewers missed video and {stalled} stalled"
        )
        yield Fault(cause, _ease(evidence.attempt), overload=True)


def _ease(attempt: Attempt) -> str:
    return _EASE_LIVE if attempt.timing.live else _EASE


def _by_place(counts: Mapping[str, int]) -> str:
    worst = sorted(counts.items(), key=lambda item: -item[1])
    more = f" and more at {len(worst) - 3} other places" if len(worst) > 3 else ""
    return ", ".join(f"{count:,} at {place}" for place, count in worst[:3]) + more
