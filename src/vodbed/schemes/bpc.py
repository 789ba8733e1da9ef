"""Batched patch caching, as Qin et al. describe it: OBP that keeps each patch byte for a window.

There is no prefix. The batch at tick k plays segments 0 to k − 1 as a multicast patch, of which
only those that no earlier batch of the window fetched come from the origin.
"""

from typing import ClassVar

from vodbed.catalogue import Video
from vodbed.schemes.parameters import GRID, SLOT, WINDOW, Limits, Parameter
from vodbed.schemes.records import Settings
from vodbed.schemes.windows import Batched, Window


class BPC(Batched):
    """As obp, but each patch segment is fetched once a window and then cached."""

    name = "bpc"
    source = "Qin et al., section 2"
    parameters: ClassVar[tuple[Parameter, ...]] = (SLOT, WINDOW, GRID)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["window"], wait=settings["slot"])

    def on_batch(self, window: Window) -> None:
        if window.tick == 0:
            window.regular = self.pass_through(0, self.video.duration)
        else:
            self.patch(window, range(window.tick))
        self.tune_batch(window, window.regular)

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
