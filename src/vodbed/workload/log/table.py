"""The requests of a log that is a table. Exports put comments and totals among them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import (
    SECONDS_IN,
    Column,
    Fields,
    folded,
    listed,
    quoted,
    words_of,
)
from vodbed.workload.log.headings import optional_roles
from vodbed.workload.log.table_layout import (
    STAND_IN,
    Layout,
    Row,
    find_layout,
    lines_of,
    split_rows,
)

_CHUNK_ROWS = 5_000
_DIGITS = frozenset("0123456789")
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計):?")
_DECORATION = re.compile(r"```\w*|[-=+:| ]{3,}|\(\d+ rows?\)|(#|//)(?!\S+[!?]|n/a).*")
_OTHER_UNITS = {"", "-", "utc", "iso", "date", "time", "datetime", "text", "id"}
_AFTER_TIME = re.compile(r"[+-][01]\d:?[0-5]\d\]?|[AP]M")


def read_table(
    path: Path,
    text: str,
    separator: str | None,
    mapping: dict[str, str],
    needed: list[str],
    notes: list[str],
) -> Fields:
    """`needed` are the roles that the log cannot do without, in their usual order."""
    layout = find_layout(path, text, separator, mapping, needed)
    columns = _read_columns(path, text, layout, notes) if "time" in layout.places else {}
    headings = {role: layout.headings[at] for role, at in layout.places.items()}
    return Fields(
        layout.name,
        columns,
        layout.headings,
        optional_roles(headings, mapping),
        f"{path}, line {layout.line}",
        is_table=True,
        may_be_cache_trace=layout.may_be_cache_trace,
    )


def _read_columns(path: Path, text: str, layout: Layout, notes: list[str]) -> dict[str, Column]:
    headings = list(layout.headings)
    skipped: list[int] = []
    rows = _requests(path, _rows(path, text, layout), layout, headings, skipped)
    chunks = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        cells = {role: [row[at].strip() for _, row in chunk] for role, at in layout.places.items()}
        if layout.separator == " " and not any(headings):
            cells["time"] = [_whole_time(row, layout.places["time"]) for _, row in chunk]
        chunks.append(pd.DataFrame(cells, index=[line for line, _ in chunk]))
    if not chunks:
        raise InputError(f"{path} holds no requests. It needs a row for each: time,proxy,video.")
    table = pd.concat(chunks)
    if len(layout.separator) > 1:
        table = table.apply(lambda cells: cells.str.replace(STAND_IN, layout.separator))

    if skipped:
        lines = listed([str(line) for line in skipped])
        notes.append(f"Skipped as totals, comments or repeated headings: line {lines}.")
    used = [f"{role} from {quoted(headings[at])}" for role, at in layout.places.items()]
    unused = [quoted(h) for at, h in enumerate(headings) if h and at not in layout.places.values()]
    if unused:
        notes.append(f"Read {listed(used)}; ignored {listed(unused)}.")
    return {
        role: Column(path, role, headings[at] or f"field {at + 1}", table[role], layout.separator)
        for role, at in layout.places.items()
    }


def _whole_time(cells: list[str], at: int) -> str:
    """With the offset from UTC, or the AM or PM, that a space has parted from it."""
    follows = ":" in cells[at] and at + 1 < len(cells) and _AFTER_TIME.fullmatch(cells[at + 1])
    return " ".join(cells[at : at + 1 + bool(follows)]).strip()


def _rows(path: Path, text: str, layout: Layout) -> Iterator[Row]:
    """Each row that is not empty, with the line on which it starts."""
    reader = split_rows(islice(lines_of(text), layout.skip, None), layout.separator, strict=True)
    line = layout.skip + 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = layout.skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: the row cannot be split into cells ({error}). Look for a "
            "quotation mark that is not closed."
        ) from None


def _requests(
    path: Path, rows: Iterator[Row], layout: Layout, headings: list[str], skipped: list[int]
) -> Iterator[Row]:
    """Adds the lines of other rows to `skipped`, and a row of units to `headings`."""
    width, time_at = len(headings), layout.places["time"]
    held: Row | None = None  # a last row of totals may well have a number under the time
    for line, cells in rows:
        cells += [""] * (width - len(cells))
        time = cells[time_at]
        if time[:1] not in _DIGITS or cells[0][:2] == "# ":
            if _is_total(cells) or _is_decoration(cells, layout):
                skipped.append(line)
                continue
            unit = " ".join(words_of(time))
            if line == layout.skip + 1 and _is_units(unit, cells):
                headings[time_at] += f" ({unit})"
                continue
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cells, and the table {width} "
                f"columns. Put quotation marks round any cell that holds {layout.separator!r}."
            )
        if held:
            yield held
        held = line, cells
    if held and _is_total(held[1]):
        skipped.append(held[0])
    elif held:
        yield held


def _is_total(cells: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(folded(next(cell for cell in cells if cell.strip()))))


def _is_decoration(cells: list[str], layout: Layout) -> bool:
    words = [folded(cell) for cell in cells if cell.strip()]
    is_header = words == [folded(heading) for heading in layout.headings if heading]
    return is_header or bool(_DECORATION.fullmatch(" ".join(words)))


def _is_units(time_unit: str, cells: list[str]) -> bool:
    if time_unit in SECONDS_IN:
        return True
    looks_like_format = time_unit.startswith(("yyyy", "hh mm", "dd mm", "mm dd"))
    no_values = all(folded(cell).strip("()[]") in _OTHER_UNITS for cell in cells)
    return looks_like_format or no_values
