"""Each scheme's cost at a single point: captured, simulated and modelled, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vodbed.report import style
from vodbed.report.data import BACKBONE, ORIGIN, ReportData, Source
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.measures import MEASURES
from vodbed.report.wording import number, percent

_FILLS: dict[Source, dict[str, Any]] = {
    Source.CAPTURED: {"facecolor": "#3B8FC7"},
    Source.SIMULATED: {"facecolor": style.PALE_BLUE},
    Source.CLOSED_FORM: {"facecolor": "#FBE7BD", "hatch": "/////"},
    Source.APPROXIMATION: {"facecolor": "#FBE7BD", "hatch": "....."},
}
_BOUND: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1.8}
_GROUP_HEIGHT = 0.74
_ROOM_FOR_TEXT = 1.75
_UNITS = {"s of video": "Seconds of video", "mean streams": "Mean streams", "s": "Seconds"}


def draw_bars(data: ReportData, measures: Sequence[str]) -> Figure:
    """A panel per measure. Those that savings are worked out from are marked with them."""
    answers = {measure: data.answers(measure) for measure in measures}
    deepest = 1 if data.engine == "model" else max(map(len, answers.values()))
    height = 0.75 + len(data.means) * (0.13 + 0.1 * deepest)
    figure, panels = style.panels(len(measures), len(measures), height, sharey=True)
    style.name_rows(panels, list(data.means["label"].map(as_distinct_texts(data.labels))))
    savings = {data.compared(saving): saving for saving in (BACKBONE, ORIGIN)}
    for axes, measure in zip(panels, measures, strict=True):
        ends = _draw_panel(axes, data, measure, answers[measure])
        _annotate(axes, data, ends, data.values(savings.get(measure, "")), measure in savings)

    entries = style.labelled(figure, list(Source))
    if any(each["low"].notna().any() for given in answers.values() for each in given.values()):
        entries.append((Line2D([], [], color=style.BLACK, linewidth=0.8), "95% interval"))
    if "origin_rate" in measures and data.has("bound_rate"):
        tick = Line2D([], [], linestyle="", marker="|", markersize=9, markeredgewidth=1.8, **_BOUND)
        entries.append((tick, "lower bound"))
    style.legend(figure, entries)
    return figure


def _draw_panel(
    axes: Axes, data: ReportData, measure: str, answers: dict[Source, pd.DataFrame]
) -> pd.Series:
    """Returns where each scheme's marks end."""
    rows = np.arange(len(data.means))
    divisor, unit = MEASURES[measure].scale(data.values(measure).max())
    answers = {source: estimate / divisor for source, estimate in answers.items()}
    axes.set(title=MEASURES[measure].title, xlabel=_UNITS.get(unit, unit))
    # `model` answers each scheme one way or the other, never both.
    slots = 1 if data.engine == "model" else len(answers)
    thickness = _GROUP_HEIGHT / slots
    for index, (source, estimate) in enumerate(answers.items()):
        centres = rows + (index % slots - (slots - 1) / 2) * thickness
        known = estimate["value"].notna()
        look = _FILLS[source] | style.BAR_OUTLINE
        axes.barh(centres[known], estimate["value"][known], thickness, label=source, **look)
        axes.hlines(centres, estimate["low"], estimate["high"], color=style.BLACK, linewidth=0.8)
    marks = list(answers.values())
    if measure == "origin_rate":
        bounds = data.values("bound_rate")
        axes.vlines(bounds, rows - 0.45, rows + 0.45, **_BOUND)
        marks.append(bounds)
    ends = pd.concat(marks, axis=1).max(axis=1)
    axes.set_xlim(0, 1.05 * ends.max() or 1)
    axes.locator_params("x", nbins=4, steps=[1, 2, 2.5, 5, 10])
    axes.xaxis.set_major_formatter(lambda value, _: number(value))
    return ends


def _annotate(
    axes: Axes, data: ReportData, ends: pd.Series, savings: pd.Series, shows_saving: bool
) -> None:
    blocking = data.values("blocking")
    reach = axes.get_xlim()[1]
    for row, repeats in enumerate(data.means["repeats"]):
        end, saving, colour = np.nan_to_num(ends[row]), savings[row], style.BLACK
        if not repeats:
            text, colour = "invalid: not drawn", style.VERMILION
        elif pd.isna(ends[row]):
            text, colour = "not known", style.GREY
        elif shows_saving and blocking[row] > 0:
            # What a scheme saves by serving fewer viewers is no saving.
            text, colour = f"blocks {percent(blocking[row])}", style.VERMILION
            reach = max(reach, end * _ROOM_FOR_TEXT)
        elif shows_saving and row and pd.notna(saving):
            text = f"saves {percent(saving)}" if saving >= 0 else f"{percent(-saving)} more"
            reach = max(reach, end * _ROOM_FOR_TEXT)
        else:
            continue
        axes.annotate(text, (end, row), (4, 0), "data", "offset points", va="center", color=colour)
    axes.set_xlim(0, reach)
