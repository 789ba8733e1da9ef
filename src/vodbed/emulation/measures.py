"""One scheme's row and tables: the simulator's, with all traffic replaced by what was captured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from vodbed.domain.plan import Outcome, Plan, SchemePlan
from vodbed.emulation import validity
from vodbed.emulation.captured_traffic import Traffic, count_traffic
from vodbed.emulation.expected_traffic import ExpectedTraffic
from vodbed.emulation.jobs import Attempt, as_shared
from vodbed.emulation.picture_quality import add_picture_quality
from vodbed.emulation.programs import add_programs, program_faults
from vodbed.emulation.sandbox_messages import SAMPLE_VIDEO, BuiltNetwork, NodeReports
from vodbed.emulation.switch_backlog import add_backlogs
from vodbed.routing.link_loads import audiences, tree_measures
from vodbed.simulation import steady
from vodbed.simulation.engine import simulate_scheme
from vodbed.video.library import Encoded
from vodbed.video.verify import damaged_frames, decode_errors

_KINDS = ("planned", "overshoot", "repair", "parity", "refill", "headers", "control")
_LINK_TOLERANCE = 0.02
_MOST_LOSS_FOR_BETA = 0.01  # loss thins the far links, which would pass for a dearer tree
_ROUNDING_NOTE = (
    "origin_s is over 0.5% from the simulator's. Streams start and end on whole 188-byte MPEG-TS "
    "packets, which shows when they are this short: raise the bitrate, or lengthen the videos."
)


@dataclass(frozen=True)
class SchemeContext:
    """One scheme of a run, and all that is known of it before it is played."""

    plan: Plan
    scheme: SchemePlan
    expected_traffic: ExpectedTraffic
    simulated: Outcome
    encoded: Sequence[Encoded]
    built: BuiltNetwork
    folder: Path


def measure(context: SchemeContext, attempt: Attempt, node_reports: NodeReports) -> Outcome:
    experiment, timing, edges = context.plan.experiment, attempt.timing, bin_edges(context)
    traffic = count_traffic(
        experiment, context.expected_traffic, context.folder, timing, node_reports.epoch, edges
    )
    attempt = as_shared(attempt, experiment, traffic.program_bytes)
    if not attempt.wan.queueing:  # a congested link's queue cannot be told from the switch's
        add_backlogs(node_reports, experiment, context.folder)
    outcome = judged_outcome(context, attempt, node_reports, traffic)
    outcome.tables["clock"] = clock_table(node_reports.epoch + timing.wan.send)
    outcome.notes += _notes(context, attempt, outcome.tables["links"])
    sent, expected = (
        traffic.origin.video_seconds,
        cast(float, context.simulated.summary["origin_s"]),
    )
    if not outcome.faults and abs(sent - expected) > 0.005 * sent:
        outcome.notes.append(_ROUNDING_NOTE)
    return outcome


def clock_table(zero: float) -> pd.DataFrame:
    """`zero` is the time stamp that video time 0 has in the origin's capture."""
    return pd.DataFrame({"zero_s": [zero]})


def bin_edges(context: SchemeContext) -> np.ndarray:
    """Of the simulator's table of rates."""
    starts = context.simulated.tables["rates"]["time_s"].to_numpy()
    return np.append(starts, starts[-1] + starts[1])


def judged_outcome(
    context: SchemeContext, attempt: Attempt, node_reports: NodeReports, traffic: Traffic
) -> Outcome:
    """All that does not depend on how the video was carried."""
    experiment, simulated, timing = context.plan.experiment, context.simulated, attempt.timing
    errors = _decode_sample(context, node_reports)
    evidence = validity.Evidence(
        context.expected_traffic, attempt, node_reports, traffic, errors or []
    )
    faults = validity.network_faults(context.built) + validity.judge(evidence)
    faults += program_faults(experiment.programs, node_reports.programs)
    viewers = _viewer_table(context, node_reports)
    watched = (viewers["end_s"] - viewers["start_s"])[~viewers["blocked"]].sum()
    summary = {
        **simulated.summary,
        **_traffic_columns(context, traffic),
        "requests": len(node_reports.playbacks),
        "blocked": sum(each.blocked for each in node_reports.playbacks),
        **{name: int(viewers[name].sum()) for name in ("intact", "stalls", "damaged_frames")},
        "stall_s": float(viewers["stall_s"].sum()),
        "stall_ratio": float(viewers["stall_s"].sum() / watched) if watched else None,
        "lost_s": float(viewers["lost_s"].sum()),
        "decoded": None if errors is None else not errors,
        "valid": not faults,
        "speedup": timing.speedup,
        "lead_s": round(timing.lead * timing.speedup, 3),
        "late_ms": round(max(node_reports.late_s.values()) * 1e3, 1),
        "malformed": node_reports.counts["malformed"],
        "links": context.built.links,
        "switch": context.built.switch,
        "video_sha256": traffic.digest([each.sha256 for each in context.encoded]),
    }
    tables = simulated.tables | _traffic_tables(context, traffic) | {"viewers": viewers}
    notes = simulated.notes + _switching_notes(context.built)
    outcome = Outcome(simulated.label, summary, tables, faults, notes)
    outcome.changes_among = partial(_changes_among, context, traffic)
    add_picture_quality(
        outcome, context.plan, node_reports.playbacks, context.encoded, context.folder
    )
    add_programs(outcome, experiment, node_reports.programs, traffic.program_bytes)
    return outcome


