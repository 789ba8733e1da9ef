"""The `simulate` engine: a scheme's trace, turned into a summary row and tables."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from vodbed.domain.plan import (
    NO_FOLDERS,
    Folders,
    Outcome,
    Outcomes,
    Plan,
    Progress,
    SchemePlan,
    no_progress,
)
from vodbed.planning.closed_form import UNKNOWN_TREES, bound_rate, closed_form_rates, settings_table
from vodbed.planning.segment_demand import segment_of
from vodbed.schemes.machinery.prefixes import prefix_in
from vodbed.simulation import steady
from vodbed.simulation.cold_start import cold_start_notes
from vodbed.simulation.flows import Scenes, peak_bps
from vodbed.simulation.links import MEASURES, LinkLoads
from vodbed.simulation.members import members_of
from vodbed.simulation.occupancy import Occupancy
from vodbed.simulation.optimum import add_optimum
from vodbed.simulation.parts import Calls, Parts, one_by_one, parts_of, simulate_parts
from vodbed.simulation.rows import by_beginning
from vodbed.simulation.tables import stream_table, viewer_table
from vodbed.simulation.totals import PLACES, Totals
from vodbed.simulation.trace import Rows, Trace
from vodbed.simulation.traffic import in_batches, last_end, leaving_origin

_BINS = 300


def simulate(
    plan: Plan,
    folders: Folders = NO_FOLDERS,
    progress: Progress = no_progress,
    calls: Calls = one_by_one,
) -> Outcomes:
    """`streams` and `viewers` are left in `long_tables`. `calls` may spread the work over cores."""
    topology = plan.experiment.topology
    ways = [way for link in topology.links + topology.lans for way in (link.down, link.up)]
    for index, scheme_plan in enumerate(plan.schemes):
        done = partial(_tell, progress, plan, index)
        done(0.0)
        outcome = _outcome(plan, scheme_plan, simulate_parts(plan, scheme_plan, calls, done))
        if any(way.mean_loss or way.capacity for way in ways):
            outcome.notes.append("Only `run` applies the links' loss and bandwidth.")
        yield outcome


def _tell(progress: Progress, plan: Plan, index: int, share: float) -> None:
    progress(plan.schemes[index].label, (index + share) / len(plan.schemes))


def simulate_scheme(plan: Plan, scheme_plan: SchemePlan, trace: Trace | None = None) -> Outcome:
    """With all its tables whole. Give `trace` if the scheme has already been driven."""
    parts = parts_of(plan, trace) if trace else simulate_parts(plan, scheme_plan)
    outcome = _outcome(plan, scheme_plan, parts)
    for name, batches in outcome.long_tables.items():
        outcome.tables[name] = pd.concat(batches, ignore_index=True)
    outcome.long_tables.clear()
    return outcome


def _outcome(plan: Plan, scheme_plan: SchemePlan, parts: Parts) -> Outcome:
    outcome = measure(plan, scheme_plan, parts)
    add_optimum(plan, scheme_plan, [part.viewers for part in parts.groups], outcome)
    return outcome


def measure(
    plan: Plan, scheme_plan: SchemePlan, parts: Parts, span: steady.Span | None = None
) -> Outcome:
    """Means are over `span`, which is the plan's own unless given."""
    experiment, span = plan.experiment, span or steady.span_of(plan)
    scenes, origin = Scenes(experiment.videos), parts.origin
    streams, viewers, joins, holds = zip(*parts.groups, strict=True)
    members = members_of(origin, np.concatenate(joins))
    last = max(map(last_end, (origin, *streams)))
    end = max(last, plan.duration) or 1.0
    span_edges, edges = span.edges(last), np.linspace(0, end, _BINS + 1)
    totals = Totals(experiment, span_edges, edges)
    # Multicast on a tree of unknown shape gives no figures.
    known = experiment.emulation.tree is not None or not len(origin)
    links = LinkLoads(experiment, span_edges, edges) if known else None
    for traffic in in_batches(scenes, len(scheme_plan.proxies), origin, members, streams):
        totals.add(traffic)
        if links:
            links.add(traffic)
    occupancy = Occupancy(holds, experiment.videos, scenes, max(end, span.end))
    bins = span.edges()
    summary = {
        **_totals(plan, scheme_plan, totals, viewers),
        **_mean_rates(span, totals, links),
        **_closed_forms(plan, scheme_plan),
        "origin_peak_bps": peak_bps(lambda: leaving_origin(scenes, (origin, *streams))),
        **span.mean_columns("cache_mean_bytes", occupancy.means(bins) * np.diff(bins)),
        "cache_mean_bytes": occupancy.means(bins[[0, -1]]).item(),  # in whole bytes
        "cache_peak_bytes": occupancy.peak,
        **_viewer_columns(scenes, totals, viewers),
        "joins": len(members),
        **(links.columns() if links else dict.fromkeys(MEASURES)),
    }
    rates = {
        f"{place}_bps": (sent.run_bytes * 8 / np.diff(edges)).round()
        for place, sent in totals.at.items()
    }
    tables = {
        "settings": settings_table(plan, scheme_plan),
        "rates": pd.DataFrame(
            {"time_s": edges[:-1], **rates, "cache_bytes": occupancy.means(edges)}
        ),
        **(links.tables() if links else {}),
    }
    long_tables = {
        "streams": stream_table(scenes, (by_beginning(origin), *streams)),
        "viewers": viewer_table(viewers),
    }
    notes = [*scheme_plan.notes, *span_notes(plan, span)]
    if segment_of(scheme_plan):
        notes += cold_start_notes(span, totals.at["origin"], occupancy)
    if summary["blocking"] == 1:
        notes.append("Every viewer was blocked. Is the cache smaller than what one viewer needs?")
    if not links:
        notes.append(UNKNOWN_TREES)
    return Outcome(scheme_plan.label, summary, tables, [], notes, long_tables)


