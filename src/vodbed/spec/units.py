"""Numbers with units, as people type them. Every parser takes text and may raise BadValue."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from vodbed.spec.node import BadValue, canonical, quote, suggest, to_ascii

Parser = Callable[[str], Any]
_NUMBER = re.compile(r"([-+]?(?:[0-9][0-9_.,]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?)\s*(.*)", re.S)
_TIMES = {
    spelling: Fraction(seconds)
    for seconds, spellings in {
        "1/1000000": "us µs μs usec microsecond microseconds",
        "1/1000": "ms msec millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for spelling in spellings.split()
}
_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def split_number(text: str) -> tuple[Decimal, str]:
    """The number that the text starts with, and what follows it."""
    match = _NUMBER.fullmatch(to_ascii(text).strip()) if len(text) <= 100 else None
    if not match:
        raise BadValue(f"{quote(text)} is not a finite number")
    digits, unit = match[1].replace("_", ""), match[2]
    if unit.startswith(":"):
        raise BadValue(f"{quote(text)} may be hours or minutes")
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3}){2,}", digits):
        digits = digits.replace(",", "")
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise BadValue(f"the comma in {quote(text)} may mark thousands or decimals")
    if not unit and re.fullmatch(r"0+[1-7][0-7]+", digits):
        raise BadValue(f"{quote(text)} may be octal or decimal, because of its leading zero")
    digits = digits.replace(",", ".")
    if digits.count(".") > 1:
        raise BadValue(f"{quote(text)} has more than one decimal mark")
    return Decimal(digits), unit


def _no_unit(unit: str) -> Fraction | None:
    return None if unit else Fraction(1)


def _time_unit(unit: str) -> Fraction | None:
    return _TIMES.get(unit.lower())


def _share_unit(unit: str) -> Fraction | None:
    return Fraction(1, 100) if unit.lower() in ("%", "percent") else None


def _bitrate_unit(unit: str) -> Fraction | None:
    if re.search(r"B(/s|ps)$", unit):
        raise BadValue(f"{quote(unit)} is bytes per second, and bits are expected")
    match = re.fullmatch(r"([kmgt]?)(?:bits?(?:/s|/sec|ps)?|bps|b/s)", unit.lower())
    return Fraction(1000 ** _POWERS[match[1]]) if match else None


def _size_unit(unit: str) -> Fraction | None:
    if re.fullmatch(r"[KMGT]i?b", unit):
        raise BadValue(f"{quote(unit)} may be bits or bytes")
    match = re.fullmatch(r"(?:([kmgt])(i?))?(?:b|bytes?)", unit.lower())
    return Fraction((1024 if match[2] else 1000) ** _POWERS[match[1] or ""]) if match else None


def _rate_unit(unit: str) -> Fraction | None:
    """`/min`, `requests per hour`, or `/150s` for one in each 150 seconds."""
    pattern = r"(?:req|reqs|requests?)?\s*(?:/|per\s)\s*([0-9]+(?:\.[0-9]+)?)?\s*(\w+)"
    match = re.fullmatch(pattern, unit.lower())
    if not match or match[2] not in _TIMES or Fraction(match[1] or 1) == 0:
        return None
    return 1 / (Fraction(match[1] or 1) * _TIMES[match[2]])


@dataclass(frozen=True)
class Quantity:
    """Parses to the base unit. Zero needs no unit. Bounds are written as a user would."""

    example: str
    factor: Callable[[str], Fraction | None]
    low: str = "0"
    high: str = "1e15"
    positive: bool = False

    def __call__(self, text: str) -> float:
        value = self.exact(text)
        if self.positive and value <= 0:
            raise BadValue(f"{quote(text)} is too small: it must be more than 0")
        low, high = self._bounds
        if value < low:
            raise BadValue(f"{quote(text)} is too small: the least is {self.low}")
        if value > high:
            raise BadValue(f"{quote(text)} is too large: the most is {self.high}")
        return float(value)

    @cached_property
    def _bounds(self) -> tuple[Fraction, Fraction]:
        return self.exact(self.low), self.exact(self.high)

    def exact(self, text: str) -> Fraction:
        try:
            number, unit = split_number(text)
            factor = self.factor(unit) if unit or number else Fraction(1)
            if factor is None:
                raise BadValue(f"{quote(text)} has {'the wrong' if unit else 'no'} unit")
        except BadValue as problem:
            raise BadValue(f"{problem}: write {self.example}") from None
        return Fraction(number) * factor

    def within(self, low: str | None = None, high: str | None = None) -> Quantity:
        return replace(self, low=low or self.low, high=high or self.high)


NUMBER = Quantity("a plain number, such as 3 or 0.25", _no_unit)
TIME = Quantity("a time, such as 20ms, 90s, 10min or 2h", _time_unit, high="3650d")
SPAN = replace(TIME, low="1us", positive=True)
SHARE = Quantity("a percentage, such as 0.5% or 20%", _share_unit, high="100%")
BITRATE = Quantity("a bit rate, such as 200kbit or 1.5Mbit", _bitrate_unit, "1kbit", "1Tbit")
SIZE = Quantity("a size, such as 500MB or 2GiB", _size_unit, high="1e6TB")
RATE = Quantity("a rate, such as 6/min, 0.5/s or 1/150s", _rate_unit, high="1e6/s")


def quantity_of(unit: str) -> Quantity | None:
    """The kind of quantity that the unit measures."""
    kinds = (NUMBER, TIME, SHARE, BITRATE, SIZE, RATE)
    return next((kind for kind in kinds if kind.factor(unit) is not None), None)


class Whole(Quantity):
    def __call__(self, text: str) -> int:
        super().__call__(text)
        value = self.exact(text)
        if value.denominator != 1:
            raise BadValue(f"{quote(text)} has a fraction: write a whole number")
        return int(value)


def whole(low: int, high: int) -> Whole:
    return Whole("a whole number", _no_unit, str(low), str(high))


class OneOf:
    """One of some words, or else whatever the parser `other` accepts."""

    def __init__(self, *words: str, other: Parser | None = None) -> None:
        self.words, self.other = words, other
        self._by_key = {canonical(word): word for word in words}

    def __call__(self, text: str) -> Any:
        if canonical(text) in self._by_key:
            return self._by_key[canonical(text)]
        if self.other is None:
            raise BadValue(f"{quote(text)} is not a choice here: {suggest(text, self.words)}")
        try:
            return self.other(text)
        except BadValue as problem:
            raise self.refusal(str(problem)) from None

    def refusal(self, cause: str) -> BadValue:
        return BadValue(f"{cause} (or write {' or '.join(self.words)})" if self.words else cause)


class Unless(OneOf):
    """What `other` parses, except that one word (such as `auto`) gives None."""

    def __init__(self, word: str, other: Parser) -> None:
        super().__init__(word, other=other)

    def __call__(self, text: str) -> Any:
        return None if canonical(text) in self.words else super().__call__(text)


def flag(text: str) -> bool:
    word = canonical(text)
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise BadValue(f"{quote(text)} is neither true nor false: write one of those")
    return word in ("true", "yes", "on", "1")


def short_text(text: str) -> str:
    """A name or label."""
    if not text.strip() or len(text) > 200 or re.search("[\0-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise BadValue(f"{quote(text)} cannot be a name: write 1 to 200 characters, on one line")
    return tidy(text)


def tidy(text: str) -> str:
    """One spelling for names that look the same."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def find_name(text: str, names: Collection[str], kind: str) -> str:
    """The name as written, or the only one that differs from it only in letter case or hyphens."""
    wanted = tidy(text)
    if wanted in names:
        return wanted
    alike = [name for name in names if canonical(name) == canonical(wanted)]
    if len(alike) != 1:
        raise BadValue(f"there is no {kind} called {quote(text)}: {suggest(text, names)}")
    return alike[0]


def find_index(text: str, names: list[str], kind: str) -> int:
    """Which proxy or video is meant by a name, or by a number from 1."""
    if text not in names and text.isdigit():
        return whole(1, len(names))(text) - 1
    return names.index(find_name(text, names, kind))