def _changes_among(
    context: SchemeContext, traffic: Traffic, schemes: tuple[SchemePlan, ...]
) -> dict[str, Any]:
    """Other rivals move the span that means are taken over, and change no packet."""
    plan = replace(context.plan, schemes=schemes, set_aside=())
    simulated = simulate_scheme(plan, context.scheme, context.expected_traffic.trace)
    before, after = (
        each.simulated.summary | _traffic_columns(each, traffic)
        for each in (context, replace(context, plan=plan, simulated=simulated))
    )
    return {name: value for name, value in after.items() if value != before[name]}


def _decode_sample(context: SchemeContext, node_reports: NodeReports) -> list[str] | None:
    """None if there is no whole video to decode."""
    whole = {each.request for each in node_reports.playbacks if not each.missing}
    return (
        decode_errors(context.folder / SAMPLE_VIDEO)
        if context.expected_traffic.sample in whole
        else None
    )


def _viewer_table(context: SchemeContext, node_reports: NodeReports) -> pd.DataFrame:
    rows = []
    for each in node_reports.playbacks:
        lost, frames = 0.0, 0
        if each.missing and each.request in context.expected_traffic.viewers:
            viewer = context.expected_traffic.viewers[each.request]
            video = context.plan.experiment.videos[viewer.video]
            played = video.ts_packet_at(viewer.start), video.ts_packet_at(viewer.end)
            lost = sum(video.position_of(b) - video.position_of(a) for a, b in each.missing)
            frames = damaged_frames(context.encoded[video.index].path, each.missing, played)
        intact = not (each.blocked or each.missing)
        rows.append((each.request + 1, intact, each.stalls, each.stall_s, lost, frames))
    columns = ["request", "intact", "stalls", "stall_s", "lost_s", "damaged_frames"]
    seen = pd.DataFrame(rows, columns=columns)
    return context.simulated.tables["viewers"].merge(seen, how="left", on="request")


def _traffic_columns(context: SchemeContext, traffic: Traffic) -> dict[str, Any]:
    plan, expected, edges = context.plan, context.simulated.summary, traffic.origin.edges
    span = steady.span_of(plan)
    columns: dict[str, Any] = {}
    for place, counts in traffic.places.items():
        rate = f"{place}_rate"
        columns[f"{place}_s"] = round(counts.video_seconds, 6)
        columns[f"{place}_bytes"] = counts.video_bytes
        columns |= span.rate_columns(rate, span.rebinned(edges, counts.seconds_series))
        columns |= {f"expected_{name}": expected[name] for name in (f"{place}_s", rate)}
    prices = plan.experiment.cost
    costs = prices.server * (traffic.origin.weighted_series + traffic.wan.weighted_series)
    costs += prices.client * traffic.client.weighted_series
    columns |= span.cost_columns(span.rebinned(edges, costs))
    columns["expected_cost"] = expected["cost"]
    sizes = {f"{place}_mean_bps": counts.bytes_series for place, counts in traffic.places.items()}
    for name, series in {**sizes, "backbone_bps": traffic.backbone_series}.items():
        columns |= span.mean_columns(name, span.rebinned(edges, series) * 8)
    columns["backbone_bytes"] = round(traffic.backbone_series.sum())
    columns["expected_backbone_bytes"] = expected["backbone_bytes"]
    videos = plan.experiment.videos
    viewers = context.expected_traffic.viewers.values()
    played = sum(videos[v.video].bytes_between(v.start, v.end) for v in viewers if not v.blocked)
    multicast = {link: counts.multicast_bytes for link, counts in traffic.links.items()}
    unicast = {link: counts.video_bytes - multicast[link] for link, counts in traffic.links.items()}
    topology = plan.experiment.topology
    tree = tree_measures(
        topology, unicast, multicast, audiences(topology, context.expected_traffic.flows)
    )
    lost = sum(streams_seen.absent for streams_seen in traffic.wan_streams)
    if lost > _MOST_LOSS_FOR_BETA * traffic.wan.video_bytes:
        tree = tree._replace(beta=None, exponent=None)
    return {
        **columns,
        **tree._asdict(),
        "origin_peak_bps": float(_bps(traffic.origin.bytes_series, edges).max()),
        "byte_hit_ratio": 1 - (traffic.wan.video_bytes + lost) / played if played else None,
        "preload_s": round(traffic.preload_s, 6),
        "refill_s": round(float(traffic.origin.seconds["refill"]), 6),
        "repair_s": round(float(traffic.origin.seconds["repair"]), 6),
        "parity_s": round(float(traffic.origin.seconds["parity"]), 6),
        "lan_repair_s": round(float(traffic.client.seconds["repair"]), 6),
    }


