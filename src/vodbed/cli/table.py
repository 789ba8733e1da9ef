"""The printed table: a row per scheme, or per scheme and point, and a key to its columns."""

from __future__ import annotations

import io
import math
import shutil
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from vodbed.cli.text import printable
from vodbed.report.findings import NOTABLE_REPAIR
from vodbed.report.measurements import BACKBONE, COST, ORIGIN, Measurements
from vodbed.report.measures import MEASURES
from vodbed.report.swept_keys import SweptKeys
from vodbed.report.wording import capitalised, listed, number
from vodbed.results.layout import SUMMARY

MOST_ROWS = 60
_WIDEST = 100
_NAME_WIDTH = 20
_UNKNOWN = "-"
_FIRST_TO_GO = ("Video s", "Lower", "Cost", "Streams")  # where the terminal is too narrow for all
_KEY = {
    "Backbone": "video on every WAN link, repair included",
    "Origin": "video on the origin's link alone, without repair",
    "Cost": "Wang's weighted cost, which prices a multicast by its number of receivers",
    "Lost": "video that never reached viewers, in all",
    "Wait": "the mean time that the scheme makes a viewer wait",
    "Repair": "video that the origin sent again",
    "Video s": "seconds of video leaving the origin",
    "Streams": "mean number leaving the origin at once",
}


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_name: bool = False

    @property
    def title(self) -> str:
        return self.heading.partition("\n")[0]

    @property
    def width(self) -> int:
        # Names may fold, but a number cut short would read as another number.
        widest = max(map(cell_len, (*self.cells, *self.heading.split("\n"))))
        return min(widest, _NAME_WIDTH) if self.is_name else widest


def cost_table(data: Measurements) -> tuple[str, str]:
    """The table and its key. Means over repeats; a single repeat as it is, marked if invalid."""
    repeats = data.manifest["repeats"]
    every_row = data.summary if repeats == 1 else data.means_of(data.summary)
    rows = every_row.head(MOST_ROWS)
    columns = [*_names(data, rows), *_measures(data, _Numbers(rows))]
    columns = [column for column in columns if column.is_name or set(column.cells) != {_UNKNOWN}]
    if set((verdict := _verdict(rows)).cells) != {"valid"} or data.engine == "run":
        columns.append(verdict)
    room = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    for title in _FIRST_TO_GO:
        if _width(columns, 1) > room:
            columns = [each for each in columns if each.is_name or each.title != title]
    table = _render(columns, roomy=_width(columns, 2) <= room)
    titles = {each.title for each in columns if not each.is_name}
    key = [f"{title}: {meaning}." for title, meaning in _KEY.items() if title in titles]
    if data.engine != "model" and (steady := [t for t in ("Cost", "Streams") if t in titles]):
        key.append(f"{listed(steady)} may leave out the workload's start and end; bytes do not.")
    key += ["Saving: against the first scheme."] * any("saving" in each.heading for each in columns)
    key += [f"Figures are means of {repeats} repeats."] * (repeats > 1)
    key += ["±: 95% interval."] * ("±" in table)
    if len(every_row) > MOST_ROWS:
        key.append(f"These are the first {MOST_ROWS} of {len(every_row):,} rows; see {SUMMARY}.")
    return table, " ".join(key)


