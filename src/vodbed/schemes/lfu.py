"""A segment cache that evicts the least frequently used. Counts outlast eviction."""

from vodbed.schemes import Segment, SegmentCache


class LFU(SegmentCache):
    """The proxy caches segments as they pass, and evicts the one asked for least often."""

    name = "lfu"
    source = "rival: a CDN's cache"

    def rank(self, segment: Segment) -> int:
        return segment.requests
