"""Verscheure's first scenario: batch patching behind a cached prefix of one slot.

A viewer plays the prefix at once. When its slot closes, at tick k, it records the regular stream
and a multicast patch of segments 1 to k.
"""

from typing import ClassVar

from vodbed.schemes import (
    PREFIX_SLOT,
    WINDOW,
    Batched,
    Limits,
    Parameter,
    Settings,
    Video,
    Viewer,
    Window,
    exact,
)


class PrefixBatch(Batched):
    """Viewers play a cached start at once, then join a running multicast and catch up in groups."""

    name = "prefix-batch"
    source = "Verscheure et al., section III-B"
    parameters: ClassVar[tuple[Parameter, ...]] = (PREFIX_SLOT, WINDOW)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=3, buffer=settings["window"] + settings["prefix"], wait=0)

    @property
    def slot(self) -> float:
        return exact(self.settings["prefix"])

    def on_request(self, viewer: Viewer) -> None:
        if 0 < self.slot < exact(self.video.duration):
            super().on_request(viewer)
        else:  # an allocator gave this video no slot to batch in, or cached all of it
            self.relay(viewer, self.video.duration)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        self.unicast(viewer, 0, window.slot)

    def on_batch(self, window: Window) -> None:
        if window.tick == 0:
            window.regular = self.pass_through(window.slot, self.video.duration)
        else:
            self.patch(window, range(1, window.tick + 1))
        self.tune_batch(window, window.regular)

    def patch(self, window: Window, segments: range) -> None:
        self.tune_batch(window, self.pass_through(*window.span(segments)))
