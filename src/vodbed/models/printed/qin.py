"""Qin et al., equations 4 to 8. Their equation 3, for ABPC's patches, is exact."""

from vodbed.models.printed.values import Printed
from vodbed.models.window import Window


def abpc(length: float, rate: float, slot: float, window: float) -> Printed:
    slots = round(window / slot)
    expected = Window(rate * slot, slots)
    patches, interval = slot * expected.gaps, _interval(rate, slot, slots)
    origin = (length + patches) / interval
    client = (rate * (slots + 1) * slot**2 + slot * expected.ticks) / interval + origin
    cached = patches + slot + (slots - 1) * expected.q * slot
    return Printed(float(origin), float(client), float(origin), cached=float(cached))


def bpc(length: float, rate: float, slot: float, window: float) -> Printed:
    """Equations 4 and 5 with BPC's patches, for which the paper has no formula."""
    slots = round(window / slot)
    patches = slot * Window(rate * slot, slots).last
    return Printed(float((length + patches) / _interval(rate, slot, slots)))


def _interval(rate: float, slot: float, slots: int) -> float:
    """Exact only if the grid restarts with each window."""
    return (slots + 1) * slot + 1 / rate
