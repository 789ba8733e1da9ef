"""Measures against a swept key, a line per scheme."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vodbed.report import style
from vodbed.report.figure_text import as_text
from vodbed.report.figures.sweep_axis import SweepAxis
from vodbed.report.measurements import Measurements, Source
from vodbed.report.measures import MEASURES, SHARE

MOST_MARKERS = 15  # of full size, in one series
WIDE_SPAN = 25
_LEFT_OUT: dict[str, Any] = {"color": style.BLACK, "marker": "x", "markersize": 6, "linestyle": ""}
_JOINING: dict[str, Any] = {"marker": "", "linewidth": 0.7, "alpha": 0.7}
_BOUND: dict[str, Any] = {"facecolor": "#DDDDDD", "edgecolor": style.GREY, "linewidth": 0.5}


@dataclass(frozen=True)
class Panel:
    measure: str
    rows: pd.Index  # of the means: those that differ only in the key on the x axis
    title: str = ""


def draw_sweep(data: Measurements, x: SweepAxis, panels: Sequence[Panel]) -> Figure:
    alike = len({panel.measure for panel in panels}) == 1
    columns = 3 if len(panels) > 4 or len(panels) == 3 else 2
    height = {1: 3.0, 2: 2.7}.get(len(panels), 2.1)
    figure, grid = style.panels(len(panels), columns, height, sharex=True, sharey=alike)
    keys: dict[str, Artist] = {}
    for index, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        keys |= _draw_panel(axes, data, x, panel)
        axes.set_title("\n".join(as_text(line, 36) for line in panel.title.splitlines()), size=8.5)
        if alike and index % columns:
            axes.set_ylabel("")
    for sharing in [grid] if alike else [[axes] for axes in grid]:
        _scale_y(sharing, panels[grid.index(sharing[0])].measure)
    if data.engine == "model" and Source.SIMULATED not in keys:
        keys.pop(Source.CLOSED_FORM, None)  # the schemes' own entries say it all
    x.mark(grid, labelled=grid[-columns:])
    drawn = set(data.means["label"][data.means["repeats"] > 0])
    blocking = set(data.means["label"][data.estimate("blocking")["value"] > 0])
    names = data.figure_names
    schemes = [
        (Line2D([], [], **style.series(index)), names[label] + " (blocks)" * (label in blocking))
        for index, label in enumerate(data.labels)
        if label in drawn
    ]
    style.legend(figure, [*schemes, *((handle, name) for name, handle in keys.items())])
    return figure


def _draw_panel(axes: Axes, data: Measurements, x: SweepAxis, panel: Panel) -> dict[str, Artist]:
    """Returns the legend's entries for the kinds of mark that were drawn."""
    answers = data.answers(panel.measure)
    largest = max((each["value"].max() for each in answers.values()), default=1.0)
    divisor, axis_label = MEASURES[panel.measure].axis(largest)
    axes.set_ylabel(axis_label.replace(" (", "\n(") if len(axis_label) > 26 else axis_label)
    positions = x.positions[panel.rows].dropna().sort_values(kind="stable")
    labels = data.means["label"][positions.index]
    keys: dict[str, Artist] = {}
    for index, label in enumerate(data.labels):
        at = positions[labels == label]
        given = {source: each.loc[at.index] / divisor for source, each in answers.items()}
        given = {source: each for source, each in given.items() if each["value"].notna().any()}
        for order, (source, estimate) in enumerate(given.items()):
            look = style.series(index)
            if x.is_numeric and order == 0 and Source.CLOSED_FORM not in given:
                axes.plot(at, estimate["value"], **look | _JOINING)
            look |= _look_of(source, data.engine, x.is_numeric)
            shift = 0 if x.is_numeric else 0.5 * ((index + 0.5) / len(data.labels) - 0.5)
            _draw_series(axes, at + shift, estimate, look)
            plain: dict[str, Any] = {"color": style.GREY, "marker": "o", "linestyle": "-"}
            keys[source] = Line2D([], [], **plain | _look_of(source, data.engine, x.is_numeric))
    if panel.measure == "origin_rate" and data.has("bound_rate") and x.is_numeric:
        bounds = data.means["bound_rate"][positions.index].groupby(positions).min()
        axes.fill_between(bounds.index, 0, bounds, zorder=0.6, **_BOUND)
        keys["below the lower bound"] = Patch(**_BOUND)
    left_out = positions[data.means["left_out"][positions.index] > 0].unique()
    if len(left_out):
        along_the_foot = _LEFT_OUT | {"transform": axes.get_xaxis_transform(), "clip_on": False}
        (keys["invalid, left out"],) = axes.plot(
            left_out, np.zeros(len(left_out)), **along_the_foot
        )
    return keys


def _scale_y(sharing: Sequence[Axes], measure: str) -> None:
    """From zero; or logarithmic, where the dearest scheme would flatten all the others."""
    drawn = [line for axes in sharing for line in axes.lines if line.get_clip_on()]
    values = np.concatenate([[], *(np.asarray(line.get_ydata(), dtype=float) for line in drawn)])
    values = values[np.isfinite(values)]
    if not len(values):
        return
    least, top = values.min(), max(axes.dataLim.ymax for axes in sharing)
    if least > 0 and top > WIDE_SPAN * least and MEASURES[measure].unit != SHARE:
        style.log_axis(sharing[0].yaxis, top / least)
        sharing[0].set_ylim(least / 2, 1.3 * top)
    else:
        foot = min(0.0, *(axes.dataLim.ymin for axes in sharing))
        top = max(top, 0.0)
        margin = 0.04 * (top - foot) or 1.0
        sharing[0].set_ylim(foot - margin, top + margin)


def _look_of(source: Source, engine: str, joined: bool) -> dict[str, Any]:
    if source is Source.CAPTURED:
        return {"linestyle": "", "markersize": 3.5, "zorder": 4}
    if source is Source.SIMULATED:
        size = 6 if engine == "run" else 4.5
        hollow = {"markerfacecolor": "white", "markeredgewidth": 0.8}
        return {"linestyle": "", "markersize": size, "zorder": 3, **hollow}
    if engine == "model":
        return {} if joined else {"linestyle": ""}
    return {"marker": ""} if joined else {"linestyle": "", "marker": "_", "markersize": 11}


def _draw_series(axes: Axes, at: pd.Series, estimate: pd.DataFrame, look: dict[str, Any]) -> None:
    """A value that is unknown or invalid leaves a gap in the line."""
    if len(at) > MOST_MARKERS:
        # Markers may be thinned out only where a line shows the values between them.
        unbroken = look["linestyle"] and estimate["value"].notna().all()
        look = look | (
            {"markevery": -(-len(at) // MOST_MARKERS)} if unbroken else {"markersize": 2.5}
        )
    axes.plot(at, estimate["value"], **look)
    if estimate["low"].notna().any():
        axes.vlines(at, estimate["low"], estimate["high"], color=look["color"], linewidth=0.8)
