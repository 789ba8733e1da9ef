"""Numbers as people read them. What is unknown is a dash, never a zero."""

import inspect
from collections.abc import Callable, Sequence
from math import floor, isclose, isfinite, isnan, log10

UNKNOWN = "–"
_PREFIXES = ("", "k", "M", "G", "T", "P")


def number(value: float, digits: int = 4) -> str:
    """To `digits` significant digits, or fewer if those are exact. Whole parts are kept."""
    if isnan(value):
        return UNKNOWN
    if not isfinite(value):
        return "∞"
    if abs(value) < 1e-6:
        return f"{value + 0.0:.2g}".replace("-", "−")
    places = max(0, digits - 1 - floor(log10(abs(value))))
    exact = (each for each in range(places) if isclose(round(value, each), value))
    return f"{value:,.{next(exact, places)}f}".replace("-", "−")


def percent(share: float, places: int = 1) -> str:
    """A share that is not exactly none or all is never rounded to 0% or 100%."""
    if isnan(share):
        return UNKNOWN
    while places < 4 and 1e-9 < abs(share - round(share)) < 0.005 * 10**-places:
        places += 1
    return f"{round(100 * share, places) + 0.0:,.{places}f}%".replace("-", "−")


def similarity(ssim: float) -> str:
    """A picture with any damage is never rounded to a perfect 1."""
    return UNKNOWN if isnan(ssim) else "1" if ssim >= 1 else f"{min(ssim, 0.9999):.4f}"


def scale(largest: float, unit: str) -> tuple[float, str]:
    """The power of 1,000 to divide by, and the unit then, for values up to `largest`."""
    step = min(int(log10(largest) // 3), len(_PREFIXES) - 1) if 1 <= largest < float("inf") else 0
    return 1000.0**step, _PREFIXES[step] + unit


def quantity(value: float, unit: str) -> str:
    if isnan(value):
        return UNKNOWN
    divisor, scaled_unit = scale(abs(value), unit)
    return f"{number(value / divisor, 3)} {scaled_unit}"


def size(count: float) -> str:
    return quantity(count, "B")


def bit_rate(bps: float) -> str:
    return quantity(bps, "b/s")


def seconds(time: float) -> str:
    if isnan(time):
        return UNKNOWN
    return f"{number(time * 1000, 3)} ms" if 0 < time < 1 else f"{number(time, 3)} s"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    """As in a sentence; past `most` items, the first few and how many more there are."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def span(write: Callable[[float], str], least: float, most: float) -> str:
    """Such as "2 s to 5 s", or one value if the two read the same."""
    return " to ".join(dict.fromkeys((write(least), write(most))))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def description(scheme: type) -> str:
    """What a scheme does: the first paragraph of its docstring."""
    return " ".join((inspect.getdoc(scheme) or "").partition("\n\n")[0].split())
