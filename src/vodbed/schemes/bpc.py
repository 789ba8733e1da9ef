"""Batched patch caching, as Qin et al. describe it: OBP that keeps each patch byte for a window.

There is no prefix. The batch at tick k plays segments 0 to k − 1 as a multicast patch, of which
only those that no earlier batch of the window fetched come from the origin.
"""

from typing import ClassVar

from vodbed.schemes import GRID, SLOT, WINDOW, Parameter, Window
from vodbed.schemes.obp import OBP


class BPC(OBP):
    """Groups of viewers join a running multicast, and the proxy caches the start they missed."""

    name = "bpc"
    source = "Qin et al., section 2"
    parameters: ClassVar[tuple[Parameter, ...]] = (SLOT, WINDOW, GRID)

    def patch(self, window: Window, segments: range) -> None:
        """Multicast the segments from now on, fetching those that are not held."""
        patch = self.multicast(*window.span(segments))
        self.tune_batch(window, patch)
        for run in list(window.missing(segments)):
            self.fetch(*window.span(run), patch.offset)
            self.keep(window, run, patch.offset)

    def keep(self, window: Window, segments: range, offset: float) -> None:
        """Hold each byte for a window from its arrival. What does not fit is fetched again."""
        start, end = window.span(segments)
        length = window.last * window.slot
        if self.sliding_size(start, end, length) <= self.room:
            hold = self.hold_sliding(start, end, offset, length)
            window.held.update(dict.fromkeys(segments, hold))
