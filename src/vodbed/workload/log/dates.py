"""A column of dates or clock times, as seconds.

The whole column decides how it is read, and one that could be read in two ways is refused. pandas
and dateutil guess for each row instead: they take 01/02 for January even when 14/02 follows.
"""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import Column
from vodbed.workload.log.lines import Spans, as_arrow, matching
from vodbed.workload.requests import Floats

DAY_S = 86400
CLOCK = r"[0-9]{1,6}:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)? ?(?:[ap]\.?m\.?)?"
COMPACT = r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])[Tt _]?([0-2][0-9])([0-5][0-9])([0-5][0-9])"
ORDERS = {
    "day-first": ("%d %m %Y", "%d %m %y"),
    "month-first": ("%m %d %Y", "%m %d %y"),
}

_PARTS = re.compile(
    r"^(?P<before>.*?)(?:(?<![0-9])(?P<hour>[0-9]{1,3}):(?P<minute>[0-9]{1,2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))? ?(?:(?P<half>[ap])\.?m\b\.?)? ?"
    r"(?P<zone>(?:utc|gmt)?[+-][0-9]{1,2}(?::?[0-9]{2})?|[a-z]{1,5}\b)?(?P<after>.*))?$",
    re.DOTALL,
)
_SERVER_TIME = re.compile(
    r"(?P<day>\d\d/[A-Za-z]{3}/\d{4}|\d{4}-\d\d-\d\d)[:T ](?P<hour>\d\d):(?P<minute>\d\d):"
    r"(?P<second>\d\d(?:\.\d{1,9})?) ?(?P<zone>[+-]\d\d:?\d\d|Z|)",
    re.ASCII,
)
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([0-9]{1,2}?):?([0-9]{2})?")
_NOT_OF_THE_DAY = re.compile(
    r"\(.*\)|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t)\b|\b(at|utc)\b|[\W_]"
)
_UNAMBIGUOUS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")
_REMEDY = "Correct it, or give its pattern in `workload.date_format`, like '%d/%m/%Y %H:%M:%S'."


