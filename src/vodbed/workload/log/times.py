"""A log's times as seconds of the workload, whether written as numbers, clock times or dates.

The whole column decides how it is read, and one that could be read in two ways is refused. pandas
and dateutil guess for each row instead: they take 01/02 for January even when 14/02 follows.
"""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from vodbed.domain.errors import InputError
from vodbed.workload.log.columns import SECONDS_IN, Column, quoted, unit_of, words_of
from vodbed.workload.log.lines import Spans, as_arrow, matching
from vodbed.workload.requests import Floats

MAX_SPAN_S = 100_000_000  # three years
_HOUR_S = 3600
_EPOCH_S = (6.3e8, 4.1e9)  # 1990 to 2099
_SPREADSHEET_DAYS = (36526, 55153)  # 2000 to 2050
_NUMERIC_DATE = r"\d{1,2}\.\d{1,2}\.\d{2,4}|\d{4}\.\d{1,2}\.\d{1,2}|20\d\d[01]\d[0-3]\d"
_UNIT = "|".join(SECONDS_IN)
NUMBER = rf"[+-]?[.,]?[0-9][0-9.,' ]*(?:e[+-]?[0-9]+)? ?(?:{_UNIT})?"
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


def read_times(
    time: Column,
    date: Column | None,
    date_format: str | None,
    duration: float | None,
    notes: list[str],
) -> Floats:
    """Rows after `duration` will be left out, so they may lie beyond the limit."""
    time = _tidy(time)
    if date and _mostly(time, f"{CLOCK}.*"):
        time = time.with_cells(_tidy(date).cells + " " + time.cells)

    if not date_format and (moments := _seconds_of_server_times(time, notes)) is not None:
        seconds = _from_first(time, moments, notes)
    elif date_format and "%" in date_format:
        seconds = _seconds_by_pattern(time, date_format)
        has_day = any(code in date_format for code in ("%d", "%j", "%x", "%c"))
        seconds = _from_first(time, seconds, notes) if has_day else _clock(time, seconds, notes)
    elif date_format not in (None, "spreadsheet", *ORDERS):
        time.refuse(
            [True],
            f"cannot be read with `workload.date_format` {date_format!r}. Use day-first, "
            "month-first, spreadsheet, or a pattern like '%d/%m/%Y %H:%M:%S'.",
        )
    elif _mostly(time, NUMBER) and not _mostly(time, f"{COMPACT}|{_NUMERIC_DATE}"):
        seconds = _numbers(time, date_format == "spreadsheet", notes)
        if date:
            _refuse_restarts(time, seconds, date)
    elif _mostly(time, CLOCK):
        time.refuse(~time.matches(CLOCK), "is not a clock time like the others. Correct it.")
        seconds = _clock(time, _seconds_of_clock(time), notes)
    else:
        order = date_format if date_format in ORDERS else None
        seconds = _from_first(time, _seconds_of_dates(time, order, notes), notes)

    # Unix times that still count from 1970 have a stray row among them.
    is_cut = duration and duration <= MAX_SPAN_S and np.median(seconds) < _EPOCH_S[0]
    if seconds.max() > MAX_SPAN_S and not is_cut:
        far = np.abs(seconds - np.median(seconds)) > MAX_SPAN_S / 2
        time.refuse(
            far if far.any() else seconds > MAX_SPAN_S,
            "makes the log longer than three years, the limit. Correct it, keep the start "
            "with `workload.duration`, or name the unit in the heading, like time_ms.",
        )
    return seconds


def read_positions(column: Column, notes: list[str]) -> Floats:
    column = _tidy(column.with_cells(column.cells.replace("", "0")))
    numbers, units = _read_numbers(column, notes)
    return numbers * np.nan_to_num(units, nan=1.0)


def _tidy(column: Column) -> Column:
    column.refuse(column.cells == "", "is empty. Fill it in, or delete the row.")
    column.refuse(column.cells.str.len() > 100, "is too long to be a time. Correct it.")
    if pc.all(pc.string_is_ascii(as_arrow(column.cells))).as_py():
        return column
    plain = column.cells.str.normalize("NFKC").str.replace("−", "-").str.replace("’", "'")
    return column.with_cells(plain)


def _mostly(column: Column, pattern: str) -> bool:
    return bool(column.matches(pattern).mean() >= 0.5)


