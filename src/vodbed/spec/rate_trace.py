"""Reads traces of throughput, such as Pensieve's and goDASHbed's, as Mahimahi's delivery times."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice, pairwise, repeat
from math import floor
from pathlib import Path
from statistics import median

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.spec.file_units import Unit, bits_per_second, seconds, split_heading
from vodbed.spec.node import BadValue, quote, suggest
from vodbed.spec.text_table import SEPARATORS, cells, content_lines, doubt, is_number
from vodbed.spec.units import split_number

MAX_ROWS = 200_000
MAX_PACKETS = 20_000_000
MAX_SECONDS = 1_000_000
_PACKET_BITS = 1500 * 8
_RATE = re.compile(r"throughput|tput|bandwidth|bitrate|capacity|^(dl|ul|data)?(rate|bw)$")
_TIME = re.compile(r"(elapsed|relative|unix|date)?(time|timestamp|t|ts|elapsed|)")
_PHONE_LOG = ("dlbitrate", "ulbitrate")  # goDASHbed plays these as kbit/s, a row a second


@dataclass(frozen=True)
class TraceOptions:
    """What the user said of a trace file."""

    format: str | None = None
    column: str | None = None
    rate_unit: str | None = None
    time_unit: str | None = None
    interval: float | None = None


@dataclass(frozen=True)
class Table:
    separator: str
    headings: list[str]
    first_line: int  # of numbers
    width: int

    @property
    def rate_columns(self) -> list[int]:
        split = (split_heading(heading, bits_per_second) for heading in self.headings)
        return [at for at, (name, unit) in enumerate(split) if unit or _RATE.search(name)]


def find_table(text: str) -> Table:
    """The first line with a number starts the rows, and the line before may hold headings."""
    lines = list(islice(content_lines(text), 50))
    for at, (number, line) in enumerate(lines):
        for separator in SEPARATORS:
            row = cells(line, separator)
            is_split = len(row) > 1 or separator == " "
            # A title may hold a number too, but not as its first word.
            if is_split and _has_number(
                row if separator != " " or line.lstrip()[0].isdigit() else row[:1]
            ):
                above = lines[at - 1][1] if at else _comment_above(text, number)
                headings = cells(above, separator) if len(row) > 1 else [above.strip('", ;\t')]
                if separator == " ":  # `time (s)` is one heading
                    headings = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(headings))
                    headings = [" ".join(headings)] if len(row) == 1 else headings
                fits = len(headings) >= len(row) and (at or len(headings) == len(row))
                return Table(separator, headings if fits else [], number, len(row))
    return Table(" ", [], 0, 1)


def _has_number(row: list[str]) -> bool:
    return any(is_number(cell) or re.fullmatch(r"[0-9.]+ ?\w?b[a-z/]+", cell, re.I) for cell in row)


def _comment_above(text: str, number: int) -> str:
    above = text.split("\n", number)[number - 2] if number > 1 else ""
    return above.lstrip("#% \t")


def read_rates(
    path: Path, text: str, table: Table, options: TraceOptions
) -> tuple[tuple[int, ...], str]:
    """The delivery times, and a note that says how the file was understood."""
    lines = (line for line in content_lines(text) if line[0] >= table.first_line)
    rows = [(number, cells(line, table.separator)) for number, line in islice(lines, MAX_ROWS + 1)]
    rows = [(number, row) for number, row in rows if row != table.headings]
    if not table.first_line or len(rows) > MAX_ROWS:
        raise InputError(f"{path}: a trace of rates has 1 to {MAX_ROWS:,} rows of numbers")
    width = len(table.headings) or table.width
    for number, row in rows:
        if len(row) > width:
            raise InputError(
                f"{path}, line {number}: {len(row)} cells, where the trace has {width} columns: "
                "write each number without separators"
            )
    if found := doubt(rows, table.separator):
        raise InputError(f"{path}, line {found[0]}: {found[1]}")
    reader = _Columns(path, table, rows, options)
    rates, said_of_rates = reader.rates()
    times, said_of_times = reader.times()
    deliveries = _deliveries(path, times, rates)
    mean = len(deliveries) * _PACKET_BITS / deliveries[-1] / 1000
    return deliveries, (
        f"{path.name}: took {said_of_rates}, and {said_of_times}: "
        f"a mean of {mean:.3g} Mbit/s over {times[-1]:g} s"
    )


class _Columns:
    def __init__(
        self, path: Path, table: Table, rows: list[tuple[int, list[str]]], options: TraceOptions
    ) -> None:
        self._path, self._table, self._rows, self._options = path, table, rows, options
        self._rate_at = self._rate_column()
        self._rate_name, self._rate_unit = split_heading(
            self._heading(self._rate_at), bits_per_second
        )

    def rates(self) -> tuple[list[float], str]:
        written = self._numbers(self._rate_at, bits_per_second)
        unit = self._options.rate_unit or self._rate_unit or written[0][1]
        guessed = not unit
        if guessed and self._rate_name in _PHONE_LOG:
            unit = "kbit/s"
        elif guessed:
            unit, numbers = "Mbit/s", [number for number, _ in written]
            if median(numbers) > 300 or max(numbers) > 2000:
                raise self._ambiguous(
                    f"rates of up to {max(numbers):g} have no unit", "rate_unit: kbit"
                )
        rates = [number * (bits_per_second(own or unit) or 0) for number, own in written]
        guess = " (a guess, which `rate_unit` replaces)" * guessed
        return rates, f"{self._describe(self._rate_at)} as rates in {unit}{guess}"

    def times(self) -> tuple[list[float], str]:
        """When each rate starts, from 0, and then when the last ends."""
        at = self._time_column()
        if self._options.interval or at is None:
            step = self._options.interval or 1.0
            guess = " (a guess, which `interval` replaces)" * (not self._options.interval)
            return [
                row * step for row in range(len(self._rows) + 1)
            ], f"each row as {step:g} s{guess}"
        stamps, said = self._stamps(at)
        for (before, after), (number, _) in zip(pairwise(stamps), self._rows[1:], strict=True):
            if after < before:
                raise InputError(
                    f"{self._path}, line {number}: {self._describe(at)} falls, so it does not hold "
                    "times: sort the rows, or give the time that each lasts as `interval`"
                )
        steps = [after - before for before, after in pairwise(stamps) if after > before]
        if len(steps) < 0.9 * (len(stamps) - 1) or not steps:
            raise self._ambiguous("its times do not say how long each row lasts", "interval: 1s")
        times = [stamp - stamps[0] for stamp in stamps]
        return [*times, times[-1] + steps[-1]], f"{self._describe(at)} as {said}"

    def _stamps(self, at: int) -> tuple[list[float], str]:
        with suppress(ValueError, IndexError):
            if not is_number(self._rows[0][1][at]):
                dates = [datetime.fromisoformat(row[at]) for _, row in self._rows]
                if len({date.tzinfo is None for date in dates}) == 1:
                    return [(date - dates[0]).total_seconds() for date in dates], "dates"
        written = self._numbers(at, seconds)
        numbers = [number for number, _ in written]
        unit = self._options.time_unit or split_heading(self._heading(at), seconds)[1]
        unit = unit or written[0][1]
        guess = " (a guess, which `time_unit` replaces)" * (not unit)
        if not unit:
            unit = "ms" if 1e11 < numbers[0] < 1e13 else "s"  # since 1970
            step = median([after - before for before, after in pairwise(numbers)] or [0])
            if unit == "s" and step >= 100:
                raise self._ambiguous(
                    f"times that are {step:g} apart have no unit", "time_unit: ms"
                )
        return [n * (seconds(own or unit) or 0) for n, own in written], f"times in {unit}{guess}"

    def _rate_column(self) -> int:
        table, wanted = self._table, (self._options.column or "").strip().lower()
        headings = [heading.lower() for heading in table.headings]
        if wanted in headings and wanted:
            return headings.index(wanted)
        if wanted:
            if wanted in map(str, range(1, max(table.width, len(headings)) + 1)):
                return int(wanted) - 1
            hint = suggest(wanted, table.headings or map(str, range(1, table.width + 1)))
            raise InputError(f"{self._path}: there is no column {quote(wanted)}: {hint}")
        names = [split_heading(heading, bits_per_second)[0] for heading in headings]
        if _PHONE_LOG[0] in names:
            return names.index(_PHONE_LOG[0])
        if len(table.rate_columns) == 1:
            return table.rate_columns[0]
        if table.width == 1 or (table.width == 2 and not headings):
            return table.width - 1
        raise self._ambiguous("it is not clear which column holds the rates", "column: 2")

    def _time_column(self) -> int | None:
        if self._rate_name in _PHONE_LOG or self._table.width == 1:
            return None
        names = [split_heading(heading, seconds) for heading in self._table.headings]
        found = [at for at, name in enumerate(names) if any(name) and _TIME.fullmatch(name[0])]
        if found or (not names and self._rate_at):
            return found[0] if found else 0
        if not self._options.interval:
            raise self._ambiguous("no column is headed `time`", "interval: 1s")
        return None

    def _numbers(self, at: int, unit: Unit) -> list[tuple[float, str]]:
        """Each with its own unit, if it has one."""
        numbers = []
        for line, row in self._rows:
            cell = row[at] if at < len(row) else ""
            try:
                number, own = split_number(cell)
                if number < 0 or (own and unit(own) is None):
                    raise BadValue(
                        f"{quote(cell)} is not a {'time' if unit is seconds else 'rate'}"
                    )
            except BadValue as problem:
                raise InputError(
                    f"{self._path}, line {line}: {self._describe(at)}: {problem}: correct it"
                ) from None
            numbers.append((float(number), own))
        return numbers

    def _heading(self, at: int) -> str:
        return self._table.headings[at] if self._table.headings else ""

    def _describe(self, at: int) -> str:
        return quote(self._heading(at)) if self._heading(at) else f"column {at + 1}"

    def _ambiguous(self, cause: str, example: str) -> InputError:
        return InputError(f"{self._path}: {cause}: say so, as in `trace: {{file: ..., {example}}}`")


def _deliveries(path: Path, times: list[float], rates: list[float]) -> tuple[int, ...]:
    """The millisecond by which the rates have carried each further 1,500 bytes."""
    spans = list(zip(pairwise(times), rates, strict=True))
    total = sum((end - start) * rate for (start, end), rate in spans) / _PACKET_BITS
    if not (1 <= total <= MAX_PACKETS and 0.001 <= times[-1] <= MAX_SECONDS):
        raise InputError(
            f"{path}: the trace carries {total * 1500 / 1e6:.3g} MB in {times[-1]:.3g} s, but must "
            f"carry 1,500 bytes to {MAX_PACKETS * 1500 / 1e9:g} GB in at most {MAX_SECONDS:,} s: "
            "check `rate_unit` and `time_unit`, or use a part of it"
        )
    deliveries: list[int] = []
    carried = 0.0
    for (start, end), rate in spans:
        before, carried = carried, carried + (end - start) * rate / _PACKET_BITS
        packets = np.arange(len(deliveries) + 1, floor(carried + 1e-6) + 1)
        if len(packets):
            due = np.minimum(start + (packets - before) * _PACKET_BITS / rate, end)
            ticks, counts = np.unique(np.ceil(due * 1000 - 1e-6).astype(int), return_counts=True)
            # One object for each millisecond, however many packets pass in it.
            deliveries += chain.from_iterable(map(repeat, ticks.tolist(), counts.tolist()))
    # The last delivery sets when the trace starts again, even if it ends in an outage.
    deliveries[-1] = max(deliveries[-1], round(times[-1] * 1000))
    return tuple(deliveries)
