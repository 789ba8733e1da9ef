"""Says when a segment cache's figures are raised by its starting empty."""

from collections.abc import Iterator

import numpy as np

from vodbed.simulation.occupancy import Occupancy
from vodbed.simulation.steady import Span
from vodbed.simulation.totals import Sent

STILL_FILLING = (
    "The cache starts empty, and was still filling after the warm-up. So its steady rates are too "
    "high: lengthen the workload."
)
_NEGLIGIBLE = 0.01  # of the origin's bytes
_INSTANT = 1e-3


def cold_start_notes(span: Span, origin: Sent, occupancy: Occupancy) -> Iterator[str]:
    """They hold no numbers, so that a sweep gives each note once."""
    if occupancy.peak > _NEGLIGIBLE * origin.bytes:
        yield (
            "This cache starts empty, while other schemes' prefixes are preloaded for free. "
            "Filling it took over 1% of its bytes (see `cache_peak_bytes`), which lowers its "
            "savings. Rates over a steady window leave the filling out."
        )
    if not span.is_steady:
        return
    edges = np.array([span.start, span.start + _INSTANT, span.end - _INSTANT, span.end])
    first, _, last = occupancy.means(edges)
    if last - first > _NEGLIGIBLE * origin.span_bytes.sum():
        yield STILL_FILLING
