"""The table of costs: a row per scheme, or per scheme and point."""

from __future__ import annotations

import io
import math
import shutil
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from vodbed.cli.text import printable
from vodbed.results.load import Results
from vodbed.runner.wording import swept_values

Row = Mapping[str, Any]

MOST_ROWS = 40
_WIDEST = 100
_NAME_WIDTH = 20
_UNKNOWN = "-"
_NOTABLE_REPAIR = 0.005  # late joins need less than this even on perfect links
_BYTE_UNITS = ((1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"))
_RATE_UNITS = ((1e12, "Tb/s"), (1e9, "Gb/s"), (1e6, "Mb/s"), (1e3, "kb/s"))


class Column(NamedTuple):
    heading: str
    cell: Callable[[Row], str]


def cost_table(results: Results) -> str:
    rows = _shown_rows(results)[:MOST_ROWS]
    priced = _price_columns(rows) if results.manifest["engine"] != "run" else []
    names = [Column("Scheme", lambda row: row["label"])]
    if swept := results.manifest["swept"]:
        names.insert(0, Column("Point", lambda row: ", ".join(swept_values(row, swept).values())))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    contents, widths = [], []
    for column in (*names, *_columns(results.manifest["engine"], rows, priced)):
        cells = [printable(column.cell(row)) for row in rows]
        if column not in names and set(cells) == {_UNKNOWN}:
            continue
        width = max(map(cell_len, (*cells, *column.heading.split("\n"))))
        # Names may fold, but a number cut short would read as another number.
        widths.append(min(width, _NAME_WIDTH) if column in names else width)
        side: JustifyMethod = "left" if column in names else "right"
        table.add_column(column.heading, justify=side, overflow="fold", max_width=widths[-1])
        contents.append(map(Text, cells))
    for cells_of_row in zip(*contents, strict=True):
        table.add_row(*cells_of_row)
    room = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    roomy = sum(widths) + 2 * (len(widths) - 1) <= room
    table.padding = (0, 0, 0, int(roomy))
    page = io.StringIO()
    width = sum(widths) + 2 * len(widths)
    Console(file=page, width=width, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def _shown_rows(results: Results) -> list[Row]:
    """Means over repeats. A single repeat is shown as it is, marked if it has a fault."""
    single = results.manifest["repeats"] == 1
    return (results.summary if single else results.means()).to_dict("records")


def backbone(engine: str) -> tuple[str, tuple[tuple[float, str], ...]]:
    """The column that savings are worked out from, and the units to show it in."""
    return ("origin_bps", _RATE_UNITS) if engine == "model" else ("origin_bytes", _BYTE_UNITS)


def unit_for(largest: float, units: tuple[tuple[float, str], ...]) -> tuple[float, str]:
    return next((unit for unit in units if largest >= 2 * unit[0]), units[-1])


def figure(value: Any) -> str:
    """About four significant digits, without an exponent."""
    if not known(value):
        return _UNKNOWN
    magnitude = math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0
    return f"{value:,.{min(max(0, 3 - magnitude), 6)}f}"


def known(value: Any) -> bool:
    return not pd.isna(value)


def _price_columns(rows: list[Row]) -> list[Column]:
    """Wang's cost and its saving, where it says something that the origin's streams do not."""
    pairs = [(row.get("cost", math.nan), row.get("origin_rate", math.nan)) for row in rows]
    if all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs if all(map(known, pair))):
        return []
    first = {row["point"]: row for row in reversed(rows)}

    def saving(row: Row) -> str:
        base = first[row["point"]]
        if known(row.get("saving")) and known(row["cost"]) and base["cost"] > 0:
            return _share(1 - row["cost"] / base["cost"])
        return _UNKNOWN

    return [_measure("Cost", "cost"), Column("Cost\nsaving", saving)]


def _columns(engine: str, rows: list[Row], priced: list[Column]) -> list[Column]:
    cost, units = backbone(engine)
    largest = max((row[cost] for row in rows if known(row.get(cost))), default=0)
    scale, unit = unit_for(largest, units)
    columns = [Column(f"Backbone\n{unit}", lambda row: figure(row.get(cost, math.nan) / scale))]
    if engine == "run":
        columns += [
            _measure("Video s\ncaptured", "origin_s"),
            _measure("Video s\nsimulated", "expected_origin_s"),
            _measure("Streams\ncaptured", "origin_rate", interval=True),
            _measure("Streams\nmodel", "model_origin_rate"),
        ]
        if any(row.get("repair_s", 0) > _NOTABLE_REPAIR * row.get("origin_s", 0) for row in rows):
            columns.insert(3, _measure("Video s\nrepair", "repair_s"))
    elif engine == "simulate":
        columns += [
            _measure("Video s\nsimulated", "origin_s"),
            _measure("Streams\nsimulated", "origin_rate", interval=True),
            _measure("Streams\nmodel", "model_origin_rate"),
        ]
    else:
        columns += [
            _measure("Streams\norigin", "origin_rate", interval=True),
            _measure("Streams\nWAN", "wan_rate"),
            _measure("Streams\nclients", "client_rate"),
            _measure("Lower\nbound", "bound_rate"),
        ]
    columns = [_bracketed_if_invalid(column) for column in columns]
    if any(row.get("blocked", 0) > 0 for row in rows):
        # A scheme that turns viewers away is cheap for that reason.
        columns.append(Column("Blocked", lambda row: _share(row.get("blocking"))))
    columns.append(Column("Saving", lambda row: _share(row.get("saving"))))
    columns += priced
    if engine == "run" or any(_verdict(row) != "valid" for row in rows):
        columns.append(Column("Verdict", _verdict))
    return columns


def _measure(heading: str, name: str, interval: bool = False) -> Column:
    def cell(row: Row) -> str:
        low, high = row.get(f"{name}_low", math.nan), row.get(f"{name}_high", math.nan)
        if not (interval and known(low) and known(high)):
            return figure(row.get(name))
        half = (high - low) / 2
        decimals = 2 if row[name] < 10 else 1 if row[name] < 100 else 0
        return f"{row[name]:,.{decimals}f}±{half:,.{decimals}f}"

    return Column(heading, cell)


def _bracketed_if_invalid(column: Column) -> Column:
    def cell(row: Row) -> str:
        text = column.cell(row)
        return f"({text})" if known(row.get("fault")) and text != _UNKNOWN else text

    return Column(column.heading, cell)


def _share(value: Any) -> str:
    return f"{value:.1%}" if known(value) else _UNKNOWN


def _verdict(row: Row) -> str:
    if row.get("left_out"):
        return f"{row['repeats']} of {row['repeats'] + row['left_out']}"
    if not known(row.get("fault")):
        return "valid"
    return "INVALID" if known(row.get("origin_s")) else "FAILED"
