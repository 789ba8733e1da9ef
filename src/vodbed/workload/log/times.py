"""A log's times as seconds of the workload: which kind of time a column holds, and where 0 is."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from vodbed.workload.log.columns import Column, quoted, words_of
from vodbed.workload.log.dates import (
    CLOCK,
    COMPACT,
    DAY_S,
    ORDERS,
    seconds_by_pattern,
    seconds_of_clock,
    seconds_of_dates,
    seconds_of_server_times,
)
from vodbed.workload.log.lines import as_arrow
from vodbed.workload.log.numbers import NUMBER, read_numbers
from vodbed.workload.requests import Floats

MAX_SPAN_S = 100_000_000  # three years
_HOUR_S = 3600
_EPOCH_S = (6.3e8, 4.1e9)  # 1990 to 2099
_SPREADSHEET_DAYS = (36526, 55153)  # 2000 to 2050
_NUMERIC_DATE = r"\d{1,2}\.\d{1,2}\.\d{2,4}|\d{4}\.\d{1,2}\.\d{1,2}|20\d\d[01]\d[0-3]\d"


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

    if not date_format and (moments := seconds_of_server_times(time, notes)) is not None:
        seconds = _from_first(time, moments, notes)
    elif date_format and "%" in date_format:
        seconds = seconds_by_pattern(time, date_format)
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
        seconds = _clock(time, seconds_of_clock(time), notes)
    else:
        order = date_format if date_format in ORDERS else None
        seconds = _from_first(time, seconds_of_dates(time, order, notes), notes)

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
    numbers, units = read_numbers(column, notes)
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
    numbers, units = read_numbers(column, notes)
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
