"""Verscheure's third scenario: the proxy caches the prefix, and the regular stream in a ring.

Each viewer gets one unicast and buffers nothing. The batch at tick k grows the ring to k + 1 slots.
If the previous batch was j ticks earlier, segments 1 to j − 1 have left the ring and are fetched.
"""

from vodbed.schemes import Limits, Settings, Video, Viewer, Window
from vodbed.schemes.prefix_batch import PrefixBatch


class RingCache(PrefixBatch):
    """The proxy caches the last stretch of each origin stream, and serves later viewers from it."""

    name = "ring-cache"
    source = "Verscheure et al., section III-D"

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=0)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        self.unicast(viewer, 0, self.video.duration)

    def on_batch(self, window: Window) -> None:
        slot, end = window.slot, self.video.duration
        if not self.can_grow(window):  # a new ring takes only one slot
            window.start, window.tick, window.previous = self.now, 0, -1
        if not self.can_grow(window):
            window.last = -1
            for viewer in window.batch:
                self.fetch(slot, end, viewer.offset)
            return
        growth = (window.tick - window.previous) * slot
        self.hold_sliding(growth, end, window.time(window.previous), growth)
        if window.tick == 0:
            self.fetch(slot, end)
        elif growth > slot:
            patch = self.fetch(slot, growth)
            self.hold_sliding(slot, growth, patch.offset, slot)

    def can_grow(self, window: Window) -> bool:
        growth = (window.tick - window.previous) * window.slot
        ring = self.sliding_size(growth, self.video.duration, growth)
        return ring + self.sliding_size(window.slot, growth, window.slot) <= self.room
