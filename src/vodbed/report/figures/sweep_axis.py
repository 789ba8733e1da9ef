"""Chooses the swept key that goes on the x axis, and groups the points by the other keys."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vodbed.report import style
from vodbed.report.figure_text import as_distinct_texts, as_text
from vodbed.report.measurements import Measurements
from vodbed.report.wording import number, setting_value

MOST_NAMED_TICKS = 12


class SweepAxis:
    """The key with most values, a numeric one for preference. `positions` follows the means."""

    def __init__(self, data: Measurements) -> None:
        self._findings = data
        means = data.means
        self.key = max(data.units, key=lambda key: _merit(means[key]))
        self.is_numeric = _is_numeric(means[self.key])
        self._names: list[str] = []
        if self.is_numeric:
            self.positions = means[self.key].astype(float)
        else:
            codes, names = pd.factorize(self._texts(self.key))
            self.positions, self._names = pd.Series(codes, index=means.index), list(names)
        others = [key for key in data.units if key != self.key and means[key].nunique() > 1]
        self._free = [
            key for key in others if self._texts(key).groupby(self.positions).nunique().max() > 1
        ]
        self.in_step = [key for key in others if key not in self._free]  # these need no panels

    def slices(self) -> dict[str, pd.Index]:
        """The rows of the means for each combination of the other keys, by its description."""
        means = self._findings.means
        settings = [f"{key} = " + self._texts(key) for key in self._free]
        if not settings:
            return {"": means.index}
        titles = pd.Series(map("\n".join, zip(*settings, strict=True)), index=means.index)
        return {title: rows.index for title, rows in titles.groupby(titles, sort=False)}

    def mark(self, shared: Sequence[Axes], labelled: Sequence[Axes]) -> None:
        """Set the scale and ticks of panels that share their x axis."""
        unit = self._findings.units[self.key] if self.is_numeric else ""
        axis = shared[0].xaxis
        if not self.is_numeric:
            step = -(-len(self._names) // MOST_NAMED_TICKS)
            texts = list(as_distinct_texts(self._names).values())
            axis.set_ticks(range(0, len(texts), step), texts[::step])
            shared[0].set_xlim(-0.5, len(texts) - 0.5)
            if sum(map(len, texts[::step])) > 24:
                for axes in shared:
                    for text in axes.get_xticklabels():
                        text.set(rotation=30, ha="right", rotation_mode="anchor")
        elif _is_geometric(values := np.sort(self.positions.dropna().unique())):
            style.log_axis(axis, values[-1] / values[0])
        else:
            whole = bool((values % 1 == 0).all())
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
        for axes in labelled:
            axes.set_xlabel(as_text(self.key) + (f" ({unit})" if unit else ""))

    def _texts(self, key: str) -> pd.Series:
        unit = self._findings.units[key]
        return self._findings.means[key].map(lambda value: setting_value(value, unit))


def _merit(values: pd.Series) -> tuple[bool, bool, int]:
    return values.nunique() > 1, _is_numeric(values), values.nunique()


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def _is_geometric(values: np.ndarray) -> bool:
    """Whether sorted values span a wide range, and lie more evenly on a logarithmic axis."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = (np.diff(each).max() / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic < linear)