def _totals(
    plan: Plan, scheme_plan: SchemePlan, totals: Totals, viewers: Sequence[Rows]
) -> dict[str, Any]:
    requests, blocked = sum(map(len, viewers)), sum(int(rows["blocked"].sum()) for rows in viewers)
    preloaded = (
        prefix_in(settings, video)
        for setup in scheme_plan.proxies
        for settings, video in zip(setup.settings, plan.experiment.videos, strict=True)
    )
    return {
        "requests": requests,
        "blocked": blocked,
        "blocking": blocked / requests if requests else None,
        **{f"{place}_s": round(sent.seconds, 6) for place, sent in totals.at.items()},
        **{f"{place}_bytes": round(sent.bytes) for place, sent in totals.at.items()},
        "preload_s": round(float(sum(preloaded)), 6),
        "refill_s": round(totals.refill_s, 6),
        "parity_s": round(totals.parity_s, 6),
    }


def _mean_rates(span: steady.Span, totals: Totals, links: LinkLoads | None) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for place, sent in totals.at.items():
        columns |= span.rate_columns(f"{place}_rate", sent.span_seconds)
    columns |= span.cost_columns(totals.cost)
    for place, sent in totals.at.items():
        columns |= span.mean_columns(f"{place}_mean_bps", sent.span_bytes * 8)
    return columns | span.mean_columns("backbone_bps", links.backbone * 8 if links else None)


def span_notes(plan: Plan, span: steady.Span) -> Iterator[str]:
    if not span.has_rates:
        yield (
            "The workload is too short for steady rates, so means are over the whole run. It needs "
            f"to last {ceil(steady.shortest_duration(plan)):,} s or more."
        )
    elif not span.is_steady:
        yield (
            f"Demand may vary, so every mean is a total over the whole {span.end:,.0f} s."
            + ("" if span.has_intervals else " Intervals come only from `repeats`.")
        )


def _closed_forms(plan: Plan, scheme_plan: SchemePlan) -> dict[str, Any]:
    model = closed_form_rates(plan, scheme_plan)
    return {
        **{f"model_{place}_rate": model and model[f"{place}_rate"] for place in PLACES},
        "bound_rate": model["bound_rate"] if model else bound_rate(plan, scheme_plan),
    }


def _viewer_columns(scenes: Scenes, totals: Totals, viewers: Sequence[Rows]) -> dict[str, Any]:
    played = sum(
        scenes.bytes_between(rows["video"] - 1, rows["start_s"], rows["end_s"]).sum()
        for rows in viewers
    )
    waits = np.concatenate([rows["wait_s"] for rows in viewers])
    waits = waits[~np.isnan(waits)]
    if not len(waits):
        keys = (
            "byte_hit_ratio",
            "startup_mean_s",
            "startup_max_s",
            "client_buffer_s",
            "client_streams",
        )
        return dict.fromkeys(keys)
    return {
        "byte_hit_ratio": float(1 - totals.at["wan"].bytes / played),
        "startup_mean_s": float(waits.mean()),
        "startup_max_s": float(waits.max()),
        "client_buffer_s": float(max(rows["buffer_s"].max(initial=0) for rows in viewers)),
        "client_streams": int(max(rows["streams"].max(initial=0) for rows in viewers)),
    }
