"""`vodbed.schemes.cdc_space` as it was released, for users' copies of that release's cdc.py."""

from __future__ import annotations

from typing import Any

from vodbed.schemes import Settings
from vodbed.schemes.cdc.replacement import cheapest, greedy

# The classes of the copy.
CDC = Any
Buffer = Any


class Space:
    def __init__(self, settings: Settings) -> None:
        self.releases = settings["policy"] == "ls+"
        self.choose = greedy if settings["replacement"] == "greedy" else cheapest
        # Dictionaries rather than sets, so that ties break the same way in every process.
        self.trails: dict[Buffer, CDC] = {}
        self.links: dict[Buffer, CDC] = {}
        self.prefixes: dict[CDC, None] = {}

    def note_link(self, owner: CDC, buffer: Buffer) -> None:
        if buffer.lanes and buffer.source < buffer.lane:
            self.links[buffer] = owner
        else:
            self.links.pop(buffer, None)

    def evict(self, asker: CDC, size: float, reusing: Buffer | None = None) -> bool:
        """Make room from evictable units, oldest first, but for those that will be reused."""
        size -= reusing.trail.size if reusing and reusing.trail else 0
        while size > asker.room:
            oldest = next((buffer for buffer in self.trails if buffer is not reusing), None)
            if oldest is None:
                return False
            self.trails[oldest].drop_trail(oldest)
        return True

    def make_room(
        self, asker: CDC, size: float, reusing: Buffer | None = None, *, for_link: bool = False
    ) -> bool:
        """Links and prefixes are given up only if they add up to enough; no prefix for a link."""
        if self.evict(asker, size, reusing):
            return True
        if not self.releases:
            return False
        size -= reusing.trail.size if reusing and reusing.trail else 0
        spare = sum(self._weigh(buffer)[0] for buffer in self.links)
        if not for_link:
            spare += sum(owner.video.bytes_before(owner.prefix_end) for owner in self.prefixes)
        if size > asker.room + spare:
            return False
        while size > asker.room and self.links:
            linked = list(self.links)
            weights = [self._weigh(buffer) for buffer in linked]
            for place in self.choose(weights, max(size - asker.room, 1)):
                self.links[linked[place]].split(linked[place])
        while size > asker.room and not for_link:
            longest = max(self.prefixes, key=lambda owner: len(owner.units), default=None)
            if longest is None or not longest.units:
                break
            longest.shorten_prefix()
        return size <= asker.room

    def _weigh(self, buffer: Buffer) -> tuple[float, float]:
        """The bytes that releasing its link would free, and those the origin would then send."""
        owner = self.links[buffer]
        start = min(max(owner.head(buffer), buffer.supplied, owner.prefix_end), owner.duration)
        size = (buffer.lane - buffer.source) * owner.lane_bytes
        return size, owner.video.bytes_between(start, owner.duration)
