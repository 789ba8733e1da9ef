"""Verscheure's third scenario: the proxy caches the prefix, and the regular stream in a ring.

Each viewer gets one unicast and buffers nothing. The batch at tick k grows the ring to k + 1 slots.
If the previous batch was j ticks earlier, segments 1 to j − 1 have left the ring and are fetched.
"""

from vodbed.catalogue import Video
from vodbed.schemes.parameters import Limits
from vodbed.schemes.prefix_batch import PrefixBatch
from vodbed.schemes.records import Settings, Viewer
from vodbed.schemes.windows import Window


class RingCache(PrefixBatch):
    """Each regular stream runs through a ring buffer, from which every viewer gets one unicast."""

    name = "ring-cache"
    source = "Verscheure et al., section III-D"

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=0)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        self.unicast(viewer, 0, self.video.duration)

    def on_batch(self, window: Window) -> None:
        slot, end = window.slot, self.video.duration
        growth = (window.tick - window.previous) * slot
        if self.sliding_size(slot, end, growth) > self.room:  # a new ring takes only one slot
            window.start, window.tick, window.previous, growth = self.now, 0, -1, slot
        if self.sliding_size(slot, end, growth) > self.room:
            window.last = -1
            for viewer in window.batch:
                self.fetch(slot, end, viewer.offset)
            return
        self.hold_sliding(slot, end, window.time(window.previous), growth)
        if window.tick == 0:
            self.fetch(slot, end)
        elif growth > slot:
            self.fetch(slot, growth)
