"""One way to draw the three engines: the model a line, simulation rings, and emulation stars."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vodbed.report import style

_SIMULATED, _CAPTURED, _SCALED = "simulated", "captured, scaled down", "model, scaled down"
_RING: dict[str, Any] = {"marker": "o", "markerfacecolor": "none", "markeredgewidth": 0.7}
_STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 9,
    "markeredgecolor": "black",
    "markeredgewidth": 0.5,
}


def plot(
    axes: Axes, table: pd.DataFrame, x: str, y: str, names: dict[Any, str], by: str = "label"
) -> None:
    """A series for each key of `names` in the column `by`, with 95% intervals where known."""
    for index, (key, name) in enumerate(names.items()):
        look = style.series(index)
        line = {"color": look["color"], "linestyle": look["linestyle"]}
        rows = dict(list(table[table[by] == key].sort_values(x).groupby("engine")))
        if "model" in rows:
            axes.plot(rows["model"][x], rows["model"][y], label=name, **line)
        elif len(rows.get("simulate", ())) > 1:
            axes.plot(rows["simulate"][x], rows["simulate"][y], label=name, **line)
        if "scaled model" in rows:
            scaled = rows["scaled model"]
            axes.plot(scaled[x], scaled[y], "_", markersize=13, color=look["color"])
            axes.plot([], [], "_", markersize=13, color=style.GREY, label=_SCALED)
        if "simulate" in rows:
            _points(axes, rows["simulate"], x, y, look["color"], _SIMULATED, _RING)
        if "run" in rows:
            _points(axes, rows["run"], x, y, look["color"], _CAPTURED, _STAR | {"zorder": 4})


def legend(figure: Figure) -> None:
    """The series, and then the engines."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for pair in pairs for handle, label in pair}
    labels = sorted(handles, key=lambda label: label in (_SIMULATED, _CAPTURED, _SCALED))
    style.legend(figure, [(handles[label], label) for label in labels])


def scaled(table: pd.DataFrame, name: str, measure: str, divisor: Any) -> pd.DataFrame:
    """With `name` as a measure over a divisor, and likewise its interval."""
    ends = ("", "_low", "_high")
    return table.assign(**{name + end: table[measure + end] / divisor for end in ends})


def _points(
    axes: Axes, rows: pd.DataFrame, x: str, y: str, colour: str, name: str, look: dict[str, Any]
) -> None:
    if f"{y}_low" in rows:
        axes.vlines(rows[x], rows[f"{y}_low"], rows[f"{y}_high"], color=colour, linewidth=0.7)
    axes.plot(rows[x], rows[y], linestyle="none", color=colour, **look)
    axes.plot([], [], linestyle="none", color=style.GREY, label=name, **look)
