"""CSV in which text stays text, for a spreadsheet and for `read_sheet` alike.

Text that a spreadsheet would take for a formula, or that would read back as a number or a truth
value, is written after an apostrophe. Reading removes one leading apostrophe.
"""

import csv
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vodbed.results.files import damaged
from vodbed.system.files import replacing

_ALWAYS_TEXT = frozenset({"label", "scheme"})
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]")
_INTEGER = re.compile(r"-?[0-9]{1,18}")
_NUMBER = re.compile(r"-?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf)")
_NEEDS_NO_QUOTES = re.compile(r"[A-Za-z0-9' _-]+")
_BATCH_ROWS = 50_000
_TRUTH = {"true": True, "false": False}


def write_sheet(table: pd.DataFrame, path: Path) -> None:
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        # With "\r\n" as the line end, the writer quotes text that holds either character.
        writer = csv.writer(file)
        writer.writerow(_cell(name, always_text=True) for name in table.columns)
        for first in range(0, len(table), _BATCH_ROWS):
            batch = table.iloc[first : first + _BATCH_ROWS]
            if lines := _plain_lines(batch):
                file.write(lines)
                continue
            columns = [_cells(column, name in _ALWAYS_TEXT) for name, column in batch.items()]
            writer.writerows(zip(*columns, strict=True))


def read_sheet(path: Path) -> pd.DataFrame:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *rows = [row for row in csv.reader(file) if row] or [[]]
    except (OSError, ValueError, csv.Error) as error:
        raise damaged(path, error) from None
    for number, row in enumerate(rows, 2):
        if len(row) != len(header):
            raise damaged(path, f"row {number} has {len(row)} cells, not {len(header)}")
    columns = {}
    for index, name in enumerate(header):
        values = [_value(row[index], name in _ALWAYS_TEXT) for row in rows]
        unknown = all(value is None for value in values)
        columns[name.removeprefix("'")] = pd.Series(values, dtype=float if unknown else None)
    return pd.DataFrame(columns)


def _plain_lines(batch: pd.DataFrame) -> str | None:
    """What the csv module would write, several times faster, if every cell is plain."""
    columns = []
    for name, column in batch.items():
        if (cells := _plain_cells(column, name in _ALWAYS_TEXT)) is None:
            return None
        columns.append(cells)
    lines = pc.binary_join_element_wise(*columns, ",")
    return (
        pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\r\n")[0].as_py() + "\r\n"
    )


def _plain_cells(column: pd.Series, always_text: bool) -> pa.Array | None:
    if column.hasnans:
        return None
    if column.dtype == np.int64:
        return pa.array(column.to_numpy()).cast(pa.string())
    if column.dtype == np.float64:
        numbers = column.to_numpy()
        size = np.abs(numbers)
        if ((size > 0) & (size < 1e-4) | (size >= 1e9)).any():
            return None  # Arrow and Python do not turn to exponents at the same sizes
        point = pc.if_else(numbers == numbers.round(), ".0", "")
        return pc.binary_join_element_wise(pa.array(numbers).cast(pa.string()), point, "")
    if not pd.api.types.is_string_dtype(column):
        return None
    places, words = column.factorize()
    cells = [_cell(word, always_text) for word in words]
    return pa.array(cells).take(places) if all(map(_NEEDS_NO_QUOTES.fullmatch, cells)) else None


def _cells(column: pd.Series, always_text: bool) -> list[Any]:
    if column.dtype.kind in "iuf" and not column.hasnans:
        return column.tolist()
    # A long text column holds few distinct values.
    cell = lru_cache(maxsize=None, typed=True)(_cell)
    return [cell(value, always_text) for value in column.tolist()]


def _cell(value: Any, always_text: bool) -> str:
    if isinstance(value, str):
        misread = _value(value, always_text) != value or _FORMULA.match(value)
        return f"'{value}" if misread else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if pd.isna(value) else str(value)


def _value(cell: str, always_text: bool) -> Any:
    if not cell:
        return None
    if always_text or cell.startswith("'"):
        return cell.removeprefix("'")
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if _NUMBER.fullmatch(cell):
        return float(cell)
    return _TRUTH.get(cell.lower(), cell)