def seconds_by_pattern(column: Column, pattern: str) -> Floats:
    """Since the earliest time's midnight."""
    try:
        moments = pd.to_datetime(column.cells, format=pattern, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(f"workload.date_format: {error}. Use strftime's codes.") from None
    column.refuse(
        moments.isna() | column.matches("now|today"),
        f"does not fit `workload.date_format`, {pattern!r}. Correct one of them.",
    )
    return ((moments - moments.min().normalize()) / pd.Timedelta(seconds=1)).to_numpy(float)


def seconds_of_clock(column: Column) -> Floats:
    """Of `h:mm:ss`, `m:ss.f` or `h:mm pm`, since 0:00:00."""
    short = column.matches("[0-9]+:[0-9.,]+")
    if short.all() and not column.matches(".*[.,].*").any():
        column.refuse(
            short,
            "is ambiguous: hours and minutes, or minutes and seconds? Set `workload.date_format` "
            "to '%H:%M' or '%M:%S'.",
        )
    if not short.all():
        # Stopwatches drop a zero hour and clocks drop zero seconds; only the first goes past 23.
        is_stopwatch = column.matches("(?:2[4-9]|[3-5][0-9]):[0-9]+|[0-9]+:[0-9]+[.,][0-9]+").any()
        column.refuse(short & ~is_stopwatch, "has fewer parts than other times. Write h:mm:ss.")
    parts = _split(column.with_cells(column.cells.mask(short, "0:" + column.cells)))
    column.refuse(parts["before"] + parts["after"] != "", f"is not a clock time. {_REMEDY}")
    return _time_of_day(column, parts)


def seconds_of_dates(column: Column, order: str | None, notes: list[str]) -> Floats:
    """Since some midnight near the dates."""
    spelt_out = column.cells.str.replace(COMPACT, r"\1-\2-\3 \4:\5:\6", regex=True)
    parts = _split(column.with_cells(spelt_out))
    days = _days(column, parts["before"] + " " + parts["after"], order)
    time_of_day = _time_of_day(column, parts)
    column.refuse(time_of_day > DAY_S + 1, f"has more than 24 hours. {_REMEDY}")
    return days * DAY_S + time_of_day - _zone_offsets(column, parts["zone"], days, notes)


def _split(column: Column) -> pd.DataFrame:
    return column.cells.str.lower().str.extract(_PARTS).fillna("")


def seconds_of_server_times(column: Column, notes: list[str]) -> Floats | None:
    """As `seconds_of_dates`, but much faster. None unless all times have one server's layout."""
    found = _SERVER_TIME.fullmatch(column.cells.iloc[0])
    if not found:
        return None
    texts = as_arrow(column.cells)
    shape = re.sub("[A-Za-z]{3}", "[A-Za-z]" * 3, re.escape(found[0]))
    if not matching(texts, f"^{re.sub('[0-9]', '[0-9]', shape)}$").all():
        return None
    whole = Spans.of(texts)
    octets = np.frombuffer(whole.data, np.uint8)[whole.starts[0] : whole.ends[-1]]
    table = octets.reshape(len(texts), -1)

    def number(name: str) -> Floats:
        places = [at for at in range(*found.span(name)) if found[0][at] != "."]
        digits = sum((table[:, at] - 48.0) * 10**power for power, at in enumerate(places[::-1]))
        return digits / 10 ** (len(places) - 2)

    def text(name: str) -> pd.Series:
        start, end = found.span(name)
        return Spans(whole.data, whole.starts + start, whole.starts + end).texts().to_pandas()

    hour, minute, second = map(number, ("hour", "minute", "second"))
    if ((hour >= 24) | (minute >= 60) | (second >= 61)).any():
        return None
    days = _days(column, text("day"), None)
    offsets = _zone_offsets(column, text("zone"), days, notes)
    return days * DAY_S + (hour * 3600 + minute * 60 + second) - offsets


def _time_of_day(column: Column, parts: pd.DataFrame) -> Floats:
    hour, minute, second = (
        ("0" + parts[name].str.replace(",", ".")).to_numpy(object).astype(np.float64)
        for name in ("hour", "minute", "second")
    )
    has_half = (parts["half"] != "").to_numpy()
    impossible = (minute >= 60) | (second >= 61) | (has_half & (hour > 12))
    column.refuse(impossible, f"is not a possible time. {_REMEDY}")
    hour = np.where(has_half, hour % 12 + 12 * (parts["half"] == "p").to_numpy(), hour)
    return hour * 3600 + minute * 60 + second


def _days(column: Column, spellings: pd.Series, order: str | None) -> Floats:
    """Days since the first. The order of day and month matters only if it changes these."""
    codes, distinct = pd.factorize(spellings)
    readings = []
    for name in [order] if order else ORDERS:
        days = np.array([_day_number(spelling, name, bool(order)) for spelling in distinct])
        readings.append(days[codes])
    whole = [days - days.min() for days in readings if not np.isnan(days).any()]
    if not whole:
        unread = min((np.isnan(days) for days in readings), key=np.sum)
        column.refuse(unread, f"is not seconds, or a date like the others. {_REMEDY}")
    column.refuse(
        whole[0] != whole[-1],
        "is ambiguous: does the day or the month come first? Set `workload.date_format` to "
        "day-first or month-first.",
    )
    return whole[0]


def _day_number(spelling: str, order: str, is_stated: bool) -> float:
    patterns = _UNAMBIGUOUS + ORDERS[order]
    if not is_stated:
        if re.match(r"\W*\d+\.\d+\.", spelling):  # nobody who writes points puts the month first
            patterns = _UNAMBIGUOUS + ORDERS["day-first"]
        elif re.match(r"\W*\d\d-\d\d-\d\d(?!\d)", spelling):  # the year may be at either end
            return np.nan
    words = _NOT_OF_THE_DAY.sub(" ", spelling[:100]).split()
    text = " ".join(word[:3] if word.isalpha() else word for word in words)
    for pattern in patterns if len(text) >= len("20240131") or " " in text else ():
        try:
            return datetime.strptime(text, pattern).toordinal()
        except ValueError:
            continue
    return np.nan


def _zone_offsets(column: Column, zones: pd.Series, days: Floats, notes: list[str]) -> Floats:
    codes, distinct = pd.factorize(zones)
    if len(distinct) == 1:
        if not distinct[0] and days.any():
            notes.append("The dates have no time zone, so no change of the clocks is allowed for.")
        return np.zeros(len(codes))
    offsets = np.array([_offset(zone) for zone in distinct])[codes]
    column.refuse(
        np.isnan(offsets),
        "has no offset from UTC, and other rows are in another time zone. Give each an offset, "
        "like +01:00.",
    )
    return offsets


def _offset(zone: str) -> float:
    if found := _OFFSET.fullmatch(zone):
        sign, hours, minutes = found.groups("0")
        return int(f"{sign}1") * (int(hours) * 3600 + int(minutes) * 60)
    return 0.0 if zone.lower() in ("z", "utc", "gmt") else np.nan
