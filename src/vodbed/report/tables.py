"""Tables of the means, a row for each point and scheme."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from vodbed.report.blocks import Cell, Row, Table
from vodbed.report.measurements import SIMULATED_IN_RUNS, Measurements
from vodbed.report.measures import MEASURES, Measure
from vodbed.report.wording import capitalised

MOST_ROWS = 120
MOST_UNFOLDED_ROWS = 8


@dataclass(frozen=True)
class Column:
    heading: Cell
    measure: Measure
    estimate: pd.DataFrame


def columns_of(data: Measurements, names: Iterable[str]) -> list[Column]:
    """Those of these summary columns that hold anything."""
    columns = []
    for name in filter(data.has, names):
        measure = MEASURES[name]
        simulated = data.engine == "run" and name in SIMULATED_IN_RUNS
        aside = ", ".join(filter(None, (measure.heading_unit, "simulated" * simulated)))
        columns.append(Column(Cell(measure.title, aside), measure, data.estimate(name)))
    return columns


def columns_by_source(data: Measurements, name: str) -> list[Column]:
    measure = MEASURES[name]
    return [
        Column(Cell(source.capitalize(), measure.heading_unit), measure, estimate)
        for source, estimate in data.answers(name).items()
    ]


def table_of_means(
    data: Measurements, title: str, columns: Sequence[Column], note: str = ""
) -> Iterator[Table]:
    """One table, or none if there are no columns."""
    if not columns:
        return
    means = data.means.head(MOST_ROWS)
    estimates = [column.estimate.head(MOST_ROWS).to_numpy() for column in columns]
    rows = []
    for index, row in enumerate(means[["label", "repeats", "left_out"]].to_dict("records")):
        names = [row["label"], *data.keys.texts.loc[index]]
        if not row["repeats"]:
            rows.append(Row(names, [], "invalid: see the top of the page"))
            continue
        cells = [
            _cell(column.measure, *estimate[index])
            for column, estimate in zip(columns, estimates, strict=True)
        ]
        total = row["repeats"] + row["left_out"]
        rows.append(
            Row(names, cells, f"{row['repeats']} of {total} repeats" * bool(row["left_out"]))
        )
    if len(data.means) > MOST_ROWS:
        note += f" These are the first {MOST_ROWS} of {len(data.means):,} rows; see summary.csv."
    headings = [column.heading for column in columns]
    keys = list(map(capitalised, data.keys.names.values()))
    yield Table(
        title,
        ["Scheme", *keys],
        headings,
        rows,
        note.strip(),
        folded=len(rows) > MOST_UNFOLDED_ROWS and data.is_sweep,
    )


def _cell(measure: Measure, value: float, low: float, high: float) -> Cell:
    if isnan(low) or isnan(high) or measure.write(low) == measure.write(high):
        return Cell(measure.write(value))
    return Cell(measure.write(value), f"{measure.write(low)} to {measure.write(high)}")
