"""Verscheure's second scenario: the proxy caches the prefix and, for a while, the patches.

A viewer gets the prefix and its patch as one unicast, and records the regular stream. The batch at
tick k leases patch segment s until tick k + s + 1, when its last viewer has played it. It fetches
only the segments whose leases have run out; they do so before it can renew them.
"""

from vodbed.catalogue import Video
from vodbed.schemes.parameters import Limits
from vodbed.schemes.prefix_batch import PrefixBatch
from vodbed.schemes.records import Settings, Viewer
from vodbed.schemes.windows import Window


class PatchCache(PrefixBatch):
    """As prefix-batch, but patches stay in the cache while successive batches need them."""

    name = "patch-cache"
    source = "Verscheure et al., section III-C"

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["window"] + settings["prefix"], wait=0)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        self.unicast(viewer, 0, (window.tick + 1) * window.slot)

    def patch(self, window: Window, segments: range) -> None:
        window.held = {s: lease for s, lease in window.held.items() if lease.until > self.now}
        for segment, lease in window.held.items():
            self.renew(lease, window.time(window.tick + segment + 1))
        for run in list(window.missing(segments)):
            leased = self.lease(window, run)
            if leased:
                self.fetch(*window.span(leased), window.time(window.tick - 1))
            if leased != run:  # the cache is full, so each viewer needs the rest just in time
                for viewer in window.batch:
                    self.fetch(*window.span(range(leased.stop, run.stop)), viewer.offset)

    def lease(self, window: Window, run: range) -> range:
        """Lease as many of the run's segments as there is room for."""
        for segment in run:
            start, end = window.span(range(segment, segment + 1))
            if self.video.bytes_between(start, end) > self.room:
                return range(run.start, segment)
            window.held[segment] = self.hold(start, end, window.time(window.tick + segment + 1))
        return run
