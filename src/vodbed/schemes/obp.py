"""Optimized batch patching (White and Crowcroft). The proxy caches nothing.

The batch that opens a window starts a regular stream. The batch at tick k records that stream while
it plays a patch of the k segments that it has missed.
"""

from typing import ClassVar

from vodbed.schemes import SLOT, WINDOW, Batched, Limits, Parameter, Settings, Video, Window


class OBP(Batched):
    """Viewers wait to form a group, which joins a running multicast and shares the missed start."""

    name = "obp"
    source = "Verscheure et al., section III-A"
    parameters: ClassVar[tuple[Parameter, ...]] = (SLOT, WINDOW)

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
        """The batch's first segments come from the origin, and go straight to the LAN."""
        self.tune_batch(window, self.pass_through(0, len(segments) * window.slot))
