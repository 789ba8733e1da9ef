"""Reads Mahimahi traces: the milliseconds at which a packet may pass, one a line."""

import re
from contextlib import suppress
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.spec.node import BadValue, quote
from vodbed.spec.units import whole

AS_RATES = "For rates, write `trace: {file: ..., interval: 1s, rate_unit: Mbit}`"
_MILLISECONDS = whole(0, 10**9)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*")  # but not a spreadsheet's #DIV/0!
_HEADING = re.compile(r"(?!(nan|inf|infinity|n/a|na|null|none)$)\D+", re.IGNORECASE)


def read_times(path: Path, text: str) -> tuple[int, ...]:
    times: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.isascii() and line.isdigit() and len(line) < 10:
            time = int(line)
        else:
            # Spreadsheets add quotation marks, empty cells and a heading.
            cell = _COMMENT.sub("", line).strip().strip(",;").strip("\"' \t")
            if not cell or (not times and _HEADING.fullmatch(cell)):
                continue
            time = _untidy_time(cell, f"{path}, line {number}")
        if times and time < times[-1]:
            raise InputError(
                f"{path}, line {number}: {time} comes after {times[-1]}: "
                f"a Mahimahi trace lists times since its start, in rising order. {AS_RATES}"
            )
        times.append(time)
    if not times or times[-1] == 0:
        raise InputError(f"{path}: the trace lasts no time: its last line must be 1 or more")
    return tuple(times)


def _untidy_time(cell: str, where: str) -> int:
    # 2.000 may be two thousand, and 2,0 a row of two cells.
    if not re.search(r",|\.[0-9]{3}$", cell):
        with suppress(BadValue):
            return _MILLISECONDS(cell)
    raise InputError(
        f"{where}: {quote(cell)} is not a time: "
        "a Mahimahi trace has one whole number of milliseconds on each line, "
        f"without separators. {AS_RATES}"
    )
