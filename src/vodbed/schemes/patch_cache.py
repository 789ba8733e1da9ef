"""Verscheure's second scenario: the proxy caches the prefix and, for a while, the patches.

A viewer gets the prefix and its patch as one unicast, and records the regular stream. The batch at
tick k holds patch segment s until tick k + s + 1, when its last viewer has played it. It fetches
only the segments that are not held. A hold that ends at tick k is gone before that tick's batch.
"""

from vodbed.schemes import Limits, Settings, Video, Viewer, Window
from vodbed.schemes.prefix_batch import PrefixBatch


class PatchCache(PrefixBatch):
    """Late viewers join a running multicast, and the proxy briefly caches the start they missed."""

    name = "patch-cache"
    source = "Verscheure et al., section III-C"

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["window"] + settings["prefix"], wait=0)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        self.unicast(viewer, 0, (window.tick + 1) * window.slot)

    def patch(self, window: Window, segments: range) -> None:
        window.held = {s: hold for s, hold in window.held.items() if hold.until > self.now}
        for segment, hold in window.held.items():
            self.renew(hold, window.time(window.tick + segment + 1))
        for run in list(window.missing(segments)):
            held = self.hold_what_fits(window, run)
            if held:
                self.fetch(*window.span(held), window.time(window.tick - 1))
            if held != run:  # the cache is full, so each viewer needs the rest just in time
                for viewer in window.batch:
                    self.fetch(*window.span(range(held.stop, run.stop)), viewer.offset)

    def hold_what_fits(self, window: Window, run: range) -> range:
        """Hold as many of the run's segments as there is room for."""
        for segment in run:
            start, end = window.span(range(segment, segment + 1))
            if self.video.bytes_between(start, end) > self.room:
                return range(run.start, segment)
            window.held[segment] = self.hold(start, end, window.time(window.tick + segment + 1))
        return run
