"""Interval caching: a viewer who follows another closely is served from what that one was sent."""

from math import inf

from vodbed.schemes import Limits, Parameter, Scheme


class IntervalCache(Scheme):
    """Keeps the gap between two viewers in the cache, so that the second needs no origin stream."""

    name = "interval-cache"
    parameters = (
        Parameter("prefix", "time", 10.0, "cached start of each video"),
        Parameter("interval", "time", 30.0, "the longest gap worth keeping"),
    )

    @classmethod
    def limits(cls, settings, video):
        return Limits(streams=1, buffer=0, wait=0)

    def setup(self):
        self.previous = -inf  # when the last viewer started

    def on_request(self, viewer):
        end = self.video.duration
        gap = self.now - self.previous
        # The viewer ahead is about to be sent this position; anything earlier has gone by.
        start = min(max(gap, self.prefix), end)
        if gap <= self.settings["interval"] and self.sliding_size(start, end, gap) <= self.room:
            self.hold_sliding(start, end, offset=self.previous, length=gap)
        else:
            start = end
        if start > self.prefix:
            self.fetch(self.prefix, start, offset=self.now)
        self.unicast(viewer, 0, end)
        self.previous = self.now
