"""The units of numbers in other people's files, which name them in many ways or not at all."""

import re
from collections.abc import Callable

from vodbed.spec.node import BadValue, quote
from vodbed.spec.units import BITRATE, TIME

_KILOMETRES = {"km": 1.0, "kms": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}
_SHARES = {"%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1.0}

Unit = Callable[[str], float | None]  # what one of a named unit is in the base unit, if it is one


def seconds(unit: str) -> float | None:
    factor = TIME.factor(unit)
    return None if factor is None else float(factor)


def bits_per_second(unit: str) -> float | None:
    unit = re.sub(r"[_ ](?:per[_ ])?s(?:ec)?$", "/s", unit)
    if in_bytes := re.fullmatch(r"([kKMG]?)(?:B|[bB]ytes?)(?:/s|/sec|ps)", unit):
        return 8 * float(BITRATE.factor(f"{in_bytes[1]}bit") or 0)
    try:
        factor = BITRATE.factor(f"{unit}bit" if unit in ("k", "K", "M", "G", "T") else unit)
    except BadValue:
        return None
    return None if factor is None else float(factor)


def kilometres(unit: str) -> float | None:
    return _KILOMETRES.get(unit.lower())


def share(unit: str) -> float | None:
    return _SHARES.get(unit.lower())


def unit_name(unit: Unit, examples: str) -> Callable[[str], str]:
    """The parser of a key that names a unit."""

    def parse(text: str) -> str:
        if unit(text.strip()) is None:
            raise BadValue(f"{quote(text)} is not such a unit: write {examples}")
        return text.strip()

    return parse


def split_heading(heading: str, unit: Unit) -> tuple[str, str]:
    """`Delay (ms)` and `delay_ms` are `delay` and `ms`. Without a unit, the second is empty."""
    heading = heading.strip()
    for gap in re.finditer(r"[\s_(\[/-]+(?:in )?|^|(?<=[a-z])(?=[A-Z])", heading[:60]):
        written = heading[gap.end() :].rstrip(")] ")
        if written and unit(written) is not None:
            return re.sub(r"[\W_]", "", heading[: gap.start()].lower()), written
    return re.sub(r"[\W_]", "", heading.lower()), ""
