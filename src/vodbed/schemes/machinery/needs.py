"""Stops one video's streams at one proxy once nobody needs the rest of them.

- A LAN stream is needed while a viewer is tuned to it.
- A stream from the origin is needed while a needed LAN stream has yet to take something from it,
  or while it is filling the cache: a fixed hold, or a sliding one that a new viewer could read.

The scheme is not told, and still sees each stream's planned end. What must stay true:

- Nothing changes among streams that no viewer has deserted.
- If the scheme counts on a stream that has stopped, a new stream brings what is missing.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from vodbed.domain.ranges import SLACK, within, without
from vodbed.domain.records import Hold, Join, Record, Release, Route, Stream, Tuning, Viewer, exact
from vodbed.domain.video import Video
from vodbed.schemes.machinery.sources import Passage, Sources, Step, Streams

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import ProxyDriver


class Needs:
    def __init__(self, driver: ProxyDriver, video: Video) -> None:
        self.fixed: dict[Hold, None] = {}
        self.dropped: set[Hold] = set()  # sliding holds that were released for want of a stream
        self._driver = driver
        self._video = video
        self._event = 0
        self._streams = Streams()
        self._own: dict[Stream, Passage] = {}
        self._listening: dict[Viewer, list[tuple[Passage, object]]] = {}
        # For each of the origin's multicasts: viewers who were given it, and those still watching.
        self._given: dict[Stream, list[int]] = {}
        self._stopped: list[Passage] = []  # from the origin
        self._filling: dict[float, None] = {}  # offsets of streams that only fixed holds need
        self._timers: set[tuple[float, float]] = set()
        self._sweep_at = video.duration
        # What the next `review` must look at.
        self._tunings: list[Tuning] = []
        self._holds: list[Hold] = []
        self._quieter: list[Passage] = []
        self._offsets: dict[float, None] = {}

    # What happens

    def arrive(self, viewer: Viewer) -> None:
        for stream in viewer.origin_streams:
            if not stream.always_on:
                counts = self._given.setdefault(stream, [0, 0])
                counts[:] = counts[0] + 1, counts[1] + 1
            if stream.route is Route.BROADCAST and not self._receives(stream):
                self._add_arrival(stream, self._position(stream, stream.start))
        self._event += 1

    def leave(self, viewer: Viewer) -> None:
        for passage, listener in self._listening.pop(viewer, ()):
            passage.listeners.discard(listener)
            self._desert(passage)
        for stream in viewer.origin_streams:
            self._streams.step(stream.offset).deserted = True
            self._offsets[stream.offset] = None
            if stream in self._given:
                self._given[stream][1] -= 1
                self._release(stream)

    def wait(self, viewer: Viewer, streams: Iterable[Stream]) -> None:
        """The viewer needs those streams until `end_wait`, though it is not yet tuned to them."""
        for passage in filter(None, map(self._own.get, streams)):
            self._listen(viewer, passage, viewer)

    def end_wait(self, viewer: Viewer) -> None:
        for passage, _ in self._listening.get(viewer, ()):
            if viewer in passage.listeners:
                passage.listeners.remove(viewer)
                self._quieter.append(passage)

    def note_created(self, record: Record) -> None:
        if isinstance(record, Tuning):
            self._tunings.append(record)
        elif isinstance(record, Stream):
            self._add(record)
        elif isinstance(record, Hold):
            self.note_changed(record)
        elif isinstance(record, Join):
            stream = record.stream
            # With no viewer of it here, the origin may have stopped it.
            unsure = not stream.always_on and stream not in self._given
            passage = self._add_arrival(stream, record.start)
            passage.join = record
            if unsure:
                self._streams.step(stream.offset).deserted = True
                self._stop(passage)

    def note_changed(self, record: Record) -> None:
        if isinstance(record, Tuning):
            if passage := self._own.get(record.stream):
                passage.listeners.discard(record)
                self._quieter.append(passage)
        elif isinstance(record, Stream) and (passage := self._own.get(record)):
            while passage.successor:
                passage = passage.successor
                self._driver.resize(passage.stream, record.end)
            self._quieter.append(passage)
        elif isinstance(record, Hold):
            self._note_hold(record)

    def undo_event(self, viewer: Viewer, created: list[Record]) -> None:
        """Forget those records, which are all that the viewer's request has made."""
        for passage, listener in self._listening.pop(viewer, ()):
            passage.listeners.discard(listener)
        for record in created:
            stream = record.stream if isinstance(record, Join) else record
            if isinstance(stream, Stream):
                step = self._streams.step(stream.offset)
                for passages in step.arriving, step.sent:
                    passages[:] = [each for each in passages if each.event != self._event]
            elif isinstance(record, Hold):
                self._driver.cache.release(record)
                self._streams.sliding.pop(record, None)
        self._tunings.clear()

    # What follows from it

    def review(self, *, replace: bool = True) -> bool:
        """Ends an event. Without `replace`, gives up if it counted on a stream that has stopped."""
        if not replace and any(map(self._misses_stream, self._tunings)):
            return False
        for tuning in self._tunings:
            self._tune(tuning)
        self._tunings.clear()
        for passage in self._quieter:
            stream = passage.stream
            self._offsets[stream.offset] = None
            if passage.deserted and not passage.listeners and stream.route is not Route.FETCH:
                self._stop(passage)
        self._quieter.clear()
        while self._holds:
            self._refill(self._holds.pop())
        while self._offsets:
            offset = next(iter(self._offsets))
            low, high, holds = self._streams.run_at(offset)
            steps = self._streams.between(low, high)
            deserted = any(step.deserted for step in steps)
            if deserted and not self._review_run(offset, steps, holds, replace):
                return False
            self._offsets = {each: None for each in self._offsets if not low <= each <= high}
            self._offsets.pop(offset, None)
        self._event += 1
        if self._driver.now >= self._sweep_at:
            self._sweep()
        return True

    def _review_run(
        self, offset: float, steps: list[Step], holds: list[Hold], replace: bool
    ) -> bool:
        now = self._driver.now
        sources = Sources(self._streams, holds, self.dropped)
        for sent in (each for step in steps for each in step.sent if self._runs(each)):
            stream = sent.stream
            for start, end in within(sources.trace(sent), exact(now - stream.offset), inf):
                if not replace:
                    return False
                fetch = self._open(Route.FETCH, start, end, stream.offset)
                fetch.event, sources.needed_to[fetch] = sent.event, end
        again = inf
        for hold in holds:
            if (closes := self._streams.sliding[hold][1]) > now and hold not in self.dropped:
                sources.fill(hold)
                again = min(again, closes)
        for passage in (each for step in steps for each in step.arriving if self._runs(each)):
            stream, needed_to = passage.stream, sources.needed_to.get(passage, 0.0)
            if passage.listeners or needed_to >= stream.end - SLACK:
                continue
            needed_to = max(needed_to, self._fills_to(passage))
            if needed_to <= self._position(stream, passage.start) + SLACK:
                self._stop(passage)
                self._drop_holds(stream, [hold for hold in holds if hold not in sources.used])
            elif needed_to < stream.end - SLACK:
                again = min(again, exact(stream.offset + needed_to))
        if again < inf and (again, offset) not in self._timers:
            self._timers.add((again, offset))
            self._driver.schedule(again, partial(self._review_again, again, offset))
        return True

    def _review_again(self, time: float, offset: float) -> None:
        self._timers.remove((time, offset))
        self._offsets[offset] = None
        self.review()

    # LAN streams

    def _tune(self, tuning: Tuning) -> None:
        viewer, passage = tuning.viewer, self._own.get(tuning.stream)
        if passage is None or tuning.end < inf:
            return
        if viewer.stopped:
            tuning.end = tuning.start
            self._desert(passage)
            return
        while passage.successor:
            passage = passage.successor
        stream = passage.stream
        if stream.stopped and exact(stream.offset + stream.end) >= self._driver.now:
            passage.successor = self._open(stream.route, tuning.start, stream.end, stream.offset)
            passage = passage.successor
            passage.deserted = True
        tuning.stream = passage.stream
        self._listen(viewer, passage, tuning)

    def _misses_stream(self, tuning: Tuning) -> bool:
        return tuning.stream.stopped and tuning.start < min(tuning.end, tuning.stream.end)

    def _listen(self, viewer: Viewer, passage: Passage, listener: object) -> None:
        passage.listeners.add(listener)
        self._listening.setdefault(viewer, []).append((passage, listener))

    def _desert(self, passage: Passage) -> None:
        passage.deserted = self._streams.step(passage.stream.offset).deserted = True
        self._quieter.append(passage)

    # Holds

    def _note_hold(self, hold: Hold) -> None:
        lasts = hold.until > self._driver.now
        if hold.offset is None:
            self._offsets |= self._filling
            self._filling = {}
            self.fixed[hold] = None
            if not lasts:
                del self.fixed[hold]
            elif self._stopped:
                self._holds.append(hold)
            return
        last = exact(hold.offset + hold.length)
        self._offsets |= dict.fromkeys((hold.offset, last))
        self._streams.sliding[hold] = hold.offset, last
        if not lasts:
            del self._streams.sliding[hold]

    def _fills_to(self, passage: Passage) -> float:
        """The last position that a fixed hold will catch from it."""
        stream, reach = passage.stream, 0.0
        for hold in self.fixed:
            end = min(hold.end, stream.end, hold.until - stream.offset)
            reach = max(reach, end) if hold.start < end else reach
        if reach:
            self._filling[stream.offset] = None
        return reach

    def _refill(self, hold: Hold) -> None:
        """Fetch what a fixed hold was to catch from streams that have stopped."""
        for stopped in self._stopped:
            stream = stopped.stream
            rest = [(self._position(stream, stopped.stopped_at), stream.end)]
            gaps = within(rest, hold.start, min(hold.end, hold.until - stream.offset))
            for step in self._streams.between(hold.since - hold.end, inf) if gaps else ():
                for other in step.arriving:
                    first = max(other.start, hold.since - other.stream.offset)
                    gaps = without(gaps, first, min(other.stream.end, other.stopped_at))
            for start, end in gaps:
                self._open(Route.FETCH, start, end, stream.offset)

    def _drop_holds(self, stopped: Stream, unused: list[Hold]) -> None:
        """Release the chain of sliding holds that the stream was to pass through."""
        reach = stopped.offset
        for hold in unused:  # by offset
            first, last = self._streams.sliding[hold]
            fed = first <= reach + SLACK and stopped.offset < last
            if fed and stopped.start < hold.end <= stopped.end + SLACK:
                reach = max(reach, last)
                self.dropped.add(hold)
                self._driver.cache.release(hold)

    # Streams

    def _open(self, route: Route, start: float, end: float, offset: float) -> Passage:
        return self._add(self._driver.open(route, self._video, min(start, end), end, offset))

    def _add(self, stream: Stream) -> Passage:
        if stream.route is Route.FETCH:
            passage = self._add_arrival(stream, stream.start)
        else:
            cached = self._driver.prefixes.in_time_for(stream.video, stream.offset)
            passage = Passage(stream, stream.start, self._event, cached=cached)
            self._streams.step(stream.offset).sent.append(passage)
            self._offsets[stream.offset] = None
        self._own[stream] = passage
        return passage

    def _add_arrival(self, stream: Stream, start: float) -> Passage:
        passage = Passage(stream, start, self._event)
        self._streams.step(stream.offset).arriving.append(passage)
        self._offsets[stream.offset] = None
        return passage

    def _position(self, stream: Stream, start: float) -> float:
        return max(start, exact(self._driver.now - stream.offset))

    def _runs(self, passage: Passage) -> bool:
        stream = passage.stream
        return passage.stopped_at == inf and self._position(stream, passage.start) < stream.end

    def _receives(self, stream: Stream) -> bool:
        arriving = self._streams.step(stream.offset).arriving
        return any(each.stream is stream and each.stopped_at == inf for each in arriving)

    def _stop(self, passage: Passage) -> None:
        if not self._runs(passage):
            return
        stream = passage.stream
        passage.stopped_at = self._position(stream, passage.start)
        if stream.route not in (Route.UNICAST, Route.MULTICAST):
            self._stopped.append(passage)
        if stream in self._own:
            self._driver.stop(stream)
            return
        if passage.join:
            passage.join.end = passage.stopped_at
            self._driver.changed.append(passage.join)
        self._release(stream)

    def _release(self, stream: Stream) -> None:
        """Tell the origin, if this proxy has no more use for that multicast."""
        given, watching = self._given.get(stream, (0, 0))
        if given and not watching and not self._receives(stream):
            del self._given[stream]
            position = self._position(stream, stream.start)
            self._driver.releases.append(Release(stream.id, position, given))

    def _sweep(self) -> None:
        """Forget what is over. A gap can travel through holds for a while after its stream ends."""
        now, duration = self._driver.now, self._video.duration
        self._sweep_at, oldest = now + duration / 4, now - 2 * duration
        self._streams.forget_before(oldest)
        sliding = self._streams.sliding
        for hold in [hold for hold, (_, last) in sliding.items() if last + hold.end < now]:
            del sliding[hold]
            self.dropped.discard(hold)
        self.fixed = {hold: None for hold in self.fixed if hold.until > now}
        self._own = {key: each for key, each in self._own.items() if key.offset >= oldest}
        self._given = {key: each for key, each in self._given.items() if key.offset >= oldest}
        self._stopped = [s for s in self._stopped if s.stream.offset + s.stream.end > now]
        self._listening = {v: each for v, each in self._listening.items() if v.offset + v.end > now}
