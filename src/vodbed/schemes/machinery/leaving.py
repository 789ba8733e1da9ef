"""Serves viewers who leave, pause and seek, on behalf of a scheme that knows nothing of them.

The scheme sees only viewers who start at the beginning. `Needs` stops what they leave behind. A
viewer who resumes or seeks gets a unicast, from the prefix and then from the origin.

A stopped stream takes no more viewers. If the scheme hands one to a new viewer, that answer is
taken back and a fresh object of the scheme answers instead. A scheme with timers or fixed holds has
more to lose than that stream, so it keeps its object, and `Needs` replaces the stream.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from vodbed.domain.records import Join, Record, Route, Stream, Tuning, Viewer, exact
from vodbed.schemes.machinery.needs import Needs

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import ProxyDriver


class Leaving:
    def __init__(self, driver: ProxyDriver) -> None:
        self._driver = driver
        self._needs: dict[int, Needs] = {}
        self._timed: set[int] = set()  # videos for which the scheme has set a timer
        self._unicasts: dict[Viewer, list[Stream]] = {}

    def needs(self, video: int) -> Needs:
        if video not in self._needs:
            self._needs[video] = Needs(self._driver, self._driver.videos[video])
        return self._needs[video]

    def play(self, viewer: Viewer) -> None:
        driver, needs = self._driver, self.needs(viewer.video)
        needs.arrive(viewer)
        created, changed = len(driver.created), len(driver.changed)
        answer = partial(self._answer, viewer)
        touched = self._record(answer, viewer.video)
        can_forget = (
            viewer.video not in self._timed
            and not needs.fixed
            and len(touched) == 1
            and all(record is viewer for record in driver.changed[changed:])
        )
        if can_forget:
            records = driver.created[created:]
            if needs.review(replace=False):
                return
            needs.undo_event(viewer, records)
            del driver.created[created : created + len(records)]
            driver.changed[changed:] = [r for r in driver.changed[changed:] if r not in records]
            viewer.offset = inf
            driver.forget(viewer.video)
            touched = self._record(answer, viewer.video)
        for each in touched:
            each.review()

    def resume(self, viewer: Viewer) -> None:
        driver, video = self._driver, self._driver.videos[viewer.video]
        unicast = driver.open(Route.UNICAST, video, viewer.start, viewer.end)
        driver.tune(viewer, unicast)
        streams = self._unicasts[viewer] = [unicast]
        uncached = max(viewer.start, driver.prefixes.in_time_for(video.index, unicast.offset))
        if uncached < viewer.end:
            streams.append(driver.open(Route.FETCH, video, uncached, viewer.end, unicast.offset))
        driver.schedule(exact(unicast.offset + viewer.end), partial(self._finish, viewer))

    def stop(self, viewer: Viewer) -> None:
        if viewer in self._unicasts:
            for stream in self._unicasts.pop(viewer):
                self._driver.stop(stream)
            return
        needs = self.needs(viewer.video)
        needs.leave(viewer)
        needs.review()

    def watched(self, callback: Callable[[], None], video: int) -> Callable[[], None]:
        """The scheme's timer, with a review of what it does."""
        self._timed.add(video)

        def call() -> None:
            for needs in self._record(callback, video):
                needs.review()

        return call

    def _answer(self, viewer: Viewer) -> None:
        self._driver.instance(viewer.video).on_request(viewer)

    def _finish(self, viewer: Viewer) -> None:
        self._unicasts.pop(viewer, None)

    def _record(self, event: Callable[[], None], video: int) -> list[Needs]:
        """Run the scheme's code. Through `shared`, it may act for other videos too."""
        driver = self._driver
        created, changed = len(driver.created), len(driver.changed)
        event()
        made, altered = driver.created[created:], driver.changed[changed:]
        videos = {video: None}
        for record in made:
            videos[index := _video_of(record)] = None
            self.needs(index).note_created(record)
        for record in altered:
            videos[index := _video_of(record)] = None
            self.needs(index).note_changed(record)
        if altered:  # for the nodes, a stream that has stopped is over
            driver.changed[changed:] = [
                r for r in altered if not (isinstance(r, Stream) and r.stopped)
            ]
        return [self.needs(index) for index in videos]


def _video_of(record: Record) -> int:
    return record.stream.video if isinstance(record, Tuning | Join) else record.video
