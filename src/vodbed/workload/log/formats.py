"""Recognises a log's layout, and reads its fields with the parser for that layout."""

import re
from collections.abc import Callable
from dataclasses import replace

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import LoggedWorkload
from vodbed.workload.log.access import COMMON_LINE, MAX_LINE, SQUID_LINE, read_common, read_squid
from vodbed.workload.log.columns import ROLES, Fields
from vodbed.workload.log.json_lines import read_json
from vodbed.workload.log.table import read_table
from vodbed.workload.log.table_layout import SAMPLE_CHARACTERS, SAMPLE_LINES
from vodbed.workload.log.text import read_text
from vodbed.workload.log.w3c import DIRECTIVE, read_w3c
from vodbed.workload.requests import MAX_REQUESTS

_READERS = {
    "common": read_common,
    "combined": read_common,
    "squid": read_squid,
    "w3c": read_w3c,
    "json": read_json,
}
_NUMBERED = {
    "time-id-size": {"time": "1", "video": "2"},
    "movielens": {"time": "4", "video": "2", "viewer": "1"},
}
_MOVIELENS_LINE = re.compile(r"\d+::\d+::[\d.]+::\d{9,10}$")


def read_fields(workload: LoggedWorkload, needed: list[str], notes: list[str]) -> Fields:
    """`needed` are the roles that the log cannot do without, in their usual order."""
    path = workload.log
    for role in workload.columns.keys() - ROLES:
        raise InputError(f"workload.columns: {role!r} is not one of {', '.join(ROLES)}.")
    text, guessed = read_text(path, workload.encoding)
    if text.count(b"\n") > MAX_REQUESTS + SAMPLE_LINES:
        raise InputError(f"{path} has more than {MAX_REQUESTS:,} rows, the limit. Keep fewer.")
    unused = {role for role, name in workload.columns.items() if name.lower() == "none"}
    mapping = {role: name for role, name in workload.columns.items() if role not in unused}

    name = workload.format or ("table" if workload.separator else _detect(text, bool(mapping)))
    if name in _READERS:
        fields = _READERS[name](path, text, mapping, notes)
    else:
        mapping = _NUMBERED.get(name, {}) | mapping
        needed = [role for role in needed if role not in unused]
        fields = read_table(path, text.decode(), workload.separator, mapping, needed, notes)
        if workload.format:
            fields = replace(fields, may_be_cache_trace=False)
    columns = {role: each for role, each in fields.columns.items() if role not in unused}
    if guessed:
        notes.append("The file is not UTF-8, and is read as Windows-1252.")
        for role in {"proxy", "video"} & columns.keys() if fields.is_table else ():
            # Western names have an accent here and there; other scripts turn into runs of them.
            columns[role].refuse(
                columns[role].matches("(?s).*(?:[^ -~]{3}|\ufffd).*"),
                "is in an unknown encoding. Save the file as UTF-8, or name its encoding in "
                "`workload.encoding`, like cp1251 or gbk.",
            )
    agents = None if "agent" in workload.columns else fields.read_agents
    return replace(fields, columns=columns, read_agents=agents)


def _detect(text: bytes, is_mapped: bool) -> str:
    start = text[:SAMPLE_CHARACTERS].decode(errors="ignore")
    lines = [line.strip()[:MAX_LINE] for line in start.split("\n")[:SAMPLE_LINES]]
    if any(re.match(rf"{DIRECTIVE}[^,;|]*$", line) for line in lines):
        return "w3c"
    if re.match(r'\s*(\[\s*\{|\{\s*")', start):
        return "json"
    lines = [line for line in lines if line and line[0] != "#"]
    tests: dict[str, Callable[[str], object]] = {
        "json": re.compile(r'\{\s*"').match,
        "common": lambda line: COMMON_LINE.search(line.replace('\\"', "")),
        "squid": SQUID_LINE.match,
        "movielens": lambda line: not is_mapped and _MOVIELENS_LINE.match(line),
    }
    # A third is enough, since a scanner's requests can fill the start of a log.
    found = (
        name for name, test in tests.items() if 3 * sum(map(bool, map(test, lines))) > len(lines)
    )
    return next(found, "table")