def _numbers(column: Column, is_spreadsheet: bool, notes: list[str]) -> Floats:
    numbers, units = _read_numbers(column, notes)
    if words_of(column.heading) == ["msec"] and _within(numbers, _EPOCH_S):
        units[:] = np.nan  # nginx's $msec is in seconds, to the millisecond
    has_unit = not np.isnan(units).all()
    is_date = bool({"date", "datetime", "day"} & set(words_of(column.heading)))
    could_be_days = not has_unit and _within(numbers, _SPREADSHEET_DAYS)
    if is_spreadsheet or (could_be_days and is_date):
        # Spreadsheets keep times to the millisecond.
        return _from_first(column, np.round(numbers * DAY_S, 3), notes)
    column.refuse(
        [could_be_days and np.ptp(numbers) < 1000 and (numbers % 1).any()],
        "is ambiguous: seconds, or a spreadsheet's date serial number? Call the column time_s, or "
        "set `workload.date_format` to spreadsheet.",
    )

    seconds = numbers * np.nan_to_num(units, nan=1.0)
    for ticks in (1,) if has_unit else (1, 1e3, 1e6, 1e9):
        if _within(seconds / ticks, _EPOCH_S):
            return _from_first(column, seconds, notes) / ticks
    column.refuse(
        [is_date and not has_unit],
        "is not a date. Give its pattern in `workload.date_format`, or call the column time_s.",
    )
    if not has_unit and re.search(r"[(\[]", column.heading):
        notes.append(f"{quoted(column.heading)} names no known unit, and is read as seconds.")
    return seconds


def _refuse_restarts(time: Column, seconds: Floats, date: Column) -> None:
    """Numbers beside dates are used alone, which is right only if they run on from day to day."""
    spans = pd.Series(seconds).groupby(date.cells.to_numpy()).agg(["min", "max"]).sort_values("min")
    overlapping = spans.index[spans["min"] < spans["max"].shift()]
    time.refuse(
        date.cells.isin(overlapping),
        f"seems to count from the start of its {quoted(date.heading)}. Count from one moment for "
        "the whole log, or write clock times like 14:05:00.",
    )


def _within(numbers: Floats, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= numbers.min() and numbers.max() <= limits[1])


def _clock(column: Column, seconds: Floats, notes: list[str]) -> Floats:
    """Times that start within the first hour are time elapsed; others are times of day."""
    ordered = np.sort(seconds)
    gaps = np.diff(ordered, append=ordered[-1])
    if np.ptp(seconds) > DAY_S - _HOUR_S and ordered[-1] < DAY_S and gaps.max() > DAY_S / 2:
        notes.append("The clock times are taken to run past midnight.")
        seconds = seconds + DAY_S * (seconds <= ordered[gaps.argmax()])
    return seconds if seconds.min() < _HOUR_S else _from_first(column, seconds, notes)


def _from_first(column: Column, moments: Floats, notes: list[str]) -> Floats:
    notes.append(f"Time 0 is the first request, at {column.cells.iloc[moments.argmin()]}.")
    return moments - moments.min()


def _spelling(point: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}' ][0-9]{{3}})+)"
    return f"[+-]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:e[+-]?[0-9]+)?"


def _read_numbers(column: Column, notes: list[str]) -> tuple[Floats, Floats]:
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


def _seconds_by_pattern(column: Column, pattern: str) -> Floats:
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


def _seconds_of_clock(column: Column) -> Floats:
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


def _seconds_of_dates(column: Column, order: str | None, notes: list[str]) -> Floats:
    """Since some midnight near the dates."""
    spelt_out = column.cells.str.replace(COMPACT, r"\1-\2-\3 \4:\5:\6", regex=True)
    parts = _split(column.with_cells(spelt_out))
    days = _days(column, parts["before"] + " " + parts["after"], order)
    time_of_day = _time_of_day(column, parts)
    column.refuse(time_of_day > DAY_S + 1, f"has more than 24 hours. {_REMEDY}")
    return days * DAY_S + time_of_day - _zone_offsets(column, parts["zone"], days, notes)


def _split(column: Column) -> pd.DataFrame:
    return column.cells.str.lower().str.extract(_PARTS).fillna("")


def _seconds_of_server_times(column: Column, notes: list[str]) -> Floats | None:
    """As `_seconds_of_dates`, but much faster. None unless all times have one server's layout."""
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
