"""What a paper's formulas give for one video."""

from dataclasses import dataclass

MINUTE = 60.0  # the papers' unit of time, on which some of their faults depend


@dataclass(frozen=True)
class Printed:
    """In concurrent streams, as `Rates`. None where the paper has no formula."""

    origin: float | None = None
    client: float | None = None
    tree: float | None = None
    joins: float | None = None  # per second
    cached: float | None = None  # seconds of video, the prefix included
