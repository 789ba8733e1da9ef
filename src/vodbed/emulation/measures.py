"""One scheme's row and tables: the simulator's, with all traffic replaced by what was captured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vodbed.emulation import verdict
from vodbed.emulation.casting import Attempt
from vodbed.emulation.orders import SAMPLE_VIDEO, Built, Performance
from vodbed.emulation.script import Script
from vodbed.emulation.traffic import Traffic, count_traffic
from vodbed.network.loads import audiences, tree_measures
from vodbed.plan import Outcome, Plan, SchemePlan
from vodbed.simulation import steady
from vodbed.video.library import Encoded
from vodbed.video.verify import damaged_frames, decode_errors

_KINDS = ("planned", "overshoot", "repair", "refill", "headers", "control")
_LINK_TOLERANCE = 0.02
_MOST_LOSS_FOR_BETA = 0.01  # loss thins the far links, which would pass for a dearer tree
_ROUNDING_NOTE = (
    "origin_s is over 0.5% from the simulator's. Streams start and end on whole 188-byte cells, "
    "which shows when they are this short: raise the bitrate, or lengthen the videos."
)


@dataclass(frozen=True)
class Subject:
    """One scheme of a run, and all that is known of it before it is played."""

    plan: Plan
    scheme: SchemePlan
    script: Script
    simulated: Outcome
    encoded: Sequence[Encoded]
    built: Built
    folder: Path


def measure(subject: Subject, attempt: Attempt, performance: Performance) -> Outcome:
    experiment, simulated, timing = subject.plan.experiment, subject.simulated, attempt.timing
    starts = simulated.tables["rates"]["time_s"].to_numpy()
    edges = np.append(starts, starts[-1] + starts[1])
    traffic = count_traffic(
        experiment, subject.script, subject.folder, timing, performance.epoch, edges
    )
    errors = _decode_sample(subject, performance)
    evidence = verdict.Evidence(subject.script, attempt, performance, traffic, errors or [])
    faults = verdict.network_faults(subject.built) + verdict.judge(evidence)
    viewers = _viewer_table(subject, performance)
    watched = (viewers["end_s"] - viewers["start_s"])[~viewers["blocked"]].sum()
    summary = {
        **simulated.summary,
        **_traffic_columns(subject, traffic),
        "requests": len(performance.playbacks),
        "blocked": sum(each.blocked for each in performance.playbacks),
        **{name: int(viewers[name].sum()) for name in ("intact", "stalls", "damaged_frames")},
        "stall_s": float(viewers["stall_s"].sum()),
        "stall_ratio": float(viewers["stall_s"].sum() / watched) if watched else None,
        "lost_s": float(viewers["lost_s"].sum()),
        "decoded": None if errors is None else not errors,
        "valid": not faults,
        "speedup": timing.speedup,
        "lead_s": round(timing.lead * timing.speedup, 3),
        "late_ms": round(max(performance.late_s.values()) * 1e3, 1),
        "malformed": performance.counts["malformed"],
        "links": subject.built.links,
        "switch": subject.built.switch,
        "video_sha256": traffic.digest([each.sha256 for each in subject.encoded]),
    }
    tables = simulated.tables | _traffic_tables(subject, traffic) | {"viewers": viewers}
    notes = simulated.notes + _notes(subject, attempt, tables["links"])
    if (
        not faults
        and abs(summary["origin_s"] - summary["expected_origin_s"]) > 0.005 * summary["origin_s"]
    ):
        notes.append(_ROUNDING_NOTE)
    return Outcome(simulated.label, summary, tables, faults, notes)


def _decode_sample(subject: Subject, performance: Performance) -> list[str] | None:
    """None if there is no whole video to decode."""
    whole = {each.request for each in performance.playbacks if not each.missing}
    return decode_errors(subject.folder / SAMPLE_VIDEO) if subject.script.sample in whole else None


def _viewer_table(subject: Subject, performance: Performance) -> pd.DataFrame:
    rows = []
    for each in performance.playbacks:
        lost, frames = 0.0, 0
        if each.missing and each.request in subject.script.viewers:
            video = subject.plan.experiment.videos[subject.script.viewers[each.request].video]
            lost = sum(video.position_of(b) - video.position_of(a) for a, b in each.missing)
            frames = damaged_frames(subject.encoded[video.index].path, each.missing)
        intact = not (each.blocked or each.missing)
        rows.append((each.request + 1, intact, each.stalls, each.stall_s, lost, frames))
    columns = ["request", "intact", "stalls", "stall_s", "lost_s", "damaged_frames"]
    seen = pd.DataFrame(rows, columns=columns)
    return subject.simulated.tables["viewers"].merge(seen, how="left", on="request")


def _traffic_columns(subject: Subject, traffic: Traffic) -> dict[str, Any]:
    plan, expected, edges = subject.plan, subject.simulated.summary, traffic.origin.edges
    span = steady.span_of(plan)
    columns: dict[str, Any] = {}
    for place, tally in traffic.places.items():
        rate = f"{place}_rate"
        columns[f"{place}_s"] = round(tally.video_seconds, 6)
        columns[f"{place}_bytes"] = tally.video_bytes
        columns |= span.rate_columns(rate, span.rebinned(edges, tally.seconds_series))
        columns |= {f"expected_{name}": expected[name] for name in (f"{place}_s", rate)}
    prices = plan.experiment.cost
    costs = prices.server * (traffic.origin.weighted_series + traffic.wan.weighted_series)
    costs += prices.client * traffic.client.weighted_series
    columns |= span.cost_columns(span.rebinned(edges, costs))
    columns["expected_cost"] = expected["cost"]
    sizes = {f"{place}_mean_bps": tally.bytes_series for place, tally in traffic.places.items()}
    for name, series in {**sizes, "backbone_bps": traffic.backbone_series}.items():
        columns |= span.mean_columns(name, span.rebinned(edges, series) * 8)
    columns["backbone_bytes"] = round(traffic.backbone_series.sum())
    columns["expected_backbone_bytes"] = expected["backbone_bytes"]
    videos = plan.experiment.videos
    viewers = subject.script.viewers.values()
    played = sum(videos[v.video].bytes_between(v.start, v.end) for v in viewers if not v.blocked)
    multicast = {link: tally.multicast_bytes for link, tally in traffic.links.items()}
    unicast = {link: tally.video_bytes - multicast[link] for link, tally in traffic.links.items()}
    topology = plan.experiment.topology
    tree = tree_measures(topology, unicast, multicast, audiences(topology, subject.script.flows))
    lost = sum(ledger.absent for ledger in traffic.wan_ledgers)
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
        "lan_repair_s": round(float(traffic.client.seconds["repair"]), 6),
    }


def _traffic_tables(subject: Subject, traffic: Traffic) -> dict[str, pd.DataFrame]:
    simulated, edges = subject.simulated.tables, traffic.origin.edges
    rates = {f"{name}_bps": _bps(t.bytes_series, edges) for name, t in traffic.places.items()}
    wan = subject.plan.experiment.topology.links
    tallies = [traffic.links[link.id] for link in wan]
    links = {
        "link": [link.id for link in wan],
        "a": [link.a for link in wan],
        "b": [link.b for link in wan],
        "video_bytes": [tally.video_bytes for tally in tallies],
        "expected_bytes": simulated["links"]["video_bytes"] if "links" in simulated else None,
        "repair_bytes": [tally.bytes["repair"] for tally in tallies],
        "frame_bytes": [tally.bytes.total() for tally in tallies],
    }
    link_rates = {
        "time_s": np.tile(edges[:-1], len(wan)),
        "link": np.repeat([link.id for link in wan], len(edges) - 1),
        "bps": np.concatenate([_bps(tally.bytes_series, edges) for tally in tallies]),
    }
    kinds = [(name, kind, t.bytes[kind]) for name, t in traffic.places.items() for kind in _KINDS]
    trips = subject.built.round_trips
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


def _notes(subject: Subject, attempt: Attempt, links: pd.DataFrame) -> list[str]:
    topology = subject.plan.experiment.topology
    notes = []
    if attempt.congested:
        names = ", ".join(topology.describe(link) for link in attempt.congested[:5])
        notes.append(
            f"At speedup {attempt.timing.speedup:g} the traffic nears or passes the rate of "
            f"{len(attempt.congested)} of the links ({names}), so viewers may stall or lose video."
        )
    if slowed := [trip for trip in subject.built.round_trips if trip.slowed_by_switching]:
        worst = max(trip.measured - trip.configured for trip in slowed)
        notes.append(
            f"Switching makes the round trips of {len(slowed)} paths up to {worst * 1e3:.1f} ms "
            "longer than set: see the delays table."
        )
    expected = links["expected_bytes"].astype(float)
    astray = links["link"][(links["video_bytes"] - expected).abs() > _LINK_TOLERANCE * expected]
    if len(astray) and not attempt.wan.impaired:
        notes.append(
            f"{len(astray)} links carried over 2% more or less than predicted: see the "
            "links table. Early joins add to lightly used links, the more so at a high speedup."
        )
    return notes
