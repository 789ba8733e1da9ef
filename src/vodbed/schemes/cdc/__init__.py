"""Cooperative dynamic caching: buffers that move along a video, chained to one origin stream.

The slots of the paper's slot vector are numbered. With slots of b seconds, slot i holds position p
from time i × b + p, for b seconds. So a lower number is further ahead in the video.

A buffer is four slots (end, write, read, begin) and is read in the middle. A link is the slots
between a buffer and the one ahead. Slots are reserved at the video's peak rate.

This file places buffers and links. `space` decides whether they can be reserved, and
`store` keeps what passes through them and fetches what is missing.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from dataclasses import dataclass, field
from functools import partial
from math import inf
from operator import attrgetter

from vodbed.schemes import (
    Hold,
    Limits,
    Parameter,
    Scheme,
    Settings,
    Stream,
    Video,
    Viewer,
    exact,
    slot_problem,
    whole_slots,
)
from vodbed.schemes.cdc.space import Space
from vodbed.schemes.cdc.store import Memory, Store

BUFFER_SLOTS = 4
READ_SLOT = 2
_SLOT = attrgetter("slot")


@dataclass(eq=False)
class Buffer:
    slot: int  # its first
    source: int  # it reserves the slots from here: fewer than four if it overlaps, more if linked
    first: float  # the first position to pass through it
    supplied: float = inf  # the buffer ahead passes on the positions from here; inf if not chained
    reserved: float = 0.0  # bytes
    removed: bool = False
    hold: Hold | None = None  # None while all that lies in its slots is kept anyway
    feed: Stream | None = None  # from the origin
    next_update: float = inf  # when `hold` or `feed` may have to change
    unicasts: dict[Viewer, Stream] = field(default_factory=dict)
    end: int = field(init=False)  # the slot after its last

    def __post_init__(self) -> None:
        self.end = self.slot + BUFFER_SLOTS

    @property
    def chained(self) -> bool:
        return self.supplied < inf


class CDC(Scheme):
    """The proxy caches the video between viewers close in time, so they share one origin stream."""

    name = "cdc"
    source = "Ishikawa and Amorim, sections 3 and 4"
    interactive = True
    parameters = (
        Parameter(
            "policy", "word", "ls+", "no links, lasting links or links that are released",
            words=("ls-", "ls", "ls+"),
        ),
        Parameter("slot", "time", 8.0, "the unit of cache and of batching", positive=True),
        Parameter("link_slots", "count", 32, "the longest link"),
        Parameter("prefix_slots", "count", 32, "the longest prefix kept behind the newest buffer"),
        Parameter(
            "replacement", "word", "greedy", "how ls+ picks the links to release",
            words=("greedy", "exact"),
        ),
    )  # fmt: skip

    @classmethod
    def check(cls, settings: Settings, video: Video) -> str | None:
        return slot_problem(settings["slot"], video)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=(READ_SLOT + 1) * settings["slot"])

    def setup(self) -> None:
        self.slot_length = exact(self.settings["slot"])
        self.duration = exact(self.video.duration)
        self.size = self.video.size
        self.slot_bytes = self.slot_length * self.video.peak_bitrate / 8
        self.longest_link = (
            0 if self.settings["policy"] == "ls-" else int(self.settings["link_slots"])
        )
        self.buffers: list[Buffer] = []  # from the end of the video to its start
        self.buffer_of: dict[Viewer, Buffer] = {}
        self.space: Space = self.shared.setdefault("space", Space(self.settings, self.capacity))
        self.store = Store(self, self.shared.setdefault("memory", Memory()))

    def on_request(self, viewer: Viewer) -> None:
        slot = whole_slots(self.now - viewer.start, self.slot_length) + 1
        ahead, behind = self.neighbours(slot)
        buffer = behind if behind and behind.slot == slot else self.allocate(slot, ahead, behind)
        self.store.last_request = self.now
        self.store.memory.update()
        if buffer is None:
            self.block(viewer)
            return
        offset = (slot + READ_SLOT) * self.slot_length
        buffer.unicasts[viewer] = self.unicast(viewer, viewer.start, self.duration, offset)
        self.buffer_of[viewer] = buffer

    def on_stop(self, viewer: Viewer) -> None:
        buffer = self.buffer_of.pop(viewer)
        self.resize(buffer.unicasts.pop(viewer), viewer.end)
        if not buffer.unicasts:
            self.remove(buffer)
            self.close_gap(buffer)
            self.store.grow_prefix()
            self.store.memory.update()

    # Buffers and links

    def close_gap(self, buffer: Buffer) -> None:
        """Link the buffer behind a removed one to the buffer ahead, or give it a stream."""
        ahead, behind = self.neighbours(buffer.slot)
        if behind is None:
            return
        if behind.chained and buffer.chained and behind.slot - buffer.source <= self.longest_link:
            missed = buffer.supplied if buffer.supplied > self.position(buffer.slot) else 0.0
            self.reserve(behind, buffer.source, max(behind.supplied, missed))
        else:
            self.split(behind)
            if ahead:
                self.link_if_room(behind, ahead)

    def allocate(self, slot: int, ahead: Buffer | None, behind: Buffer | None) -> Buffer | None:
        buffer = Buffer(slot, slot, self.position(slot))
        if behind and behind.chained:  # inside a chain, whose slots are reserved already
            source, supplied = behind.source, behind.supplied
            self.reserve(behind, buffer.end, supplied)
            self.reserve(buffer, source, supplied)
        elif not self.admit(buffer, ahead, behind):
            return None
        insort(self.buffers, buffer, key=_SLOT)
        self.at(buffer.end * self.slot_length + self.duration, partial(self.finish, buffer))
        self.store.keep_passing_units()
        return buffer

    def admit(self, buffer: Buffer, ahead: Buffer | None, behind: Buffer | None) -> bool:
        """Find room for a buffer with its link, or failing that for the buffer alone."""
        overlapped = behind if behind and behind.slot <= buffer.end else None
        end = overlapped.slot if overlapped else buffer.end
        if ahead and not self.room_to_chain(buffer, ahead, end):
            if buffer.slot <= ahead.end:
                return False
            ahead = None
        if not ahead and not self.space.make_room(self, (end - buffer.slot) * self.slot_bytes):
            return False
        if overlapped:
            self.reserve(overlapped, buffer.end, buffer.first)
        if ahead:
            self.chain(buffer, ahead)
        else:
            self.split(buffer)
        if behind and not overlapped:
            self.link_if_room(behind, buffer)
        return True

    def room_to_chain(self, buffer: Buffer, ahead: Buffer, end: int) -> bool:
        gap = buffer.slot - ahead.end
        size = (end - ahead.end) * self.slot_bytes
        if self.prefix_becomes_link(buffer, ahead):
            size -= self.video.bytes_before(self.store.prefix_end)
        return gap <= self.longest_link and self.space.make_room(self, size, for_link=gap > 0)

    def link_if_room(self, buffer: Buffer, ahead: Buffer) -> None:
        gap = buffer.slot - ahead.end
        if gap <= self.longest_link and gap * self.slot_bytes <= self.space.room(self):
            self.chain(buffer, ahead)

    def chain(self, buffer: Buffer, ahead: Buffer) -> None:
        """Reserve the gap to the buffer ahead. What is not cached in it will be patched."""
        if self.prefix_becomes_link(buffer, ahead):
            self.store.reserve_prefix(0)
        cached_from = max(ahead.first, self.position(ahead.end))
        self.reserve(buffer, ahead.end, self.store.kept_back_to(cached_from))

    def prefix_becomes_link(self, buffer: Buffer, ahead: Buffer) -> bool:
        """Under ls+, a new viewer's link takes over the room that the prefix had reserved."""
        return self.space.releases and self.position(buffer.slot) == 0 and buffer.slot > ahead.end

    def split(self, buffer: Buffer) -> None:
        """Give the buffer its own four slots and its own origin stream."""
        if buffer.chained:
            self.store.keep_contents(buffer)
        self.reserve(buffer, buffer.slot, inf)

    def reserve(self, buffer: Buffer, source: int, supplied: float) -> None:
        if source != buffer.source:
            self.store.release_slots(buffer)
        size = (buffer.end - source) * self.slot_bytes
        self.space.reserve(self, size - buffer.reserved)
        buffer.source, buffer.supplied, buffer.reserved = source, exact(supplied), size
        self.space.note_link(self, buffer)
        self.store.mark_outdated(buffer)

    def remove(self, buffer: Buffer) -> None:
        self.buffers.pop(bisect_left(self.buffers, buffer.slot, key=_SLOT))
        buffer.removed = True
        self.store.keep_contents(buffer)
        self.store.release_slots(buffer)
        self.reserve(buffer, buffer.end, inf)
        for viewer in buffer.unicasts:
            del self.buffer_of[viewer]

    def finish(self, buffer: Buffer) -> None:
        """The end of the video has left the buffer."""
        if not buffer.removed:
            self.remove(buffer)
            self.store.grow_prefix()
            self.store.memory.update()

    def neighbours(self, slot: int) -> tuple[Buffer | None, Buffer | None]:
        place = bisect_left(self.buffers, slot, key=_SLOT)
        ahead = self.buffers[place - 1] if place else None
        return ahead, self.buffers[place] if place < len(self.buffers) else None

    def position(self, slot: int) -> float:
        """The position that is entering a slot, or 0 if the video has yet to reach it."""
        position = exact(self.now - slot * self.slot_length)
        return position if position > 0 else 0.0