class _Numbers:
    """Makes columns of the rows' measures. Those of a row with a fault are in brackets."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = rows

    def __getitem__(self, name: str) -> pd.Series:
        return self._rows.reindex(columns=[name])[name].astype(float)

    def plain(self, heading: str, name: str, write: Callable[[float], str] | None = None) -> Column:
        return self._column(heading, self[name].map(write or _figure, na_action="ignore"))

    def share(self, heading: str, name: str) -> Column:
        return self._column(heading, self[name].map("{:z.1%}".format, na_action="ignore"))

    def scaled(self, title: str, name: str) -> Column:
        divisor, unit = MEASURES[name].scale(self[name].median())
        return self._column(f"{title}\n{unit}", (self[name] / divisor).map(_figure))

    def with_interval(self, heading: str, name: str) -> Column:
        halves = (self[f"{name}_high"] - self[f"{name}_low"]) / 2
        return self._column(heading, self[name].astype(object).combine(halves, _figure))

    def _column(self, heading: str, cells: pd.Series) -> Column:
        faulty = self._rows.reindex(columns=["fault"])["fault"].notna()
        texts = (
            _UNKNOWN if pd.isna(text) else f"({text})" if is_faulty else text
            for text, is_faulty in zip(cells, faulty, strict=True)
        )
        return Column(heading, list(texts))


def _names(data: Measurements, rows: pd.DataFrame) -> Iterator[Column]:
    keys = SweptKeys(rows, data.manifest["swept"])
    for key, name in keys.names.items():
        heading = "\n".join(printable(capitalised(name)).rsplit(" ", 1))
        yield Column(heading, list(map(printable, keys.texts[key])), True)
    yield Column("Scheme", list(map(printable, rows["label"])), True)


def _measures(data: Measurements, numbers: _Numbers) -> Iterator[Column]:
    for place, saving in (("backbone", BACKBONE), ("origin", ORIGIN)):
        yield numbers.scaled(place.capitalize(), data.bytes_measure(place))
        if len(data.labels) > 1:
            yield numbers.share(f"{place.capitalize()}\nsaving", saving)
    if len(data.labels) > 1:
        yield numbers.share("Cost\nsaving", COST)
    if data.occurs("lost_s"):
        yield numbers.plain("Lost\ns", "lost_s")
    if data.occurs("stalls"):
        yield numbers.plain("Stalls", "stalls", number)
        yield numbers.plain("Stalled\ns", "stall_s")
    if data.occurs("blocking"):
        yield numbers.share("Blocked", "blocking")
    if data.occurs("startup_mean_s"):
        yield numbers.plain("Wait\ns", "startup_mean_s")
    if (numbers["repair_s"] > NOTABLE_REPAIR * numbers["origin_s"]).any():
        yield numbers.plain("Repair\ns", "repair_s")
    if data.engine == "model":
        yield numbers.with_interval("Streams", "origin_rate")
        yield numbers.plain("Lower\nbound", "bound_rate")
        return
    source = "captured" if data.engine == "run" else "simulated"
    yield numbers.plain(f"Video s\n{source}", "origin_s")
    yield numbers.plain("Video s\nsimulated", "expected_origin_s")
    yield numbers.with_interval(f"Streams\n{source}", "origin_rate")
    yield numbers.plain("Streams\nmodel", "model_origin_rate")


def _verdict(rows: pd.DataFrame) -> Column:
    cells = []
    for row in rows.to_dict("records"):
        if row.get("left_out"):
            cells.append(f"{row['repeats']} of {row['repeats'] + row['left_out']}")
        elif pd.isna(row.get("fault")):
            cells.append("valid")
        else:
            cells.append("FAILED" if pd.isna(row.get("origin_s")) else "INVALID")
    return Column("Verdict", cells)


def _figure(value: float, half_interval: float = math.nan) -> str | None:
    """About four significant digits, or three before an interval, without an exponent."""
    if math.isnan(value):
        return None
    magnitude = math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0
    if half_interval > 0:
        places = min(max(0, 2 - magnitude), 6)
        return f"{value:,.{places}f}±{half_interval:,.{places}f}"
    return f"{value:,.{min(max(0, 3 - magnitude), 6) if value else 0}f}"


def _width(columns: list[Column], gap: int) -> int:
    return sum(column.width + gap for column in columns) - gap


def _render(columns: list[Column], roomy: bool) -> str:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, roomy))
    for column in columns:
        table.add_column(
            Text(column.heading),
            justify="left" if column.is_name else "right",
            overflow="fold",
            max_width=column.width,
        )
    for cells in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, cells))
    page = io.StringIO()
    Console(file=page, width=_width(columns, 2) + 2, color_system=None, force_jupyter=False).print(
        table
    )
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
