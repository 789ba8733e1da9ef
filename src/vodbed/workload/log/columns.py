"""A log's columns: their cells, and what their headings mean."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vodbed.domain.errors import InputError

# For each role, in order of preference. A heading may add "id", "name" or "number".
_SYNONYMS = {
    "time": "time timestamp datetime requesttime arrivaltime arrival starttime start eventtime "
    "requestedat startedat createdat unixtime epochtime epoch ts t when elapsed",
    "date": "date requestdate day",
    "proxy": "proxy edge edgeserver edgelocation pop cache site node location city region server",
    "video": "video content movie film title asset object item media file clip programme program "
    "url uri path",
    "viewer": "viewer session user client",
    "action": "action event eventtype",
    "position": "position",
}
ROLES = tuple(_SYNONYMS)
_MEANINGS = {
    word: (role, rank)
    for role, words in _SYNONYMS.items()
    for rank, word in enumerate(words.split())
}
_SPELLINGS = {
    1e-9: "ns nanos nanoseconds",
    1e-6: "us μs micros microseconds",
    1e-3: "ms msec millis milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d days",
}
SECONDS_IN = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_QUALIFIERS = {"id", "name", "number", "no", "nr", "num", "in", "utc", "gmt", "local", "iso"}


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


def folded(text: str) -> str:
    """Without differences of letter case, width, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))


def meaning(heading: str) -> tuple[str, int] | None:
    """The role that a heading suggests, and how weakly: 0 is the role's own name."""
    words = words_of(re.sub(r"(?<=.)[(\[].*", "", heading))
    if len(words) == 1 and words[0] in SECONDS_IN and len(words[0]) > 2:
        return "time", len(_MEANINGS)
    while len(words) > 1 and (words[-1] in _QUALIFIERS or words[-1] in SECONDS_IN):
        words.pop()
    key = "".join(words)
    return _MEANINGS.get(key) or _MEANINGS.get(re.sub("(id|name)$", "", key))


def unit_of(heading: str) -> float | None:
    """Seconds in the unit that a heading names, as in `time_ms` or `Time (min since start)`."""
    return next((SECONDS_IN[word] for word in words_of(heading) if word in SECONDS_IN), None)
