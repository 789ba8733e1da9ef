"""What a CDC proxy has in its cache, and what it must therefore fetch.

A unit is one slot's length of a video. A unit that leaves a buffer is kept while there is room, and
no buffer fetches a unit that is kept. A buffer that lies wholly over kept units uses no memory of
its own. When it runs past them, kept units are evicted to give it its slots.

After every event, `Memory.update` makes these true again:

- Whatever lies in a buffer's slots is covered by the buffer's sliding hold or by kept units.
- A buffer whose next position is neither kept nor coming from the buffer ahead is fetching it.

The first is always possible, since `Space` reserves no more slots and prefixes than the cache has
room for, and every other unit can be evicted.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache, partial
from itertools import pairwise, starmap
from math import inf
from operator import attrgetter
from typing import TYPE_CHECKING

from vodbed.schemes import Hold, Video, exact, whole_slots

if TYPE_CHECKING:
    from vodbed.schemes.cdc import CDC, Buffer

_LAST_REQUEST = attrgetter("last_request")


class Priority(IntEnum):
    """Of a kept unit. The lowest is evicted first, and also makes way for a higher one."""

    AFTER_A_GAP = 0  # some earlier unit of its video is absent
    FROM_THE_START = 1
    PREFIX = 2  # the same, and within `prefix_slots`
    RESERVED = 3  # never evicted


@lru_cache(maxsize=1024)
def _units(video: Video, slot_length: float) -> tuple[Sequence[float], Sequence[float]]:
    """Where each unit starts, with the video's end after them; and the bytes of each."""
    duration = exact(video.duration)
    count = -whole_slots(-duration, slot_length)  # the last may be short
    starts = array("d", (min(exact(unit * slot_length), duration) for unit in range(count + 1)))
    return starts, array("d", starmap(video.bytes_between, pairwise(starts)))


class Memory:
    """The cache of one proxy, which all its videos share."""

    def __init__(self) -> None:
        # Dictionaries rather than sets, so that ties break the same way in every process.
        self.outdated: dict[Buffer, Store] = {}  # whose hold or stream may have to change
        self.released: list[tuple[Store, int]] = []  # units in slots that were just given up
        self.by_last_unit: list[dict[Store, None]] = [{} for _ in Priority]

    def update(self) -> None:
        if self.outdated:
            self._update_buffers()
        if self.released:
            released, self.released = self.released, []
            for store, unit in released:
                store.keep(unit)
            self._update_buffers()

    def _update_buffers(self) -> None:
        updated: dict[Buffer, Store] = {}
        while self.outdated:  # an eviction for one buffer can uncover another
            buffer, store = self.outdated.popitem()
            store.hold_slots(buffer)
            updated[buffer] = store
        for buffer, store in reversed(updated.items()):
            store.feed(buffer)

    def evict(self, asker: CDC, size: float, below: Priority) -> bool:
        """Make room from the far end of the video that was asked for longest ago."""
        while size > asker.room:
            stores = next(filter(None, self.by_last_unit[:below]), None)
            if stores is None:
                return False
            min(stores, key=_LAST_REQUEST).evict_last_unit()
        return True


