"""Stored results, arranged for the report and the terminal. Rows with a fault are left out."""

from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vodbed.report.swept_keys import SweptKeys
from vodbed.results.layout import PointRepeat
from vodbed.results.load import Results
from vodbed.results.means import means
from vodbed.results.savings import compared


class Source(StrEnum):
    CAPTURED = "captured"
    SIMULATED = "simulated"
    CLOSED_FORM = "closed form"
    APPROXIMATION = "approximation"


_PREFIXES = {
    "run": {Source.CAPTURED: "", Source.SIMULATED: "expected_", Source.CLOSED_FORM: "model_"},
    "simulate": {Source.SIMULATED: "", Source.CLOSED_FORM: "model_"},
    "model": {Source.SIMULATED: "", Source.CLOSED_FORM: "", Source.APPROXIMATION: ""},
}
# What captures do not show. A run takes these from the simulator, on the same requests.
SIMULATED_IN_RUNS = frozenset(
    {"joins", "cache_mean_bytes", "cache_peak_bytes", "startup_mean_s", "startup_max_s"}
    | {"client_buffer_s", "client_streams", "above_optimum"}
)
# Three ways to rank schemes: by every WAN link, by the origin's link, and by Wang's cost.
BACKBONE, ORIGIN, COST = SAVINGS = ("backbone_saving", "saving", "cost_saving")
WHERE = {BACKBONE: "on the backbone", ORIGIN: "at the origin", COST: "by weighted cost"}
MOST_SCHEMES_IN_DETAIL = 24
_ENDS = {"value": "", "low": "_low", "high": "_high"}