def _traffic_tables(context: SchemeContext, traffic: Traffic) -> dict[str, pd.DataFrame]:
    simulated, edges = context.simulated.tables, traffic.origin.edges
    rates = {f"{name}_bps": _bps(t.bytes_series, edges) for name, t in traffic.places.items()}
    wan = context.plan.experiment.topology.links
    link_counts = [traffic.links[link.id] for link in wan]
    links = {
        "link": [link.id for link in wan],
        "a": [link.a for link in wan],
        "b": [link.b for link in wan],
        "video_bytes": [counts.video_bytes for counts in link_counts],
        "expected_bytes": simulated["links"]["video_bytes"] if "links" in simulated else None,
        "repair_bytes": [counts.bytes["repair"] for counts in link_counts],
        "parity_bytes": [counts.bytes["parity"] for counts in link_counts],
        "frame_bytes": [counts.bytes.total() for counts in link_counts],
    }
    link_rates = {
        "time_s": np.tile(edges[:-1], len(wan)),
        "link": np.repeat([link.id for link in wan], len(edges) - 1),
        "bps": np.concatenate([_bps(counts.bytes_series, edges) for counts in link_counts]),
    }
    listed = (*_KINDS, "programs") if any(traffic.program_bytes.values()) else _KINDS
    kinds = [(name, kind, t.bytes[kind]) for name, t in traffic.places.items() for kind in listed]
    trips = context.built.round_trips
    delays = [(t.path, round(t.configured * 1e3, 3), round(t.measured * 1e3, 3)) for t in trips]
    return {
        "rates": simulated["rates"].assign(**rates),
        "links": pd.DataFrame(links),
        "link_rates": pd.DataFrame(link_rates),
        "bytes": pd.DataFrame(kinds, columns=["place", "kind", "bytes"]),
        "delays": pd.DataFrame(delays, columns=["path", "configured_rtt_ms", "measured_rtt_ms"]),
    }


def _bps(bytes_series: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return (bytes_series * 8 / np.diff(edges)).round()


def _switching_notes(built: BuiltNetwork) -> list[str]:
    if not (slowed := [trip for trip in built.round_trips if trip.slowed_by_switching]):
        return []
    worst = max(trip.measured - trip.configured for trip in slowed)
    return [
        f"Switching makes the round trips of {len(slowed)} paths up to {worst * 1e3:.1f} ms "
        "longer than set: see the delays table."
    ]


def _notes(context: SchemeContext, attempt: Attempt, links: pd.DataFrame) -> list[str]:
    topology = context.plan.experiment.topology
    notes = []
    if attempt.congested:
        names = ", ".join(topology.describe(link) for link in attempt.congested[:5])
        notes.append(
            f"At speedup {attempt.timing.speedup:g} the traffic nears or passes the rate of "
            f"{len(attempt.congested)} of the links ({names}), so viewers may stall or lose video."
        )
    if attempt.shared:
        names = ", ".join(topology.describe(link) for link in attempt.shared[:5])
        notes.append(
            f"Programs shared {len(attempt.shared)} of the limited links with the video ({names}), "
            "so viewers may stall or lose video."
        )
    expected = links["expected_bytes"].astype(float)
    astray = links["link"][(links["video_bytes"] - expected).abs() > _LINK_TOLERANCE * expected]
    if len(astray) and not attempt.wan.impaired:
        notes.append(
            f"{len(astray)} links carried over 2% more or less than predicted: see the "
            "links table. Early joins add to lightly used links, the more so at a high speedup."
        )
    return notes
