"""Ranges of positions in a video, as lists of (start, end). Rounding leaves no slivers."""

SLACK = 1e-5  # seconds: above the rounding of times, and far below one TS packet
Ranges = list[tuple[float, float]]


def without(ranges: Ranges, start: float, end: float) -> Ranges:
    if end <= start:
        return ranges
    parts = (part for a, b in ranges for part in ((a, min(b, start)), (max(a, end), b)))
    return [(a, b) for a, b in parts if b - a > SLACK]


def within(ranges: Ranges, start: float, end: float) -> Ranges:
    return [(max(a, start), min(b, end)) for a, b in ranges if min(b, end) - max(a, start) > SLACK]
