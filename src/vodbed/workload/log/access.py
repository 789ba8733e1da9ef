"""Access logs whose fields have fixed places: those of Apache, nginx and Squid.

Common:   client ident user [time] "request" status bytes
Combined: the same, then "referer" "agent"
Squid:    time elapsed client result/status bytes method URL user hierarchy type

People add fields before, between and after these, so each is found from the bracketed time and
the quoted request rather than by counting.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import ADDRESS, Column, Fields, quoted
from vodbed.workload.log.lines import (
    Lines,
    Spans,
    captured,
    matching,
    note_unreadable,
    nth,
    split_lines,
)

COMMON, SQUID = "an Apache or nginx access log", "a Squid access log"
_STAMP = r"\[[^\[\]]{0,30}\d:\d\d:\d\d[^\[\]]{0,20}\]"
COMMON_LINE = re.compile(rf'{_STAMP}(?: [^\n]*?)? (?P<request>"[A-Z]+ [^"]+") +\d{{3}}\b')
_SQUID_LINE = r"^\d+(\.\d+)? +-?\d+ +\S+ +[A-Z_]+/\d{1,3} +\d+ +\S+ +\S+"
SQUID_LINE = re.compile(_SQUID_LINE)
_SQUID_FIELDS = ("time", "elapsed", "client", "status", "bytes", "method", "url", "user")
_FIELD = r'"[^"]*"|[^ ]+'
_SAMPLE_LINES = 200
MAX_LINE = 20_000  # characters of a line that are looked at to find the layout
_MOST_FIELDS = 200


def read_common(path: Path, text: bytes, mapping: dict[str, str], notes: list[str]) -> Fields:
    if b"\\" in text:  # Apache's escapes, as nginx writes them
        text = text.replace(rb"\\", rb"\x5C").replace(rb"\"", rb"\x22")
    lines = split_lines(text).without_comments()
    sample = (line[:MAX_LINE] for line in lines.texts[:_SAMPLE_LINES].to_pylist())
    first = next(filter(None, map(COMMON_LINE.search, sample)), None)
    if first is None:
        note_unreadable(path, lines.numbers, np.zeros(len(lines.numbers), bool), COMMON, notes)
    assert first
    fields = _common_fields(lines.texts, first)
    has_time = fields["time"].starts < fields["time"].ends
    readable = has_time & matching(fields["status"].texts(), r"^(\d{3}|-)$")
    note_unreadable(path, lines.numbers, readable, COMMON, notes)

    # Numbers count as in a table with spaces, where a time and its offset are two fields.
    def number_at(place: int) -> int:
        return len(re.findall(_FIELD, first.string[: place + 1]))

    stamp_end = first.string.index("]", first.start())
    request = number_at(first.start("request"))
    times = range(number_at(first.start()), number_at(stamp_end) + 1)
    numbered = dict.fromkeys(times, "time") | {request: "request", request + 1: "status"}
    if mapping.get("video") == str(request + 1):
        raise InputError(
            f"{path}: field {request + 1} is the status. The quoted request counts as one field, "
            f"number {request}. Leave `workload.columns.video` out."
        )

    def by_number(number: int) -> pa.Array:
        pattern = f"^(?:(?:{_FIELD}) +){{{number - 1}}}(?P<field>{_FIELD})"
        return pc.ascii_trim(captured(lines.texts, pattern)[0], '"\n')

    roles = {"time": "time", "video": "request", "viewer": "client", "status": "status"}
    roles |= {"host": "host"} if "host" in fields else {}
    cutters = {name: spans.texts for name, spans in fields.items()}
    columns = _columns(path, lines, cutters, roles | mapping, numbered, by_number)
    if not readable.all():
        columns = {role: each.with_cells(each.cells[readable]) for role, each in columns.items()}
    by_numbers_alone = mapping.get("time", "").isdigit() and "video" not in mapping
    agents = (lambda: lines.series(fields["agent"].texts())) if "agent" in fields else None
    optional = {"video"} if by_numbers_alone else set()
    return Fields(COMMON, columns, list(fields), optional, read_agents=agents)


def _common_fields(texts: pa.Array, first: re.Match[str]) -> dict[str, Spans]:
    """`first` is a request that shows where the others have their fields."""
    before = first.string[: first.start()]
    at = first.string.count('"', 0, first.start("request")) + 1
    quoted_part = Spans.of(texts).split('"')
    bracketed = quoted_part(before.count('"')).split("[")
    time = bracketed(before.rpartition('"')[2].count("[") + 1).split("]")(0)
    status = Spans.of(pc.ascii_trim(quoted_part(at + 1).texts(), " \n")).split(" ")(0)
    fields = {"time": time, "request": quoted_part(at), "status": status}

    word, head = Spans.of(bracketed(0).texts()).split(" "), before.split(" ")[:-1]
    if len(head) == 3 and not re.fullmatch(ADDRESS, head[1]):
        fields["client"] = word(0)
    elif len(head) == 4 and head[2] == "-" and not head[0].endswith(","):
        fields |= {"host": word(0), "client": word(1)}
    else:
        first_address = rf'(?:^|[ "])(?P<client>{ADDRESS})(?:[ ,:"]|$)'
        fields["client"] = Spans.of(captured(texts, first_address)[0])
    if first.string.count('"', first.end()) >= 4:
        fields["agent"] = quoted_part(at + 4)
    if first.string.count('"', first.end()) >= 6:  # nginx's X-Forwarded-For, behind a balancer
        forwarded = quoted_part(at + 6).split(",")(0).texts()
        is_address = pa.array(matching(forwarded, f"^(?:{ADDRESS})$"))
        fields["client"] = Spans.of(pc.if_else(is_address, forwarded, fields["client"].texts()))
    return fields


def read_squid(path: Path, text: bytes, mapping: dict[str, str], notes: list[str]) -> Fields:
    lines = split_lines(text).without_comments()
    readable = matching(lines.texts, _SQUID_LINE)
    note_unreadable(path, lines.numbers, readable, SQUID, notes)
    lines = lines.where(readable)
    words = pc.ascii_split_whitespace(lines.texts)
    fields = {name: partial(nth, words, place) for place, name in enumerate(_SQUID_FIELDS)}
    fields["status"] = partial(Spans.texts, Spans.of(fields["status"]()).split("/")(1))
    roles = {"time": "time", "video": "url", "viewer": "client"}
    roles |= {"status": "status", "method": "method"}
    numbered = dict(enumerate(_SQUID_FIELDS, 1))
    columns = _columns(path, lines, fields, roles | mapping, numbered, lambda n: nth(words, n - 1))
    by_numbers_alone = mapping.get("time", "").isdigit() and "video" not in mapping
    return Fields(SQUID, columns, list(fields), {"video"} if by_numbers_alone else set())


def _columns(
    path: Path,
    lines: Lines,
    fields: Mapping[str, Callable[[], pa.Array]],
    roles: dict[str, str],
    numbered: dict[int, str],
    by_number: Callable[[int], pa.Array],
) -> dict[str, Column]:
    columns = {}
    for role, wanted in roles.items():
        number = int(wanted) if re.fullmatch("[0-9]{1,3}", wanted) else 0
        name = numbered.get(number, wanted.lower())
        if name in fields:
            cells = fields[name]()
        elif 1 <= number <= _MOST_FIELDS:
            name, cells = f"field {number}", by_number(number)
        else:
            raise InputError(
                f"{path}: no field is called {quoted(wanted)}. In `workload.columns.{role}`, give "
                f"a number from 1, or one of {', '.join(fields)}."
            )
        columns[role] = Column(path, role, name, lines.series(cells), " ")
    return columns
