"""Captured, simulated and modelled cost, and the lower bound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vodbed.report.blocks import Block, Picture
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figures.bars import draw_bars
from vodbed.report.figures.sweep import Panel, draw_sweep
from vodbed.report.figures.sweep_axis import SweepAxis
from vodbed.report.measurements import Measurements
from vodbed.report.tables import columns_by_source, columns_of, table_of_means
from vodbed.report.wording import listed

MOST_PANELS = 12


def cost_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    if data.is_sweep:
        yield from _against_sweep(data, figures)
    else:
        measures = [name for name in ("origin_s", "origin_rate") if data.answers(name)]
        yield figures.add("cost", draw_bars(data, measures), _caption(data, measures))
    yield from table_of_means(
        data,
        "Leaving the origin",
        [
            *columns_of(data, ["saving"]),
            *columns_by_source(data, "origin_s"),
            *columns_by_source(data, "origin_rate"),
            *columns_of(data, ["bound_rate"]),
        ],
        "Savings are in bytes, against the first scheme, and leave out preload and repair.",
    )
    yield _downstream(data, figures)
    for place, title in (("wan", "Reaching proxies, in all"), ("client", "On client LANs, in all")):
        columns = [columns_by_source(data, f"{place}_{kind}") for kind in ("s", "rate")]
        yield from table_of_means(data, title, [*columns[0], *columns[1]])
    if data.has("printed_origin_rate") or data.has("printed_cost"):
        names = ("origin_rate", "client_rate", "cost")
        yield from table_of_means(
            data,
            "Exact formulas beside those printed in the papers",
            columns_of(data, [each for name in names for each in (name, f"printed_{name}")]),
        )


def _against_sweep(data: Measurements, figures: FigureFiles) -> Iterator[Picture]:
    x = SweepAxis(data)
    slices = x.slices()
    in_step = f" Changing along with {x.key}: {listed(x.in_step)}." if x.in_step else ""
    origin = data.traffic_measure("origin")
    savings = data.estimate("saving")["value"].fillna(0).any()
    if len(slices) == 1:
        measures = [origin, *(["saving"] if savings else [])]
        figure = draw_sweep(data, x, [Panel(name, data.means.index) for name in measures])
        yield figures.add("cost", figure, _caption(data, measures) + in_step)
        return
    titles = list(slices)
    spread = np.linspace(0, len(titles) - 1, min(len(titles), MOST_PANELS)).round().astype(int)
    extent = "A panel for each setting of the other swept keys."
    if len(spread) < len(titles):
        extent = (
            f"The panels show {len(spread)} of the {len(titles):,} settings of the other swept "
            "keys, evenly spread; summary.csv has them all."
        )
    for name, measure in {"cost": origin, **({"saving": "saving"} if savings else {})}.items():
        panels = [Panel(measure, slices[titles[index]], titles[index]) for index in spread]
        caption = f"{_caption(data, [measure])}{in_step} {extent}"
        yield figures.add(name, draw_sweep(data, x, panels), caption)


def _downstream(data: Measurements, figures: FigureFiles) -> Picture:
    measures = [data.traffic_measure("wan"), data.traffic_measure("client")]
    caption = "Video reaching the proxies and video on the client LANs, each summed over proxies."
    if data.has("cost"):
        measures.append("cost")
        caption += (
            " The weighted cost is Wang's: it prices an origin multicast by its number of "
            "receivers, and adds the client side at the experiment's price."
        )
    if not data.is_sweep:
        return figures.add("downstream", draw_bars(data, measures), caption)
    return slice_picture(data, figures, "downstream", measures, caption)


def slice_picture(
    data: Measurements, figures: FigureFiles, name: str, measures: list[str], caption: str
) -> Picture:
    """Measures against the x key, with the other keys as at the point that is shown in detail."""
    x = SweepAxis(data)
    shown = data.means.index[data.means["point"] == data.trial.point][0]
    title, rows = next((title, rows) for title, rows in x.slices().items() if shown in rows)
    if title:
        caption += f" At {', '.join(title.splitlines())}."
    return figures.add(name, draw_sweep(data, x, [Panel(m, rows) for m in measures]), caption)


def _caption(data: Measurements, measures: list[str]) -> str:
    sentences = []
    if any(name.startswith("origin") for name in measures):
        sentences.append("Video leaving the origin, a multicast counted once.")
    if "saving" in measures or (not data.is_sweep and len(data.labels) > 1):
        sentences.append("Savings are in origin bytes, against the first scheme.")
    if "origin_rate" in measures and data.engine != "model":
        sentences.append("The steady rate leaves out the run's start and end.")
    elif "origin_s" in measures:
        reason = "because some runs were too short to reach a steady state"
        sentences.append(f"These are totals of the whole run, {reason}.")
    if data.manifest["repeats"] > 1:
        sentences.append("Values are means over repeats, with 95% intervals.")
        if data.means["left_out"].any():
            sentences.append("Invalid repeats are left out; the table says how many remain.")
    if "origin_rate" in measures and data.has("bound_rate"):
        sentences.append(
            "The lower bound is the least long-run rate of any scheme with the same prefixes, "
            "wait and kind of server path"
            + ("; the lowest of the schemes' bounds is drawn." if data.is_sweep else ".")
        )
    return " ".join(sentences)
