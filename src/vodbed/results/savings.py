"""What each scheme saves against the first scheme of its point and repeat."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

Row = Mapping[str, Any]

# What each saving compares: bytes or, from `model`, which has none, bits per second.
_COMPARED = {
    "saving": ("origin_bytes", "origin_bps"),
    "backbone_saving": ("backbone_bytes", "backbone_bps"),
}
SAVINGS = tuple(_COMPARED)


def compared(saving: str, columns: Any) -> str:
    """The column that a saving is worked out from, of those in a row or a table."""
    size, rate = _COMPARED[saving]
    return size if "origin_bytes" in columns else rate


def savings(row: Row, first: Row | None) -> dict[str, float | None]:
    """Empty where either row has a fault, or sent nothing because every viewer was blocked."""
    found: dict[str, float | None] = dict.fromkeys(SAVINGS)
    if first is not None and _counts(row) and _counts(first):
        for name in SAVINGS:
            traffic, reference = (each.get(compared(name, row)) for each in (row, first))
            if reference and traffic is not None:
                found[name] = 1 - traffic / reference
    return found


def _counts(row: Row) -> bool:
    return pd.isna(row["fault"]) and row.get("blocking") != 1
