"""What the batch-patching schemes have in common: slots, batches and windows.

Time is cut into slots of length b, and a slot's requests form a batch, handled when it closes.
A batch with no open window opens one, at tick 0. Batches at ticks k ≤ N join it. Segment s is
the video from s × b to (s + 1) × b.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from vodbed.domain.records import Hold, Settings, Stream, Viewer, exact, whole_slots
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import Scheme

_MAX_SLOTS = 100_000  # in a video


@dataclass(eq=False)
class Window:
    slot: float
    start: float  # the time of tick 0
    last: int  # N
    tick: int = 0  # at which the current batch closes
    previous: int = -1  # the tick of the batch before it
    batch: list[Viewer] = field(default_factory=list)
    regular: Stream = field(init=False)  # on the LAN, from tick 0
    held: dict[int, Hold] = field(default_factory=dict)  # by segment
    streams: list[Stream] = field(default_factory=list)  # from tick 0 to the end of the video

    def time(self, tick: int) -> float:
        return self.start + tick * self.slot

    def tick_after(self, time: float) -> int:
        return whole_slots(time - self.start, self.slot) + 1

    def missing(self, segments: range) -> Iterator[range]:
        """The runs of those segments that are not held."""
        for is_held, group in groupby(segments, self.held.__contains__):
            if not is_held:
                run = list(group)
                yield range(run[0], run[-1] + 1)

    def span(self, segments: range) -> tuple[float, float]:
        return segments.start * self.slot, segments.stop * self.slot


def slot_problem(slot: float | str, video: Video) -> str | None:
    shortest = max(video.duration / _MAX_SLOTS, 0.001)
    if not isinstance(slot, str) and 0 < slot < shortest:
        return f"a slot of {slot:g} s is too fine: make it at least {shortest:g} s"
    return None


class Batched(Scheme):
    """Gathers batches and numbers them within their window."""

    @classmethod
    def check(cls, settings: Settings, video: Video) -> str | None:
        return super().check(settings, video) or slot_problem(settings["slot"], video)

    def setup(self) -> None:
        self.window: Window | None = None

    @property
    def slot(self) -> float:
        return exact(self.settings["slot"])

    def window_slots(self) -> int:
        """N, for a window that opens now."""
        longest = self.video.duration - self.slot
        return max(whole_slots(min(self.settings.get("window", 0.0), longest), self.slot), 0)

    def on_request(self, viewer: Viewer) -> None:
        window, slot = self.window, self.slot
        leaving = self._driver.leaving
        if window and leaving and any(stream.stopped for stream in window.streams):
            window = None
        if window is None or window.slot != slot or window.tick_after(self.now) > window.last:
            restarts = self.settings.get("grid") == "restarted"
            slot_start = self.now if restarts else whole_slots(self.now, slot) * slot
            window = self.window = Window(slot, exact(slot_start + slot), self.window_slots())
        if not window.batch:
            window.tick = window.tick_after(self.now)
            self.at(window.time(window.tick), partial(self._close, window))
        window.batch.append(viewer)
        if leaving:
            leaving.needs(viewer.video).wait(viewer, window.streams)
        self.on_arrival(viewer, window)

    def _close(self, window: Window) -> None:
        driver = self._driver
        if driver.leaving:
            window.batch = [viewer for viewer in window.batch if not viewer.stopped]
            for viewer in window.batch:
                driver.leaving.needs(viewer.video).end_wait(viewer)
        if not window.batch:
            window.last = window.last if window.tick else -1  # it never opened
            return
        before = len(driver.created)
        self.on_batch(window)
        if driver.leaving and window.tick == 0:
            streams = (each for each in driver.created[before:] if isinstance(each, Stream))
            window.streams = [each for each in streams if each.end == exact(self.video.duration)]
        window.previous, window.batch = window.tick, []

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        """The viewer has entered the batch that will close at `window.tick`."""

    def on_batch(self, window: Window) -> None:
        """The slot of `window.batch` has closed."""
        raise NotImplementedError

    def pass_through(self, start: float, end: float) -> Stream:
        """Fetch a range from now on, and multicast it as it arrives."""
        self.fetch(start, end)
        return self.multicast(start, end)

    def tune_batch(self, window: Window, stream: Stream) -> None:
        for viewer in window.batch:
            self.tune(viewer, stream)
