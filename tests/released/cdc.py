"""Cooperative dynamic caching: moving slot buffers, which links chain to one origin stream.

The paper's slot vector is kept as numbered lanes: lane i holds position p from time i × slot + p
for one slot. A buffer is four lanes (end, write, read, begin) and is read in the middle. A link is
the lanes between a buffer and the one ahead. Lanes are reserved at the video's peak rate.

A buffer gets positions from `supplied` on from the buffer ahead, those in the prefix from there,
and the rest from the origin: as a stream of its own if it is not chained, and otherwise as a patch.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from dataclasses import dataclass, field
from functools import partial
from math import inf
from operator import attrgetter

from vodbed.catalogue import Video
from vodbed.schemes.base import Scheme
from vodbed.schemes.cdc_space import Space
from vodbed.schemes.parameters import Limits, Parameter
from vodbed.schemes.records import Hold, Settings, Stream, Viewer, exact, whole_slots
from vodbed.schemes.windows import slot_problem

BUFFER_LANES = 4
READ_LANE = 2
_LANE = attrgetter("lane")


@dataclass(eq=False)
class Buffer:
    lane: int  # its first
    source: int  # it reserves the lanes from here: fewer than four if it overlaps, more if linked
    first: float  # the first position to pass through it
    supplied: float = inf  # inf while it is not chained
    lanes: Hold | None = None
    trail: Hold | None = None  # evictable lanes behind it
    feed: Stream | None = None
    unicasts: dict[Viewer, Stream] = field(default_factory=dict)

    @property
    def chained(self) -> bool:
        return self.supplied < inf

    @property
    def end(self) -> int:
        return self.lane + BUFFER_LANES


class CDC(Scheme):
    """Viewers of one slot share a moving buffer; links chain buffers to one origin stream."""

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
        return Limits(streams=1, buffer=0, wait=(READ_LANE + 1) * settings["slot"])

    def setup(self) -> None:
        self.slot = exact(self.settings["slot"])
        self.duration = exact(self.video.duration)
        self.lane_bytes = self.slot * self.video.peak_bitrate / 8
        self.longest_link = (
            0 if self.settings["policy"] == "ls-" else int(self.settings["link_slots"])
        )
        self.buffers: list[Buffer] = []  # from the end of the video to its start
        self.buffer_of: dict[Viewer, Buffer] = {}
        self.units: list[Hold] = []  # of the prefix
        self.space: Space = self.shared.setdefault("space", Space(self.settings))

    def on_request(self, viewer: Viewer) -> None:
        lane = whole_slots(self.now - viewer.start, self.slot) + 1
        ahead, behind = self.neighbours(lane)
        buffer = behind if behind and behind.lane == lane else self.allocate(lane, ahead, behind)
        if buffer is None:
            self.block(viewer)
            return
        offset = (lane + READ_LANE) * self.slot
        buffer.unicasts[viewer] = self.unicast(viewer, viewer.start, self.duration, offset)
        self.buffer_of[viewer] = buffer

    def on_stop(self, viewer: Viewer) -> None:
        buffer = self.buffer_of.pop(viewer)
        self.resize(buffer.unicasts.pop(viewer), viewer.end)
        if buffer.unicasts:
            return
        self.remove(buffer)
        ahead, behind = self.neighbours(buffer.lane)
        if behind is None:
            return
        if behind.chained and buffer.chained and behind.lane - buffer.source <= self.longest_link:
            missed = buffer.supplied if buffer.supplied > self.head(buffer) else 0.0
            self.reserve(behind, buffer.source, max(behind.supplied, missed))
        else:
            self.split(behind)
            if ahead:
                self.link_if_room(behind, ahead)

    # Buffers and links

    def allocate(self, lane: int, ahead: Buffer | None, behind: Buffer | None) -> Buffer | None:
        buffer = Buffer(lane, lane, max(exact(self.now - lane * self.slot), 0.0))
        if behind and behind.chained:  # inside a chain, whose lanes are reserved already
            source, supplied = behind.source, behind.supplied
            self.reserve(behind, buffer.end, supplied)
            self.reserve(buffer, source, supplied)
        elif not self.admit(buffer, ahead, behind):
            return None
        insort(self.buffers, buffer, key=_LANE)
        self.at(buffer.end * self.slot + self.duration, partial(self.remove, buffer))
        self.extend_prefix_later(buffer)
        if behind is None or not behind.chained:
            self.keep_trail(buffer)
        return buffer

    def admit(self, buffer: Buffer, ahead: Buffer | None, behind: Buffer | None) -> bool:
        """Find room for a buffer with its link, or failing that for the buffer alone."""
        overlapped = behind if behind and behind.lane <= buffer.end else None
        end = overlapped.lane if overlapped else buffer.end
        if ahead and not self.room_to_chain(buffer, ahead, end):
            if buffer.lane <= ahead.end:
                return False
            ahead = None
        if not ahead and not self.space.make_room(self, (end - buffer.lane) * self.lane_bytes):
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
        gap = buffer.lane - ahead.end
        size = (end - ahead.end) * self.lane_bytes
        if self.prefix_fills_gap(buffer, ahead):
            size -= self.video.bytes_before(self.prefix_end)
        return gap <= self.longest_link and self.space.make_room(
            self, size, ahead, for_link=gap > 0
        )

    def link_if_room(self, buffer: Buffer, ahead: Buffer) -> None:
        gap = buffer.lane - ahead.end
        if gap <= self.longest_link and self.space.evict(self, gap * self.lane_bytes, ahead):
            self.chain(buffer, ahead)

    def chain(self, buffer: Buffer, ahead: Buffer) -> None:
        """Reserve the gap to the buffer ahead. What is not cached in it will be patched."""
        cached = BUFFER_LANES * self.slot + (ahead.trail.length if ahead.trail else 0)
        supplied = max(ahead.first, self.head(ahead) - cached)
        self.drop_trail(ahead)
        if self.prefix_fills_gap(buffer, ahead):
            supplied = 0.0
            while self.units:
                self.release(self.units.pop())
        self.reserve(buffer, ahead.end, supplied)

    def prefix_fills_gap(self, buffer: Buffer, ahead: Buffer) -> bool:
        """Under ls+, the prefix behind the newest buffer then becomes the link to a new one."""
        from_the_start = ahead.first == 0 and self.head(buffer) == 0
        fills = 0 < len(self.units) == buffer.lane - ahead.end
        return self.space.releases and from_the_start and fills

    def split(self, buffer: Buffer) -> None:
        """Give the buffer its own four lanes and its own origin stream."""
        self.reserve(buffer, buffer.lane, inf)

    def reserve(self, buffer: Buffer, source: int, supplied: float) -> None:
        if buffer.lanes is None or source != buffer.source:
            if buffer.lanes:
                self.release(buffer.lanes)
            length = (buffer.end - source) * self.slot
            buffer.lanes = self.hold_sliding(0, self.duration, source * self.slot, length)
        buffer.source, buffer.supplied = source, exact(supplied)
        self.space.note_link(self, buffer)
        self.feed(buffer)

    def feed(self, buffer: Buffer) -> None:
        """Have the origin send what neither the prefix nor the buffer ahead will supply."""
        head, stream = self.head(buffer), buffer.feed
        start, end = max(head, self.prefix_end), min(buffer.supplied, self.duration)
        if stream and stream.end > head:
            if max(stream.start, head) == start < end:
                self.resize(stream, end)
                return
            self.resize(stream, head)
        buffer.feed = self.fetch(start, end, buffer.lane * self.slot) if start < end else None

    def remove(self, buffer: Buffer) -> None:
        if buffer.lanes:
            self.buffers.pop(bisect_left(self.buffers, buffer.lane, key=_LANE))
            self.release(buffer.lanes)
            self.drop_trail(buffer)
            buffer.lanes = None
            self.space.note_link(self, buffer)
            if buffer.feed and buffer.feed.end > self.head(buffer):
                self.resize(buffer.feed, self.head(buffer))
            for viewer in buffer.unicasts:
                del self.buffer_of[viewer]

    def neighbours(self, lane: int) -> tuple[Buffer | None, Buffer | None]:
        place = bisect_left(self.buffers, lane, key=_LANE)
        ahead = self.buffers[place - 1] if place else None
        return ahead, self.buffers[place] if place < len(self.buffers) else None

    def head(self, buffer: Buffer) -> float:
        """The position that is entering the buffer."""
        return max(exact(self.now - buffer.lane * self.slot), 0.0)

    # What is kept behind a buffer

    def keep_trail(self, buffer: Buffer) -> None:
        lanes = int(min(self.longest_link, self.room / self.lane_bytes))
        if lanes > 0:
            offset = buffer.end * self.slot
            buffer.trail = self.hold_sliding(buffer.first, self.duration, offset, lanes * self.slot)
            self.space.trails[buffer] = self

    def drop_trail(self, buffer: Buffer) -> None:
        if buffer.trail:
            self.release(buffer.trail)
            buffer.trail = None
            del self.space.trails[buffer]

    @property
    def prefix_end(self) -> float:
        return self.units[-1].end if self.units else 0.0

    def extend_prefix_later(self, buffer: Buffer) -> None:
        """Come back when the prefix's next unit is about to leave the buffer."""
        start = self.prefix_end
        if (
            len(self.units) < self.settings["prefix_slots"]
            and buffer.first <= start < self.duration
        ):
            self.at(buffer.end * self.slot + start, partial(self.extend_prefix, buffer, start))

    def extend_prefix(self, buffer: Buffer, start: float) -> None:
        if buffer.lanes is None or self.prefix_end < start:
            return
        if self.prefix_end == start:
            end = min(start + self.slot, self.duration)
            if self.space.releases and buffer is not self.buffers[-1]:
                return
            if not self.space.evict(self, self.video.bytes_between(start, end)):
                return
            self.units.append(self.hold(start, end))
            self.space.prefixes[self] = None
        self.extend_prefix_later(buffer)

    def shorten_prefix(self) -> None:
        unit = self.units.pop()
        self.release(unit)
        for buffer in reversed(self.buffers):
            if self.head(buffer) >= unit.end:
                break
            self.feed(buffer)
