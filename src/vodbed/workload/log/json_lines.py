"""Logs with a JSON object on each line, as nginx, Caddy and Cloudflare write, or in one array."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import Column, Fields, folded, meaning
from vodbed.workload.log.headings import optional_roles, places_by_heading
from vodbed.workload.log.lines import note_unreadable

JSON = "a JSON log"
MAX_ARRAY_CHARACTERS = 100_000_000  # an array is held in memory whole
MAX_DEPTH = 4
MAX_KEYS = 10_000
_SAMPLE_ROWS = 200
# Numbers stay as written: a float would round nanoseconds and hashed ids.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def read_json(path: Path, text: bytes, mapping: dict[str, str], notes: list[str]) -> Fields:
    mapped = {folded(name) for name in mapping.values()}
    keys: dict[str, None] = {}

    @cache
    def is_wanted(key: str) -> bool:
        keys[key] = None
        if len(keys) > MAX_KEYS:
            raise InputError(f"{path} has more than {MAX_KEYS:,} keys, the limit. Keep fewer.")
        return folded(key) in mapped or meaning(key) is not None

    numbers, readable = [], []
    rows: list[dict[str, str]] = []
    for number, record in _records(path, text.decode()):
        numbers.append(number)
        readable.append(isinstance(record, dict))
        if readable[-1]:
            is_sample = len(rows) < _SAMPLE_ROWS
            rows.append({k: v for k, v in _flat(record) if is_wanted(k) or is_sample})
    note_unreadable(path, np.array(numbers, int), np.array(readable, bool), JSON, notes)

    if any(name.isdigit() and name not in keys for name in mapping.values()):
        raise InputError(f"{path}: JSON keys have no numbers. Name them in `workload.columns`.")
    headings, lines = list(keys), np.array(numbers)[readable]
    sample = [[row.get(key, "") for key in headings] for row in rows[:_SAMPLE_ROWS]]
    places = places_by_heading(path, int(lines[0]), headings, mapping, sample)
    named = {role: headings[at] for role, at in places.items()}
    columns = {
        role: Column(path, role, key, pd.Series([row.get(key, "") for row in rows], lines), ",")
        for role, key in named.items()
    }
    return Fields(JSON, columns, headings, optional_roles(named, mapping) & {"proxy"})


def _records(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """Each with its line, or its place in the array. What is not JSON gives None."""
    if not re.match(r"\s*\[", text):
        for number, line in enumerate(text.split("\n"), 1):
            if (line := line.strip()) and not line.startswith(("#", "//", "```")):
                yield number, _decoded(line)
        return
    if len(text) > MAX_ARRAY_CHARACTERS:
        raise InputError(
            f"{path} is a JSON array of more than {MAX_ARRAY_CHARACTERS:,} characters, the limit. "
            "Write one object on each line instead."
        )
    try:
        yield from enumerate(_DECODER.decode(text), 1)
    except (ValueError, RecursionError) as error:
        line_number = getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line_number}: the JSON is broken. Correct it.") from None


def _decoded(line: str) -> Any:
    with suppress(ValueError, RecursionError):
        return _DECODER.decode(line)
    with suppress(ValueError, RecursionError):  # nginx without escape=json, or a stray comma
        return _DECODER.decode(re.sub(r"(?<=}),$|, *(?=}$)", "", line).replace("\\x", "\\u00"))
    return None


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterator[tuple[str, str]]:
    """Nested keys are joined by points, and a list stands for its first item."""
    for key, value in record.items():
        if isinstance(value, list):
            value = value[0] if value else None
        if isinstance(value, str):
            # An escape can spell half a character, which Arrow cannot hold.
            whole = value if value.isascii() else value.encode(errors="replace").decode()
            yield prefix + key, whole.strip()
        elif isinstance(value, dict) and depth < MAX_DEPTH:
            yield from _flat(value, f"{prefix}{key}.", depth + 1)