class Store:
    """One video's part of the cache."""

    def __init__(self, scheme: CDC, memory: Memory) -> None:
        self.scheme, self.memory = scheme, memory
        self.slot_length, self.duration = scheme.slot_length, scheme.duration
        self.starts, self.sizes = _units(scheme.video, self.slot_length)
        self.count = len(self.sizes)  # of units
        self.kept = bytearray(self.count + 1)  # 1 for each kept unit, and a final 0
        self.holds: dict[int, Hold] = {}
        self.longest_prefix = min(int(scheme.settings["prefix_slots"]), self.count)
        self.prefix_units = 0  # that are reserved
        self.last_request = -inf
        self._last_priority = Priority.RESERVED
        self._ticking = False

    def run_at(self, position: float) -> tuple[bool, float]:
        """Whether the unit at a position is kept, and where that next changes."""
        unit = whole_slots(position, self.slot_length)
        change = self.kept.find(1 - self.kept[unit], unit)
        return bool(self.kept[unit]), self.duration if change < 0 else self.starts[change]

    def kept_back_to(self, position: float) -> float:
        """The earliest position from which everything is kept up to this one."""
        units = min(-whole_slots(-position, self.slot_length), self.count)
        return min(self.starts[self.kept.rfind(0, 0, units) + 1], position)

    # What a buffer needs

    def mark_outdated(self, buffer: Buffer) -> None:
        self.memory.outdated[buffer] = self

    def hold_slots(self, buffer: Buffer) -> None:
        """Give the buffer a sliding hold, unless all that lies in its slots is kept."""
        scheme = self.scheme
        if buffer.removed:
            return
        back, front = scheme.position(buffer.end), scheme.position(buffer.source)
        kept, change = self.run_at(back) if back < self.duration else (True, self.duration)
        if kept and (front < change or change == self.duration):
            self.release_slots(buffer)
            self._update_at(buffer, buffer.source, change)
            return
        if buffer.hold is None:
            length = (buffer.end - buffer.source) * self.slot_length
            size = scheme.sliding_size(0, self.duration, length)
            self.memory.evict(scheme, size, Priority.RESERVED)
            buffer.hold = scheme.hold_sliding(
                0, self.duration, buffer.source * self.slot_length, length
            )
        self._update_at(buffer, buffer.end, change)

    def release_slots(self, buffer: Buffer) -> None:
        if buffer.hold:
            self.scheme.release(buffer.hold)
            buffer.hold = None

    def feed(self, buffer: Buffer) -> None:
        """Have the origin send what is neither kept nor coming from the buffer ahead."""
        scheme, stream = self.scheme, buffer.feed
        head = end = scheme.position(buffer.slot)
        last = 0.0 if buffer.removed else min(buffer.supplied, self.duration)
        if head < last:
            kept, change = self.run_at(head)
            if change < last:
                self._update_at(buffer, buffer.slot, change)
            if not kept:
                end = min(change, last)
        if stream and stream.end > head:
            scheme.resize(stream, end)
        elif end > head:
            buffer.feed = scheme.fetch(head, end, buffer.slot * self.slot_length)

    def _update_at(self, buffer: Buffer, slot: int, position: float) -> None:
        """Update the buffer when that position enters that slot."""
        time = exact(slot * self.slot_length + position)
        if position < self.duration and time < buffer.next_update:
            buffer.next_update = time
            self.scheme.at(time, partial(self._on_timer, buffer))

    def _on_timer(self, buffer: Buffer) -> None:
        if buffer.next_update == self.scheme.now:
            buffer.next_update = inf
            self.mark_outdated(buffer)
            self.memory.update()

    # Keeping and evicting units

    def keep_contents(self, buffer: Buffer) -> None:
        """The buffer has been removed, or is losing its link: try to keep the units that go."""
        position = self.scheme.position
        head, front = position(buffer.slot), position(buffer.source)
        unit_at_head = self.starts[min(whole_slots(head, self.slot_length), self.count)]
        back = max(position(buffer.end) if buffer.removed else unit_at_head, buffer.first)
        if buffer.supplied <= head:
            ranges = [(back, max(head, front))]
        else:  # a patch has yet to bring what lies between
            ranges = [(back, head), (buffer.supplied, front)]
        for start, end in ranges:
            if start < end:
                stop = self.count if end >= self.duration else whole_slots(end, self.slot_length)
                units = range(-whole_slots(-start, self.slot_length), stop)
                self.memory.released += [(self, unit) for unit in units]

    def keep_passing_units(self) -> None:
        """From now on, at each slot's end, try to keep the units that are leaving buffers."""
        if not self._ticking:
            self._ticking = True
            tick = whole_slots(self.scheme.now, self.slot_length) + 1
            self.scheme.at(tick * self.slot_length, partial(self._tick, tick))

    def _tick(self, tick: int) -> None:
        scheme = self.scheme
        first_absent = self.kept.find(0)
        has_room = first_absent < self.count and scheme.room >= self.sizes[first_absent]
        followed = False  # by a linked buffer, which takes over what leaves this one
        last = self.count - 1 if has_room else min(first_absent, self.count - 1)
        for buffer in reversed(scheme.buffers):
            unit = tick - buffer.end
            if unit > last:
                break
            if unit >= first_absent:
                wanted = unit == first_absent or not followed
                if wanted and buffer.first <= self.starts[unit]:
                    self.keep(unit)
            followed = buffer.supplied < inf
        self.grow_prefix()
        self.memory.update()
        self._ticking = False
        incomplete = len(self.holds) < self.count or self.prefix_units < self.longest_prefix
        if scheme.buffers and incomplete:
            self.keep_passing_units()

    def keep(self, unit: int) -> None:
        """Keep a unit that is in the cache now, if there is room or a lesser unit to evict."""
        if self.kept[unit]:
            return
        priority = Priority.RESERVED if self._can_reserve(unit) else self._priority(unit)
        if self.memory.evict(self.scheme, self.sizes[unit], priority):
            self.holds[unit] = self.scheme.hold(self.starts[unit], self.starts[unit + 1])
            self.kept[unit] = 1
            self._changed(unit)
            self.grow_prefix()

    def evict_last_unit(self) -> None:
        unit = self.kept.rfind(1)
        self.scheme.release(self.holds.pop(unit))
        self.kept[unit] = 0
        self._changed(unit)

    def _changed(self, unit: int) -> None:
        self._index_by_last_unit()
        passed = whole_slots(self.scheme.now, self.slot_length) - unit
        for buffer in reversed(self.scheme.buffers):
            if buffer.end < passed:
                break
            self.mark_outdated(buffer)
        self.keep_passing_units()

    def _priority(self, unit: int) -> Priority:
        if unit < self.prefix_units:
            return Priority.RESERVED
        if unit > self.kept.find(0):
            return Priority.AFTER_A_GAP
        return Priority.PREFIX if unit < self.longest_prefix else Priority.FROM_THE_START

    def _index_by_last_unit(self) -> None:
        self.memory.by_last_unit[self._last_priority].pop(self, None)
        self._last_priority = self._priority(self.kept.rfind(1))
        self.memory.by_last_unit[self._last_priority][self] = None

    # The reserved prefix

    @property
    def prefix_end(self) -> float:
        return self.starts[self.prefix_units]

    def grow_prefix(self) -> None:
        while self.kept[self.prefix_units] and self._can_reserve(self.prefix_units):
            self.reserve_prefix(self.prefix_units + 1)

    def reserve_prefix(self, units: int) -> None:
        """Units that lose their reservation stay until they are evicted."""
        scheme = self.scheme
        growth = scheme.video.bytes_between(self.prefix_end, self.starts[units])
        scheme.space.reserve(scheme, growth)
        self.prefix_units = units
        self._index_by_last_unit()

    def _can_reserve(self, unit: int) -> bool:
        """Under ls+ only behind the newest buffer, since that buffer's link has the rest."""
        scheme = self.scheme
        if not unit == self.prefix_units < self.longest_prefix:
            return False
        newest = scheme.buffers[-1] if scheme.space.releases and scheme.buffers else None
        if newest and scheme.now < exact((newest.end + unit) * self.slot_length):
            return False
        return self.sizes[unit] <= scheme.space.room(scheme)