class ReportData:
    """`means` has a row per point and label; where every repeat has a fault, it has no numbers."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.manifest = results.manifest
        self.engine: str = self.manifest["engine"]
        self.labels: list[str] = list(self.manifest["labels"])
        self.is_sweep: bool = self.manifest["points"] > 1
        self.summary = _with_distance_to_optimum(_with_savings(results.summary))
        self.usable = self.summary[self.summary["fault"].isna()]
        self.means = self.means_of(self.summary) if len(self.usable) else pd.DataFrame()

    def means_of(self, summary: pd.DataFrame) -> pd.DataFrame:
        table = means(summary, list(self.manifest["swept"]))
        if summary[COST].notna().any():
            pooled = pooled_saving(summary, "cost", summary[COST])
            table = table.assign(**{COST + end: pooled[ORIGIN + end] for end in _ENDS.values()})
        return table

    def means_against(self, rival: str) -> pd.DataFrame:
        """`means` as it would be if another scheme were the first."""
        rows = self.summary.sort_values("label", key=lambda label: label != rival, kind="stable")
        ours = 1 - rows[list(SAVINGS)]
        theirs = ours.where(rows["label"] == rival, axis=0).where(ours > 0)
        theirs = theirs.groupby([rows["point"], rows["repeat"]]).transform("first")
        table = self.means_of(rows.assign(**(1 - ours / theirs)))
        return self.means[["point", "label"]].merge(table, how="left")

    @cached_property
    def keys(self) -> SweptKeys:
        return SweptKeys(self.means, self.manifest["swept"] if self.is_sweep else {})

    def values(self, column: str) -> pd.Series:
        """A measure for each row of `means`; NaN where unknown."""
        return self.means.reindex(columns=[column])[column].astype(float)

    def estimate(self, column: str) -> pd.DataFrame:
        """The same as `value`, with its 95% interval from `low` to `high`."""
        return pd.DataFrame({name: self.values(column + end) for name, end in _ENDS.items()})

    def has(self, column: str) -> bool:
        return bool(self.values(column).notna().any())

    def occurs(self, column: str) -> bool:
        return bool(self.values(column).fillna(0).any())

    def labels_where(self, rows: pd.Series) -> list[str]:
        return list(self.means["label"][rows].unique())

    def of_rival(self, values: pd.Series, is_rival: pd.Series) -> pd.Series:
        """For each row of `means`, the value in the row of its point that `is_rival` marks."""
        return values.where(is_rival).groupby(self.means["point"]).transform("first")

    @cached_property
    def admitting(self) -> pd.Series:
        """Whether each row of `means` served every viewer. Turning some away is no way to win."""
        return self.values("blocking").fillna(0) == 0

    def answers(self, measure: str) -> dict[Source, pd.DataFrame]:
        """The estimates of a measure from each source that gave any."""
        answers = {}
        engine = self.engine
        if engine == "run" and measure in SIMULATED_IN_RUNS:
            engine = "simulate"
        for source, prefix in _PREFIXES[engine].items():
            estimate = self.estimate(prefix + measure)
            if self.engine == "model":
                estimate = estimate.where(self._model_sources == source, axis=0)
            if estimate["value"].notna().any():
                answers[source] = estimate
        return answers

    def compared(self, saving: str) -> str:
        """The column that one of SAVINGS is worked out from. `model` has rates, and no bytes."""
        return "cost" if saving == COST else compared(saving, self.summary)

    def rate_of(self, saving: str) -> str:
        """The mean rate of that same traffic."""
        origin = "origin_bps" if self.engine == "model" else "origin_mean_bps"
        return {BACKBONE: "backbone_bps", ORIGIN: origin, COST: "cost"}[saving]

    def traffic_measure(self, place: str) -> str:
        """The steady rate at origin, wan or client; or the total, if some row has no such rate."""
        rates = self.values(f"{place}_rate")[self.means["repeats"] > 0]
        return f"{place}_rate" if self.engine == "model" or rates.notna().all() else f"{place}_s"

    @cached_property
    def is_by_formula(self) -> pd.Series:
        """For each row of `means`. `model` simulates where it has no formula."""
        return self._model_sources != Source.SIMULATED

    @cached_property
    def _model_sources(self) -> pd.Series:
        kinds = self.summary.reindex(columns=["model"])["model"]
        by_row = kinds.groupby([self.summary["point"], self.summary["label"]], sort=False)
        sources = {"exact": Source.CLOSED_FORM, "approximate": Source.APPROXIMATION}
        found = [sources.get(kind, Source.SIMULATED) for kind in by_row.first()]
        return pd.Series(found, self.means.index)

    # Tables and the topology are shown for one point and repeat.

    @cached_property
    def point_repeat(self) -> PointRepeat:
        """Of the repeats with most usable schemes, the first repeat of the middle point."""
        counts = self.usable.groupby(["point", "repeat"]).size()
        fullest = counts[counts == counts.max()].index.to_frame(index=False)
        candidates = fullest.drop_duplicates("point")
        point, repeat = candidates.iloc[len(candidates) // 2]
        return PointRepeat(int(point), int(repeat))

    @cached_property
    def detail_rows(self) -> pd.DataFrame:
        """Its usable rows of the summary, by label."""
        point, repeat = self.point_repeat
        rows = self.usable[(self.usable["point"] == point) & (self.usable["repeat"] == repeat)]
        return rows.set_index("label")

    @cached_property
    def setting(self) -> dict[str, Any]:
        return self.results.setting(*self.point_repeat)

    def table(
        self,
        name: str,
        label: str,
        columns: list[str] | None = None,
        where: dict[str, list[int]] | None = None,
    ) -> pd.DataFrame:
        return self.results.table(name, label, *self.point_repeat, columns=columns, where=where)

    def labels_with(self, name: str) -> list[str]:
        """The usable schemes that stored this table, as many as can be drawn side by side."""
        labels = self.detail_rows.index[:MOST_SCHEMES_IN_DETAIL]
        return [label for label in labels if name in self.results.tables(label, *self.point_repeat)]

    def tables(self, name: str) -> dict[str, pd.DataFrame]:
        """A small table of each of those schemes, unless it is empty."""
        tables = {label: self.table(name, label) for label in self.labels_with(name)}
        return {label: table for label, table in tables.items() if len(table)}


def pooled_saving(summary: pd.DataFrame, column: str, savings: pd.Series) -> pd.DataFrame:
    """Each repeat's `savings` of any column, pooled as the origin's are, and under their name."""
    given = summary.reindex(columns=[column, f"{column}_tapered"]).astype(float)
    given.columns = ["origin_bytes", "origin_bytes_tapered"]
    return means(summary[["point", "repeat", "label", "fault"]].assign(**given, saving=savings), [])


def _with_distance_to_optimum(summary: pd.DataFrame) -> pd.DataFrame:
    """Of the simulator's seconds even in a run, whose rounding to packets could beat the bound."""
    sent = "expected_origin_s" if "expected_origin_s" in summary else "origin_s"
    given = summary.reindex(columns=[sent, "optimal_origin_s"]).astype(float)
    least = given["optimal_origin_s"].replace(0, np.nan)
    return summary.assign(above_optimum=given[sent] / least - 1)


def _with_savings(summary: pd.DataFrame) -> pd.DataFrame:
    """All of SAVINGS. Wang's cost has one only if it differs from the origin's streams."""
    given = summary.reindex(columns=[BACKBONE, ORIGIN, "cost", "origin_rate"]).astype(float)
    cost, streams = given[["cost", "origin_rate"]].dropna().to_numpy().T
    point_repeats = [summary["point"], summary["repeat"]]
    first = given["cost"].groupby(point_repeats).transform("first", skipna=False)
    priced = given[ORIGIN].notna() & (first > 0) & (not np.allclose(cost, streams, rtol=1e-3))
    given[COST] = (1 - given["cost"] / first).where(priced)
    return summary.assign(**given[list(SAVINGS)])
