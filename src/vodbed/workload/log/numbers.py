"""A column of numbers, whatever its decimal mark, thousands separators and units of time."""

import numpy as np

from vodbed.workload.log.columns import SECONDS_IN, Column, unit_of
from vodbed.workload.requests import Floats

_UNIT = "|".join(SECONDS_IN)
NUMBER = rf"[+-]?[.,]?[0-9][0-9.,' ]*(?:e[+-]?[0-9]+)? ?(?:{_UNIT})?"


def read_numbers(column: Column, notes: list[str]) -> tuple[Floats, Floats]:
    """Each cell's number, and the seconds in its own unit or the heading's (NaN without one)."""
    units = np.full(len(column.cells), unit_of(column.heading) or np.nan)
    if column.separator != ";" and column.matches(r"[0-9]{1,19}(?:\.[0-9]+)?").all():
        return column.cells.to_numpy(object).astype(np.float64), units
    column.refuse(~column.matches(NUMBER), "is not a number. Correct it, or delete the row.")
    digits = column
    if (has_unit := column.matches(f".*(?:{_UNIT})")).any():
        parts = column.cells.str.lower().str.extract(f"^(.*?) ?({_UNIT})?$")
        digits = column.with_cells(parts[0])
        units[has_unit] = parts[1][has_unit].map(SECONDS_IN)

    point, thousands = ",." if _has_decimal_comma(digits, notes) else ".,"
    plain = digits.cells.str.replace(f"[{thousands}' ]", "", regex=True).str.replace(point, ".")
    numbers = plain.to_numpy(object).astype(np.float64)
    column.refuse(numbers < 0, "is negative. Count from 0.")
    column.refuse(numbers > 1e20, "is too large. Correct it, or delete the row.")
    return numbers, units


def _has_decimal_comma(column: Column, notes: list[str]) -> bool:
    as_point, as_comma = column.matches(_spelling(".", ",")), column.matches(_spelling(",", "."))
    if not as_point.all():
        if not as_comma.all():
            column.refuse(~as_point & ~as_comma, "is not a number. Correct it, or delete the row.")
            column.refuse(
                ~max(as_point, as_comma, key=np.sum),
                "has another decimal mark than the other rows. Use one throughout.",
            )
        return True
    if not as_comma.all():
        return False

    with_comma = column.matches(".*,.*")
    if column.separator == ";":
        if with_comma.all():
            return True
        if (with_point := column.matches(r".*\..*")).any() and not with_comma.any():
            example = column.cells[with_point].min()
            notes.append(f"The point in a {column.role} like {example} is read as a decimal point.")
    column.refuse(
        with_comma,
        "is ambiguous: the comma may mark decimals or thousands. Write numbers like 1234.5.",
    )
    return False


def _spelling(point: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}' ][0-9]{{3}})+)"
    return f"[+-]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:e[+-]?[0-9]+)?"
