"""Lines and cells of the small tables that people type or export: edge lists and link traces."""

import csv
import re
from collections.abc import Iterator

from vodbed.spec.node import quote
from vodbed.spec.units import tidy

SEPARATORS = ("\t", ";", ",", "|", " ")  # the last stands for any run of white space
_COMMENT = re.compile(r"(?:^|(?<=\s))#(?![A-Z/0]+[!?]|N/A).*")  # but not a spreadsheet's #DIV/0!
_NO_CONTENT = re.compile(r"""[\s,;|"]*|\s*(?:%|//).*|sep=.\s*""")
_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9.,]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")

Line = tuple[int, str]  # its number from 1, and its text


def content_lines(text: str) -> Iterator[Line]:
    """Without comments and empty rows."""
    for number, found in enumerate(re.finditer(r"^.*", text, re.MULTILINE), 1):
        line = _COMMENT.sub("", found[0]) if "#" in found[0] else found[0]
        if not _NO_CONTENT.fullmatch(line):
            yield number, line


def cells(line: str, separator: str) -> list[str]:
    """Trimmed and unquoted, without the empty ones at the end."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long to be a name or a number
        row = [line]
    row = [tidy(cell.strip("\u200b\ufeff")) for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def doubt(rows: list[tuple[int, list[str]]], separator: str) -> tuple[int, str] | None:
    """A line that a spreadsheet may have meant otherwise than it would be read, and why."""
    numbers = [(line, cell) for line, row in rows for cell in row if is_number(cell)]
    dotted = [(line, cell) for line, cell in numbers if "." in cell]
    grouped = [each for each in dotted if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", each[1])]
    # Where the decimal mark is a comma, cells are parted by semicolons.
    has_commas = any("," in cell for _, cell in numbers)
    if grouped and (has_commas or (separator == ";" and grouped == dotted)):
        line, cell = grouped[0]
        return line, f"the point in {quote(cell)} may mark thousands: write no such separators"
    for line, row in rows[-1:]:
        if row and row[0].lower() in ("total", "sum", "mean", "average"):
            return line, "this looks like a row of totals: remove it"
    return None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))
