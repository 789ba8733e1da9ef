"""A log's columns: their cells, and what their headings mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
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
# The fields of nginx, Caddy, IIS, CloudFront, Cloudflare and cache traces, used failing the above.
_SERVER_NAMES = {
    "time": "timeiso8601 edgestarttimestamp startutc timegenerated relativeunix edgeendtimestamp",
    "proxy": "xedgelocation edgecolocode edgecolo colo datacenter scomputername sip serveraddr",
    "video": "requesturi requesturl requestpath clientrequesturi clientrequestpath csuristem csuri "
    "urlpath request requestline hashedpathquery obj id",
    "viewer": "clientip cip remoteaddr remoteip remoteaddress clientaddr clientaddress clienthost "
    "remotehost ip ipaddress",
    "status": "status statuscode scstatus httpstatus edgeresponsestatus responsestatus "
    "responsecode downstreamstatus",
    "method": "method requestmethod csmethod httpmethod clientrequestmethod verb",
    "query": "csuriquery querystring args query",
    "host": "xhostheader clientrequesthost httphost requesthost cshost vhost",
    "agent": "useragent httpuseragent csuseragent clientrequestuseragent agent",
}
SERVER_RANK = 1000
DETAILS = ("status", "method", "query", "host", "agent")  # of an HTTP request
ROLES = (*_SYNONYMS, *DETAILS)
METHODS = "GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|TRACE|PURGE|PROPFIND"
ADDRESS = r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}|[0-9a-fA-F:]*::[0-9a-fA-F:.]*|(?:[0-9a-fA-F]+:){7}\w+"
_MEANINGS = {
    word: (role, rank)
    for names, first in ((_SERVER_NAMES, SERVER_RANK), (_SYNONYMS, 0))
    for role, words in names.items()
    for rank, word in enumerate(words.split(), first)
}
# In nested JSON, these hold the request's own fields. Others, such as `resp_headers`, do not.
_PARENTS = re.compile(r"(?i)^((http_?)?(request|response)|req|res|http)\.(headers\.(?=user-))?")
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

    @property
    def source(self) -> str:
        return self.heading if re.fullmatch(r"field \d+", self.heading) else quoted(self.heading)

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


@dataclass(frozen=True)
class Fields:
    """What a parser found in a file."""

    layout: str  # as users are told it
    columns: dict[str, Column]  # by role
    headings: list[str]  # of every field, used or not
    optional: set[str]  # roles to ignore if the experiment has only one proxy, or one video
    place: str = ""  # the file and line of a table's header
    is_table: bool = False
    may_be_cache_trace: bool = False  # three numbers in a row, and nothing to say what they are
    read_agents: Callable[[], pd.Series] | None = None  # long, and needed only for sessions

    def sources(self) -> list[str]:
        """Which field became each column, with its first cell."""
        return [
            f"{role} from {column.source} ({quoted(column.cells.iloc[0])})"
            for role, column in self.columns.items()
            if role not in DETAILS
        ]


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
    if (inner := _PARENTS.sub("", heading)) != heading and "." not in inner:
        whole = _MEANINGS.get("".join(words_of(heading)))
        role, rank = whole or meaning(inner) or ("", 0)
        return (role, SERVER_RANK + rank % SERVER_RANK) if role else None
    if heading.lower().startswith("cs("):  # W3C's name for a header of the request
        return _MEANINGS.get("".join(words_of(heading)))
    words = words_of(re.sub(r"(?<=.)[(\[].*", "", heading))
    if len(words) == 1 and words[0] in SECONDS_IN and len(words[0]) > 2:
        return "time", SERVER_RANK - 1
    while len(words) > 1 and (words[-1] in _QUALIFIERS or words[-1] in SECONDS_IN):
        words.pop()
    key = "".join(words)
    return _MEANINGS.get(key) or _MEANINGS.get(re.sub("(id|name)$", "", key))


def unit_of(heading: str) -> float | None:
    """Seconds in the unit that a heading names, as in `time_ms` or `Time (min since start)`."""
    return next((SECONDS_IN[word] for word in words_of(heading) if word in SECONDS_IN), None)
