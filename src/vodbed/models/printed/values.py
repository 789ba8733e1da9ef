"""What a paper's formulas give for one video."""

from dataclasses import dataclass

from vodbed.models.rates import Values

MINUTE = 60.0  # the papers' unit of time, on which some of their faults depend


@dataclass(frozen=True)
class Printed:
    """In concurrent streams, as `Rates`. None where the paper has no formula."""

    origin: Values | None = None
    client: Values | None = None
    tree: Values | None = None
    joins: Values | None = None  # per second
    cached: Values | None = None  # seconds of video, the prefix included
