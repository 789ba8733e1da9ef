"""Measures against a swept key, a line per scheme."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vodbed.report import style
from vodbed.report.data import ReportData, Source
from vodbed.report.figure_text import as_distinct_texts, as_text
from vodbed.report.measures import MEASURES, SHARE
from vodbed.report.wording import capitalised, number

MOST_MARKERS = 15  # of full size, in one series
MOST_LINES = 6  # in a panel that shows several slices
MOST_NAMED_TICKS = 24
MOST_KEYS_IN_STEP = 2
WIDE_SPAN = 25
_RATE_UNITS = {"/s": "per second", "/min": "per minute", "/h": "per hour", "/d": "per day"}
_PLAIN: dict[str, Any] = {"color": style.GREY, "marker": "o", "linestyle": "-"}
_LEFT_OUT: dict[str, Any] = {"color": style.BLACK, "marker": "x", "markersize": 6, "linestyle": ""}
_JOINING: dict[str, Any] = {"marker": "", "linewidth": 0.7, "alpha": 0.7}
_BOUND: dict[str, Any] = {"facecolor": "#DDDDDD", "edgecolor": style.GREY, "linewidth": 0.5}


Slice = tuple[str, ...]  # a setting of the keys that are not on the x axis


def draw_sweep(data: ReportData, measures: Sequence[str], slices: Sequence[Slice]) -> Figure:
    """A panel for each measure and slice; or, if they are few, a line for each scheme and slice."""
    x = data.keys.axes[0]
    groups = [list(slices)] if fit_one_panel(data, slices) else [[each] for each in slices]
    count = len(measures) * len(groups)
    # A column for each slice, or else for each value of the key that changes fastest.
    fitting = (len(groups), len({group[0][-1:] for group in groups}), count, 2 + (count > 4))
    columns = next(each for each in fitting if each in (2, 3))
    figure, grid = style.panels(count, columns, {1: 3.0, 2: 2.7}.get(count, 2.1), sharex=True)
    names = as_distinct_texts(data.labels)
    blocking = data.labels_where(data.values("blocking") > 0)
    entries: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    for index, (axes, (measure, group)) in enumerate(
        zip(grid, product(measures, groups), strict=True)
    ):
        lines = {}
        for series, (label, setting) in enumerate(product(data.labels, group)):
            rows = data.means.loc[x.slices[setting]]
            rows = rows[rows["label"] == label]
            lines[series] = x.positions[rows.index].sort_values(kind="stable")
            if rows["repeats"].any():
                parts = [names[label] + " (blocks)" * (label in blocking)]
                parts += map(as_text, setting if len(group) > 1 else ())
                entries[", ".join(parts)] = Line2D([], [], **style.series(series))
        marks |= _draw_panel(axes, data, measure, lines)
        if len(group) == 1:
            axes.set_title("\n".join(as_text(capitalised(line), 36) for line in group[0]), size=8.5)
        if index % len(groups) and index % columns:
            axes.set_ylabel("")
    for index, measure in enumerate(measures):
        _scale_y(grid[index * len(groups) : (index + 1) * len(groups)], measure)
    if data.engine == "model" and not marks.keys() & {Source.SIMULATED, Source.APPROXIMATION}:
        marks.pop(Source.CLOSED_FORM, None)  # the schemes' own entries say it all
    _mark_x(data, grid, labelled=grid[-columns:])
    style.legend(figure, [(handle, name) for name, handle in (*entries.items(), *marks.items())])
    return figure


def fit_one_panel(data: ReportData, slices: Sequence[Slice]) -> bool:
    short = all(len(setting) < 2 for setting in slices)  # for the legend
    return len(slices) == 1 or (short and len(data.labels) * len(slices) <= MOST_LINES)


def _draw_panel(
    axes: Axes, data: ReportData, measure: str, lines: Mapping[int, pd.Series]
) -> dict[str, Artist]:
    """`lines` has each series' positions. Returns the legend's entries for the kinds of mark."""
    answers, joined = data.answers(measure), data.keys.axes[0].is_numeric
    largest = max((each["value"].max() for each in answers.values()), default=1.0)
    divisor, axis_label = MEASURES[measure].axis(largest)
    axes.set_ylabel(axis_label.replace(" (", "\n(") if len(axis_label) > 26 else axis_label)
    marks: dict[str, Artist] = {}
    for index, at in lines.items():
        given = {source: each.loc[at.index] / divisor for source, each in answers.items()}
        given = {source: each for source, each in given.items() if each["value"].notna().any()}
        for order, (source, estimate) in enumerate(given.items()):
            look, kind = style.series(index), _look_of(source, data.engine, joined)
            if joined and order == 0 and Source.CLOSED_FORM not in given:
                axes.plot(at, estimate["value"], **look | _JOINING)
            shift = 0 if joined else 0.5 * ((index + 0.5) / len(lines) - 0.5)
            _draw_series(axes, at + shift, estimate, look | kind)
            marks[source] = Line2D([], [], **_PLAIN | kind)
    positions = pd.concat(lines.values())
    if measure == "origin_rate" and data.has("bound_rate") and joined:
        bounds = data.means["bound_rate"][positions.index].groupby(positions).min()
        axes.fill_between(bounds.index, 0, bounds, zorder=0.6, **_BOUND)
        marks["below the lower bound"] = Patch(**_BOUND)
    left_out = np.unique(positions[data.means["left_out"][positions.index] > 0])
    if len(left_out):
        along_the_foot = _LEFT_OUT | {"transform": axes.get_xaxis_transform(), "clip_on": False}
        (marks["invalid, left out"],) = axes.plot(left_out, 0 * left_out, **along_the_foot)
    return marks


def _mark_x(data: ReportData, shared: Sequence[Axes], labelled: Sequence[Axes]) -> None:
    x, axis = data.keys.axes[0], shared[0].xaxis
    if not x.is_numeric:
        step = -(-len(x.ticks) // MOST_NAMED_TICKS)
        texts = list(as_distinct_texts(x.ticks).values())
        axis.set_ticks(range(0, len(texts), step), texts[::step])
        shared[0].set_xlim(-0.5, len(texts) - 0.5)
        if len(texts) * max(map(len, texts)) > 24:
            for axes in shared:
                for tick in axes.xaxis.get_major_ticks():
                    tick.label1.set(rotation=40, ha="right", rotation_mode="anchor")
    elif x.is_logarithmic:
        style.log_axis(axis, x.positions.max() / x.positions.min())
    else:
        whole = bool((x.positions % 1 == 0).all())
        shared[0].locator_params("x", nbins=5, steps=[1, 2, 5, 10], integer=whole)
        axis.set_major_formatter(lambda value, _: number(value, 6))
    unit = _RATE_UNITS.get(x.unit, x.unit)
    title = [as_text(capitalised(x.name)) + f" ({unit})" * bool(unit)]
    for key in x.in_step[:MOST_KEYS_IN_STEP]:
        first, last = data.keys.texts[key][[x.positions.idxmin(), x.positions.idxmax()]]
        title += [
            as_text(f"with {data.keys.names[key]}", 36),
            as_text(f"from {first} to {last}", 36),
        ]
    for axes in labelled:
        axes.set_xlabel("\n".join(title))


def _scale_y(sharing: Sequence[Axes], measure: str) -> None:
    """From zero; or logarithmic, where the dearest scheme would flatten all the others."""
    drawn = [line for axes in sharing for line in axes.lines if line.get_clip_on()]
    values = np.concatenate([[], *(np.asarray(line.get_ydata(), dtype=float) for line in drawn)])
    values = values[np.isfinite(values)]
    if not len(values):
        return
    for axes in sharing[1:]:
        axes.sharey(sharing[0])
    least, top = values.min(), max(axes.dataLim.ymax for axes in sharing)
    if least > 0 and top > WIDE_SPAN * least and MEASURES[measure].unit != SHARE:
        for axes in sharing:
            style.log_axis(axes.yaxis, top / least)
        sharing[0].set_ylim(least / 2, 1.3 * top)
    else:
        foot = min(0.0, *(axes.dataLim.ymin for axes in sharing))
        top = max(top, 0.0)
        margin = 0.04 * (top - foot) or 1.0
        sharing[0].set_ylim(foot - margin, top + margin)
        sharing[0].yaxis.set_major_formatter(lambda value, _: number(round(value, 12)))


def _look_of(source: Source, engine: str, joined: bool) -> dict[str, Any]:
    if source is Source.CAPTURED:
        return {"linestyle": "", "markersize": 3.5, "zorder": 4}
    if source is Source.SIMULATED:
        size = 6 if engine == "run" else 4.5
        hollow = {"markerfacecolor": "white", "markeredgewidth": 0.8}
        return {"linestyle": "", "markersize": size, "zorder": 3, **hollow}
    if source is Source.APPROXIMATION:
        return {"linestyle": "", "markersize": 5, "fillstyle": "left", "markeredgewidth": 0.8}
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
