"""The origin's rate and cache use over time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vodbed.report import style
from vodbed.report.blocks import Block
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.measures import Measure
from vodbed.report.wording import seconds

MOST_LINES = 6
MOST_EVENTS = 50
CAPTURED_BINS = 50
TIME_LABEL = "Video time (s)"
_QUANTITIES = {
    "origin_bps": Measure("Leaving the origin", "b/s"),
    "cache_bytes": Measure("In all caches", "B"),
}


def timeline_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    names = as_distinct_texts(data.labels)
    rates = {
        names[label]: (
            data.labels.index(label),
            coarsened(table) if data.engine == "run" else table,
        )
        for label, table in data.tables("rates").items()
    }
    if not rates:
        return
    events = [event["time"] for event in data.setting["topology"]["events"]][:MOST_EVENTS]
    caption = "Video leaving the origin, in bits per second of video time"
    if any(table["cache_bytes"].any() for _, table in rates.values()):
        caption += ", and the bytes in all caches" + " (simulated)" * (data.engine == "run")
    caption += (
        f". Requests arrive until {seconds(data.setting['duration'])}; "
        "streams then run to their ends."
    )
    caption += " Values are means over short spans, so peaks can be higher."
    if events:
        caption += " Dashed upright lines mark changes to links."
    yield figures.add("timeline", draw_timeline(rates, events), caption)


def draw_timeline(rates: Mapping[str, tuple[int, pd.DataFrame]], events: Sequence[float]) -> Figure:
    """`rates` holds each name's series number and table. Many schemes get bands, not lines."""
    largest = {
        column: max(table[column].max() for _, table in rates.values()) for column in _QUANTITIES
    }
    columns = [name for name in _QUANTITIES if name == "origin_bps" or largest[name] > 0]
    banded = len(rates) > MOST_LINES
    height = 0.4 + 0.15 * len(rates) if banded else 1.8
    figure, panels = style.panels(len(columns), 1, height, sharex=True)
    for axes, column in zip(panels, columns, strict=True):
        divisor, label = _QUANTITIES[column].axis(largest[column])
        label = label.replace(" (", "\n(")
        series = {
            name: (index, _edges(table), table[column].to_numpy() / divisor)
            for name, (index, table) in rates.items()
        }
        if banded:
            _draw_bands(figure, axes, series, label)
        else:
            _draw_lines(axes, series, label)
        for time in events:
            axes.axvline(time, color=style.GREY, linewidth=0.6, linestyle="--")
    panels[-1].set_xlabel(TIME_LABEL)
    panels[-1].set_xlim(0, max(_edges(table)[-1] for _, table in rates.values()))
    if not banded:
        style.legend(figure, list(zip(panels[0].lines, rates, strict=False)))
    return figure


def coarsened(rates: pd.DataFrame) -> pd.DataFrame:
    """Means over longer bins, in which a sender's bursts no longer hide the scheme's rate."""
    groups = rates.groupby(np.arange(len(rates)) // -(-len(rates) // CAPTURED_BINS))
    return groups.mean().assign(time_s=groups["time_s"].first())


Series = Mapping[str, tuple[int, np.ndarray, np.ndarray]]


def _edges(table: pd.DataFrame) -> np.ndarray:
    starts = table["time_s"].to_numpy(dtype=float)
    return np.append(starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[0] + 1)


def _draw_lines(axes: Axes, series: Series, label: str) -> None:
    for order, (index, edges, values) in enumerate(series.values()):
        # Staggered markers keep schemes apart where their lines coincide.
        every = max(1, len(values) // 6)
        look: dict[str, Any] = {"markevery": (every * order // len(series), every), "lw": 1.0}
        axes.plot((edges[:-1] + edges[1:]) / 2, values, **style.series(index), **look)
    axes.set_ylabel(label)
    top = axes.dataLim.ymax or 1
    axes.set_ylim(-0.04 * top, 1.08 * top)


def _draw_bands(figure: Figure, axes: Axes, series: Series, label: str) -> None:
    top = max(np.nanmax(values) for _, _, values in series.values()) or 1.0
    scale: dict[str, Any] = {"vmin": 0, "vmax": top, "cmap": style.LOAD_COLOURS}
    for row, (_, edges, values) in enumerate(series.values()):
        band = axes.pcolormesh(edges, [row - 0.44, row + 0.44], [values], rasterized=True, **scale)
    style.name_rows([axes], list(series))
    axes.grid(False)
    figure.colorbar(band, ax=axes, pad=0.015).set_label(label)
