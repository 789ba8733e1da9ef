"""Which buffers, links and prefixes a CDC proxy can reserve room for.

All videos compete for one cache. Only ls+ takes a reservation back: first links and then, as a last
resort, prefixes. Units that are merely kept do not count here, since they can always be evicted.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from vodbed.schemes import Settings
from vodbed.schemes.cdc.replacement import cheapest, greedy

if TYPE_CHECKING:
    from vodbed.schemes.cdc import CDC, Buffer

_SPARE_BYTES = 0.25  # below the rounding of sizes


class Space:
    def __init__(self, settings: Settings, capacity: float = inf) -> None:
        self.releases = settings["policy"] == "ls+"
        self.choose = greedy if settings["replacement"] == "greedy" else cheapest
        self.free = capacity + _SPARE_BYTES
        # Dictionaries rather than sets, so that ties break the same way in every process.
        self.links: dict[Buffer, CDC] = {}
        self.reserved: dict[CDC, float] = {}  # bytes

    def room(self, asker: CDC) -> float:
        """Bytes that the video may still reserve: unlimited if all of it would fit."""
        return inf if asker.size - self.reserved.get(asker, 0.0) <= self.free else self.free

    def reserve(self, owner: CDC, size: float) -> None:
        """A negative size gives bytes back. No video takes more than its own size."""
        before = self.reserved.get(owner, 0.0)
        self.reserved[owner] = before + size
        self.free -= min(before + size, owner.size) - min(before, owner.size)

    def note_link(self, owner: CDC, buffer: Buffer) -> None:
        if not buffer.removed and buffer.source < buffer.slot:
            self.links[buffer] = owner
        else:
            self.links.pop(buffer, None)

    def make_room(self, asker: CDC, size: float, *, for_link: bool = False) -> bool:
        """Links and prefixes are given up only if they add up to enough; no prefix for a link."""
        if size <= self.room(asker):
            return True
        if not self.releases:
            return False
        spare = sum(self._link_bytes(buffer) for buffer in self.links)
        if not for_link:
            spare += sum(each.video.bytes_before(each.store.prefix_end) for each in self.reserved)
        if size > self.room(asker) + spare:
            return False
        while size > self.room(asker) and self.links:
            linked = list(self.links)
            weights = [(self._link_bytes(buffer), self._cost(buffer)) for buffer in linked]
            for place in self.choose(weights, max(size - self.room(asker), 1)):
                self.links[linked[place]].split(linked[place])
        while size > self.room(asker) and not for_link:
            longest = max(self.reserved, key=lambda owner: owner.store.prefix_units).store
            if not longest.prefix_units:
                break
            longest.reserve_prefix(longest.prefix_units - 1)
        return size <= self.room(asker)

    def _link_bytes(self, buffer: Buffer) -> float:
        return (buffer.slot - buffer.source) * self.links[buffer].slot_bytes

    def _cost(self, buffer: Buffer) -> float:
        """The bytes that the buffer would still get through its link."""
        owner = self.links[buffer]
        start = max(owner.position(buffer.slot), buffer.supplied, owner.store.prefix_end)
        return owner.video.bytes_between(min(start, owner.duration), owner.duration)
