"""Where a log's table starts below any titles, what separates its cells, and which is which."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import SERVER_RANK, folded, meaning
from vodbed.workload.log.headings import place_of, places_by_heading

SEPARATORS = (*"\t;|, ", "::")  # the rarer in ordinary text, the earlier; but IPv6 has "::"
STAND_IN = "\0"  # for a separator of several characters; the text has none of its own
_INSIDE_FIELD = re.compile(r'[ ,;]/|://|=|"')  # signs that a URL or a quotation was cut in two
SAMPLE_LINES = 200
SAMPLE_CHARACTERS = 100_000
_VALUE = re.compile(r"[\[+-]?[.,]?\d.*|.*\d:\d\d.*")  # how numbers, dates and clock times look
_TIME = re.compile(r"\d[-+\d.,:/ TZ]*")
_DATE_THEN_TIME = re.compile(
    r"(?<=\d[-/.]\d\d) (?=\d+:\d\d)|(?<=\bdate) +(?=time\b)", re.IGNORECASE
)

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


class Layout(NamedTuple):
    name: str  # as users are told it
    separator: str
    line: int  # of the header, or else of the first row
    skip: int  # lines before the first row of data
    headings: list[str]
    places: dict[str, int]  # by role
    may_be_cache_trace: bool = False


def split_rows(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = (_DATE_THEN_TIME.sub("_", line) for line in lines)
    if len(separator) > 1:
        lines = map(methodcaller("replace", separator, STAND_IN), lines)
        separator = STAND_IN
    after_quote = re.compile(f'" +(?=[{re.escape(separator.strip(" "))}\n]|$)')
    lines = (after_quote.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def lines_of(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(".*\n|.+", text))


def find_layout(
    path: Path, text: str, separator: str | None, mapping: dict[str, str], needed: list[str]
) -> Layout:
    lines = list(islice(lines_of(text[:SAMPLE_CHARACTERS]), SAMPLE_LINES))
    samples = {each: _sample(lines, each) for each in ([separator] if separator else SEPARATORS)}
    samples = {each: rows for each, rows in samples.items() if rows}
    if not samples:
        raise InputError(f"{path} is empty. It needs a row for each request: time,proxy,video.")

    found = _find_header(samples, mapping)
    separator, (line, cells), is_header = (*found, True) if found else _find_table(samples)
    if is_header:
        below = [row for number, row in samples[separator] if number > line]
        places = places_by_heading(path, line, cells, mapping, below)
        skip = _first_request(samples[separator], line, len(cells), places.get("time", 0)) - 1
        return Layout("a table", separator, line, skip, cells, places)
    places = _places_by_order(path, line, cells, mapping, needed)
    name = "a table with no header"
    if separator == " " and _DATE_THEN_TIME.search(lines[line - 1]):
        name += ", in which a date and its time count as one field"
    is_numbers = len(cells) == 3 and all(re.fullmatch(r"-?[\d.]+", cell) for cell in cells[::2])
    headings = [""] * len(cells)
    return Layout(name, separator, line, line - 1, headings, places, is_numbers and not mapping)


def _sample(lines: list[str], separator: str) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        # Line by line, so that a stray quote in a title does not swallow the table.
        cells = [cell.strip() for cell in next(split_rows([line], separator), [])]
        if separator == " " and cells[:1] == ["#"]:
            cells[:2] = ["".join(cells[:2])]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _find_header(samples: dict[str, list[Row]], mapping: dict[str, str]) -> tuple[str, Row] | None:
    """The row that names the most roles, a time among them."""
    mapped = {folded(heading): role for role, heading in mapping.items() if not heading.isdigit()}
    best, best_score = None, (0, 0)
    for separator, rows in samples.items():
        for index, (line, cells) in enumerate(rows):
            roles = {mapped.get(folded(cell)) or _role(cell) for cell in cells}
            values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
            below = rows[index + 1 : index + 2]
            # A title is made of words and spaces too.
            is_prose = separator == " " and (best or any(len(c) != len(cells) for _, c in below))
            score = len(roles - {""}), len(cells)
            is_header = roles & {"time", "date"} and score[0] > values and not is_prose
            if is_header and score > best_score:
                best, best_score = (separator, (line, cells)), score
    if best and best_score[0] == 1:
        # A lone "Date: ..." above a wider table is a remark, not the header.
        separator, (_, cells), _ = _find_table(samples)
        if len(cells) > best_score[1] and (separator, best_score[1]) not in ((",", 1), (" ", 1)):
            return None
    return best


def _role(heading: str) -> str:
    """Of servers' names only the time counts, since words like `id` and `status` are everywhere."""
    role, rank = meaning(heading) or ("", 0)
    return role if rank < SERVER_RANK or role == "time" else ""


def _find_table(samples: dict[str, list[Row]]) -> tuple[str, Row, bool]:
    """The first row as wide as most are, and whether it holds headings rather than values."""
    tables = []
    for separator, sample in samples.items():
        rows = [row for row in sample if not row[1][0].startswith(("#", "```"))]
        rows = rows or next(iter(samples.values()))
        middle = sorted((cells for _, cells in rows), key=len)[len(rows) // 2]
        has_time = any(_VALUE.fullmatch(c) and not _INSIDE_FIELD.search(c) for c in middle)
        tables.append((len(middle) == 1, len(middle) > 1 and not has_time, separator, rows, middle))
    *_, separator, rows, middle = min(tables, key=lambda table: table[:2])
    width = len(middle)
    line, cells = next(row for row in rows if _fits(row, width))
    return separator, (line, cells), not any(_VALUE.fullmatch(cell) for cell in cells)


def _fits(row: Row, width: int) -> bool:
    """A narrower row that does not start with a word is a faulty request, not a title."""
    return len(row[1]) >= width or not re.search("[a-z]{3}", row[1][0], re.IGNORECASE)


def _first_request(rows: list[Row], header_line: int, width: int, time_at: int) -> int:
    """Below the header, unless sorting the file's lines has put requests above it."""
    if width == 2 and time_at == 1:  # a remark such as "Rows,100" would pass for a request
        return header_line + 1
    for line, cells in rows:
        if line < header_line and len(cells) == width and _TIME.fullmatch(cells[time_at]):
            return line
    return header_line + 1


def _places_by_order(
    path: Path, line: int, cells: list[str], mapping: dict[str, str], needed: list[str]
) -> dict[str, int]:
    if mapping:
        numbers = [str(place + 1) for place in range(len(cells))]
        return {role: place_of(path, line, numbers, role, name) for role, name in mapping.items()}
    usual = ["time", "proxy", "video"]
    roles = needed if len(cells) == len(needed) else usual
    if len(cells) > len(usual):
        raise InputError(
            f"{path}, line {line}: there are {len(cells)} columns and no header. Add a header, or "
            "number them under `workload`, like `columns: {time: 1, proxy: 2, video: 4}`. Or "
            "name the layout in `workload.format`, such as time-id-size or movielens."
        )
    return dict(zip(roles, range(len(cells)), strict=False))
