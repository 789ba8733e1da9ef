"""Lines and cells of the small tables that people type or export: edge lists and link traces."""

import csv
import re
from collections.abc import Iterator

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
    row = [cell.strip().strip("\u200b\ufeff") for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))
