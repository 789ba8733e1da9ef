"""What a benchmark reports."""

from typing import NamedTuple


class Figure(NamedTuple):
    """A measurement beside its baseline from the same run."""

    name: str
    value: float
    unit: str
    baseline_name: str
    baseline: float
    target: str  # of value ÷ baseline, such as "≥ 20×"
    met: bool
