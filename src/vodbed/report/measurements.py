"""Stored results, arranged for drawing. Nothing that comes from here has a fault."""

from __future__ import annotations

from collections.abc import Mapping
from enum import StrEnum
from functools import cached_property
from typing import Any

import pandas as pd

from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.wording import setting_value
from vodbed.results.layout import Trial
from vodbed.results.load import Results


class Source(StrEnum):
    CAPTURED = "captured"
    SIMULATED = "simulated"
    CLOSED_FORM = "closed form"


_PREFIXES = {
    "run": {Source.CAPTURED: "", Source.SIMULATED: "expected_", Source.CLOSED_FORM: "model_"},
    "simulate": {Source.SIMULATED: "", Source.CLOSED_FORM: "model_"},
    "model": {Source.SIMULATED: "", Source.CLOSED_FORM: ""},
}
# What captures do not show. A run takes these from the simulator, on the same requests.
SIMULATED_IN_RUNS = frozenset(
    {"joins", "cache_mean_bytes", "cache_peak_bytes", "startup_mean_s", "startup_max_s"}
    | {"client_buffer_s", "client_streams"}
)
MOST_SCHEMES_IN_DETAIL = 24


class Measurements:
    """`means` has a row per point and label; where every repeat has a fault, it has no numbers."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.manifest = results.manifest
        self.engine: str = self.manifest["engine"]
        self.units: dict[str, str] = self.manifest["swept"]
        self.labels: list[str] = list(self.manifest["labels"])
        self.usable = results.summary[results.summary["fault"].isna()]
        self.means = results.means() if len(self.usable) else pd.DataFrame()

    @property
    def is_sweep(self) -> bool:
        return self.manifest["points"] > 1

    @cached_property
    def figure_names(self) -> dict[str, str]:
        """What figures call each label. It depends on the fonts, so use it in `paper_look`."""
        return as_distinct_texts(self.labels)

    def estimate(self, column: str) -> pd.DataFrame:
        """`value`, `low` and `high` for each row of `means`; NaN where unknown."""
        names = {column: "value", f"{column}_low": "low", f"{column}_high": "high"}
        return self.means.reindex(columns=list(names)).rename(columns=names).astype(float)

    def has(self, column: str) -> bool:
        return column in self.means and bool(self.means[column].notna().any())

    def answers(self, measure: str) -> dict[Source, pd.DataFrame]:
        """The estimates of a measure from each source that gave any."""
        answers = {}
        engine = self.engine
        if engine == "run" and measure in SIMULATED_IN_RUNS:
            engine = "simulate"
        for source, prefix in _PREFIXES[engine].items():
            estimate = self.estimate(prefix + measure)
            if self.engine == "model":
                estimate = estimate.where(self._stand_ins == (source is Source.SIMULATED), axis=0)
            if estimate["value"].notna().any():
                answers[source] = estimate
        return answers

    def traffic_measure(self, place: str) -> str:
        """The steady rate at origin, wan or client; or the total, if some row has no such rate."""
        rates = self.estimate(f"{place}_rate")["value"][self.means["repeats"] > 0]
        return f"{place}_rate" if self.engine == "model" or rates.notna().all() else f"{place}_s"

    @cached_property
    def _stand_ins(self) -> pd.Series:
        """Whether `model` had to simulate each row of `means`, for want of a closed form."""
        rows = self.usable[self.usable.reindex(columns=["model"])["model"] == "simulated"]
        simulated = set(zip(rows["point"], rows["label"], strict=True))
        keys = zip(self.means["point"], self.means["label"], strict=True)
        return pd.Series([key in simulated for key in keys], index=self.means.index)

    def swept_values(self, row: Mapping[str, Any]) -> dict[str, str]:
        return {key: setting_value(row[key], unit) for key, unit in self.units.items()}

    # Tables and the topology are shown for one point and repeat.

    @cached_property
    def trial(self) -> Trial:
        """Of the trials with most sound schemes, the first repeat of the middle point."""
        counts = self.usable.groupby(["point", "repeat"]).size()
        fullest = counts[counts == counts.max()].index.to_frame(index=False)
        candidates = fullest.drop_duplicates("point")
        point, repeat = candidates.iloc[len(candidates) // 2]
        return Trial(int(point), int(repeat))

    @cached_property
    def trial_rows(self) -> pd.DataFrame:
        """Its sound rows of the summary, by label."""
        point, repeat = self.trial
        rows = self.usable[(self.usable["point"] == point) & (self.usable["repeat"] == repeat)]
        return rows.set_index("label")

    @cached_property
    def setting(self) -> dict[str, Any]:
        return self.results.setting(*self.trial)

    def table(self, name: str, label: str, columns: list[str] | None = None) -> pd.DataFrame:
        return self.results.table(name, label, *self.trial, columns=columns)

    def labels_with(self, name: str) -> list[str]:
        """The sound schemes that stored this table, as many as can be drawn side by side."""
        labels = self.trial_rows.index[:MOST_SCHEMES_IN_DETAIL]
        return [label for label in labels if name in self.results.tables(label, *self.trial)]

    def tables(self, name: str) -> dict[str, pd.DataFrame]:
        """A small table of each of those schemes, unless it is empty."""
        tables = {label: self.table(name, label) for label in self.labels_with(name)}
        return {label: table for label, table in tables.items() if len(table)}
