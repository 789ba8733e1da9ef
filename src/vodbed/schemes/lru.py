"""The segment cache of a content delivery network, which evicts the least recently used."""

from vodbed.schemes import SERVER, Segment, SegmentCache


class LRU(SegmentCache):
    """The proxy caches segments as they pass, and evicts the one asked for longest ago."""

    name = "lru"
    source = "rival: a CDN's cache"
    parameters = (*SegmentCache.parameters, SERVER)

    def rank(self, segment: Segment) -> float:
        return segment.last_request
