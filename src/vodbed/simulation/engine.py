"""The `simulate` engine: a scheme's trace, turned into a summary row and tables."""

from collections.abc import Iterator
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
from vodbed.simulation.event_loop import collector_paused, simulate_trace
from vodbed.simulation.flows import Flows
from vodbed.simulation.links import link_results
from vodbed.simulation.occupancy import Occupancy
from vodbed.simulation.optimum import add_optimum
from vodbed.simulation.parity import origin_parity_seconds
from vodbed.simulation.trace import Trace
from vodbed.simulation.traffic import Traffic
from vodbed.simulation.viewers import viewer_table

_BINS = 300
_PLACES = ("origin", "wan", "client")


def simulate(
    plan: Plan, folders: Folders = NO_FOLDERS, progress: Progress = no_progress
) -> Outcomes:
    topology = plan.experiment.topology
    ways = [way for link in topology.links + topology.lans for way in (link.down, link.up)]
    for index, scheme_plan in enumerate(plan.schemes):
        progress(scheme_plan.label, index / len(plan.schemes))
        outcome = simulate_scheme(plan, scheme_plan)
        if any(way.mean_loss or way.capacity for way in ways):
            outcome.notes.append("Only `run` applies the links' loss and bandwidth.")
        yield outcome


def simulate_scheme(plan: Plan, scheme_plan: SchemePlan, trace: Trace | None = None) -> Outcome:
    """Give `trace` if the scheme has already been driven."""
    with collector_paused():
        outcome = measure(plan, scheme_plan, trace or simulate_trace(plan, scheme_plan))
        add_optimum(plan, scheme_plan, outcome)
    return outcome


def measure(
    plan: Plan, scheme_plan: SchemePlan, trace: Trace, span: steady.Span | None = None
) -> Outcome:
    """Means are over `span`, which is the plan's own unless given."""
    videos, span = plan.experiment.videos, span or steady.span_of(plan)
    traffic = Traffic(trace, videos)
    viewers = viewer_table(trace)
    end = max(traffic.end, plan.duration) or 1.0
    occupancy = Occupancy(trace, videos, traffic.scenes, max(end, span.end))
    edges = np.linspace(0, end, _BINS + 1)
    bins = span.edges()
    link_columns, link_tables, backbone = link_results(plan.experiment, traffic, edges)
    summary = {
        **_totals(plan, scheme_plan, traffic, viewers),
        **_mean_rates(plan, span, traffic, backbone),
        **_closed_forms(plan, scheme_plan),
        "origin_peak_bps": traffic.origin.peak_bps(),
        **span.mean_columns("cache_mean_bytes", occupancy.means(bins) * np.diff(bins)),
        "cache_mean_bytes": occupancy.means(bins[[0, -1]]).item(),  # in whole bytes
        "cache_peak_bytes": occupancy.peak,
        **_viewer_columns(traffic, viewers),
        "joins": traffic.joins,
        **link_columns,
    }
    rates = {
        f"{place}_bps": (getattr(traffic, place).bytes_by_bin(edges) * 8 / np.diff(edges)).round()
        for place in _PLACES
    }
    tables = {
        "settings": settings_table(plan, scheme_plan),
        "streams": traffic.table(),
        "viewers": viewers,
        "rates": pd.DataFrame(
            {"time_s": edges[:-1], **rates, "cache_bytes": occupancy.means(edges)}
        ),
        **link_tables,
    }
    notes = [*scheme_plan.notes, *_span_notes(plan, span)]
    if segment_of(scheme_plan):
        notes += cold_start_notes(span, traffic, occupancy)
    if len(viewers) and viewers["blocked"].all():
        notes.append("Every viewer was blocked. Is the cache smaller than what one viewer needs?")
    if not link_tables:
        notes.append(UNKNOWN_TREES)
    return Outcome(scheme_plan.label, summary, tables, [], notes)


def _totals(
    plan: Plan, scheme_plan: SchemePlan, traffic: Traffic, viewers: pd.DataFrame
) -> dict[str, Any]:
    blocked = int(viewers["blocked"].sum())
    preloaded = (
        prefix_in(settings, video)
        for setup in scheme_plan.proxies
        for settings, video in zip(setup.settings, plan.experiment.videos, strict=True)
    )
    return {
        "requests": len(viewers),
        "blocked": blocked,
        "blocking": blocked / len(viewers) if len(viewers) else None,
        **{f"{place}_s": getattr(traffic, place).seconds for place in _PLACES},
        **{f"{place}_bytes": round(getattr(traffic, place).sizes.sum()) for place in _PLACES},
        "preload_s": round(float(sum(preloaded)), 6),
        "refill_s": traffic.refill.seconds,
        "parity_s": origin_parity_seconds(plan.experiment, traffic.origin),
    }


def _mean_rates(
    plan: Plan, span: steady.Span, traffic: Traffic, backbone: Flows | None
) -> dict[str, Any]:
    edges = span.edges(traffic.end)
    columns: dict[str, Any] = {}
    for place in _PLACES:
        columns |= span.rate_columns(f"{place}_rate", getattr(traffic, place).seconds_by_bin(edges))
    columns |= span.cost_columns(traffic.priced(plan.experiment.cost).seconds_by_bin(edges))
    flows = {f"{place}_mean_bps": getattr(traffic, place) for place in _PLACES}
    for name, each in {**flows, "backbone_bps": backbone}.items():
        columns |= span.mean_columns(name, each and each.bytes_by_bin(edges) * 8)
    return columns


def _span_notes(plan: Plan, span: steady.Span) -> Iterator[str]:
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
        **{f"model_{place}_rate": model and model[f"{place}_rate"] for place in _PLACES},
        "bound_rate": model["bound_rate"] if model else bound_rate(plan, scheme_plan),
    }


def _viewer_columns(traffic: Traffic, viewers: pd.DataFrame) -> dict[str, Any]:
    video, start, end = (viewers[column].to_numpy() for column in ("video", "start_s", "end_s"))
    played = traffic.scenes.bytes_between(video - 1, start, end).sum()
    waits = viewers["wait_s"].dropna()
    if waits.empty:
        keys = (
            "byte_hit_ratio",
            "startup_mean_s",
            "startup_max_s",
            "client_buffer_s",
            "client_streams",
        )
        return dict.fromkeys(keys)
    return {
        "byte_hit_ratio": float(1 - traffic.wan.sizes.sum() / played),
        "startup_mean_s": float(waits.mean()),
        "startup_max_s": float(waits.max()),
        "client_buffer_s": float(viewers["buffer_s"].max()),
        "client_streams": int(viewers["streams"].max()),
    }
