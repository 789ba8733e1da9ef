"""One column of a log, as text that still knows where it came from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vodbed.errors import InputError


@dataclass(frozen=True)
class Column:
    path: Path
    role: str  # what it is read as: time, proxy, video...
    heading: str
    cells: pd.Series  # trimmed text, indexed by line number
    separator: str

    def with_cells(self, cells: pd.Series) -> Column:
        return replace(self, cells=cells)

    def matches(self, pattern: str) -> NDArray[np.bool_]:
        return self.cells.str.fullmatch(pattern, case=False).to_numpy(bool)

    def refuse(self, wrong: Any, problem: str) -> None:
        """Raise for the first of the rows marked `wrong`, if any. `problem` follows the cell."""
        rows = np.flatnonzero(wrong)
        if not len(rows):
            return
        line, cell = self.cells.index[rows[0]], self.cells.iloc[rows[0]]
        others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        raise InputError(f"{self.path}, line {line}{others}: {self.role} {quoted(cell)} {problem}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listed(items: list[str], most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
