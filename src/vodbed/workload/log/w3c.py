"""W3C extended logs, such as those of IIS and CloudFront.

A `#Fields:` line names the fields of the lines below it. IIS writes another at each restart, and
its fields may differ.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import Column, Fields
from vodbed.workload.log.headings import optional_roles, places_by_heading
from vodbed.workload.log.lines import Lines, flags, matching, note_unreadable, nth, split_lines

W3C = "a W3C extended log"
DIRECTIVE = r"(?i)^# ?fields:"
MAX_FIELD_LISTS = 100
_SAMPLE_LINES = 200
_FIELD = re.compile(r'"((?:[^"]|"")*)"(?= |$)|([^ ]+)')


def read_w3c(path: Path, text: bytes, mapping: dict[str, str], notes: list[str]) -> Fields:
    everything = split_lines(text)
    directives = everything.where(matching(everything.texts, DIRECTIVE))
    lists = [" ".join(line.partition(":")[2].split()) for line in directives.texts.to_pylist()]
    codes, distinct = pd.factorize(pd.Series(lists, dtype=object))
    if not 1 <= len(distinct) <= MAX_FIELD_LISTS:
        raise InputError(
            f"{path} has {len(distinct):,} different `#Fields:` lines, and {W3C} needs 1 to "
            f"{MAX_FIELD_LISTS}. Split the file, or change `workload.format`."
        )
    lines = everything.without_comments()
    # Lines above the first directive, as in a sorted file, take its fields too.
    section = codes[np.maximum(np.searchsorted(directives.numbers, lines.numbers) - 1, 0)]
    readable = np.zeros(len(section), bool)
    tables = []
    named: dict[str, str] = {}
    for code, names in enumerate(distinct):
        own, headings = lines.where(section == code), names.split()
        cells = _cells(own)
        whole = flags(pc.equal(pc.list_value_length(cells), len(headings)))
        readable[section == code] = whole
        if not whole.any():
            continue
        own, cells = own.where(whole), cells.filter(whole)
        line = int(directives.numbers[np.argmax(codes == code)])
        sample = cells[:_SAMPLE_LINES].to_pylist()
        places = places_by_heading(path, line, headings, mapping, sample)
        named |= {role: headings[at] for role, at in places.items()}
        table = {
            role: own.series(pc.ascii_trim(nth(cells, at), '" ')) for role, at in places.items()
        }
        tables.append(pd.DataFrame(table))
    note_unreadable(path, lines.numbers, readable, W3C, notes)
    if "date" not in named and named.get("time", "").lower() == "time":
        _refuse_several_days(path, everything)
    joined = pd.concat(tables).sort_index().fillna("")
    columns = {role: Column(path, role, name, joined[role], " ") for role, name in named.items()}
    return Fields(W3C, columns, distinct[0].split(), optional_roles(named, mapping) & {"proxy"})


def _cells(lines: Lines) -> pa.Array:
    if flags(pc.match_substring(lines.texts[:_SAMPLE_LINES], "\t")).any():
        return pc.split_pattern(pc.ascii_rtrim(lines.texts, "\n"), "\t")
    if not flags(pc.match_substring(lines.texts, ' "')).any():
        return pc.ascii_split_whitespace(pc.ascii_rtrim(lines.texts, " \n"))
    rows = [[a or b for a, b in _FIELD.findall(line.rstrip())] for line in lines.texts.to_pylist()]
    return pa.array(rows, pa.list_(pa.large_string()))


def _refuse_several_days(path: Path, lines: Lines) -> None:
    dates = lines.texts.filter(matching(lines.texts, r"^#Date: *\S")).to_pylist()
    if len({date.partition(":")[2].split()[0] for date in dates}) > 1:
        raise InputError(
            f"{path} covers several days, and its requests have no `date` field. Keep one day."
        )
