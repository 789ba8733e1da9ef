"""Keeps one proxy's prefixes, and moves them to each new allocation.

A prefix shrinks at once for new viewers, but the part given up stays until the viewers in progress
have played it. A prefix grows once there is room for all of its growth; until then the video keeps
its old settings. The refill runs at playback speed from the old end, so it is ahead of every viewer
who comes later, and they can count on the new length at once.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

from vodbed.domain.records import Hold, ProxySetup, Route, Settings, Stream, exact
from vodbed.domain.video import Video

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import ProxyDriver

_STEPS = 8  # in which the part given up is freed, as the last viewer plays through it


def prefix_in(settings: Settings, video: Video) -> float:
    return min(settings.get("prefix", 0.0), video.duration)


class Prefixes:
    def __init__(self, driver: ProxyDriver, setup: ProxySetup) -> None:
        self.lengths = [0.0] * len(driver.videos)
        self._driver = driver
        self._holds: dict[int, Hold] = {}
        self._refills: dict[int, list[Stream]] = {}
        self._waiting: dict[int, Settings] = {}
        self._growth_is_due = False
        for video, settings in zip(driver.videos, setup.settings, strict=True):
            self._keep(video, prefix_in(settings, video))
        for time, revision in setup.revisions:
            driver.schedule(time, partial(self._revise, revision))

    def in_time_for(self, video: int, offset: float) -> float:
        """How much of the prefix is there in time for a stream with this offset."""
        length = self.lengths[video]
        for refill in self._refills.get(video, ()):
            if refill.offset > offset and refill.offset + refill.end > self._driver.now:
                length = min(length, refill.start)
        return length

    def grow_soon(self) -> None:
        """Grow after the current event, in which a scheme may be trading one hold for another."""
        if not self._growth_is_due:
            self._growth_is_due = True
            self._driver.schedule(self._driver.now, self._grow)

    def _revise(self, revision: tuple[Settings, ...]) -> None:
        self._waiting.clear()
        for video, settings in zip(self._driver.videos, revision, strict=True):
            length = prefix_in(settings, video)
            if exact(length) > self.lengths[video.index]:
                self._waiting[video.index] = settings
                continue
            if exact(length) < self.lengths[video.index]:
                self._shrink(video, length)
            self._driver.adopt(video.index, settings)
        self.grow_soon()

    def _shrink(self, video: Video, length: float) -> None:
        driver = self._driver
        old_length = self.lengths[video.index]
        old_size = self._size(video.index)
        wait = driver.scheme.limits(driver.settings[video.index], video).wait
        last_offset = driver.last_start[video.index] + min(wait, video.duration)
        self._keep(video, length)
        start = max(length, driver.now - last_offset)
        if start < old_length:
            edges = [start + (old_length - start) * step / _STEPS for step in range(_STEPS + 1)]
            for first, end in pairwise(edges):
                size = min(video.bytes_before(end), old_size) - video.bytes_before(first)
                driver.cache.hold(video, first, end, last_offset + end, size)

    def _grow(self) -> None:
        driver = self._driver
        promised = 0.0
        for index, settings in list(self._waiting.items()):
            video = driver.videos[index]
            old_length, length = self.lengths[index], prefix_in(settings, video)
            growth = video.bytes_before(length) - self._size(index)
            if not driver.cache.fits(video, growth):
                promised += growth
                continue
            self._keep(video, length)
            running = [r for r in self._refills.get(index, ()) if r.offset + r.end > driver.now]
            self._refills[index] = [*running, driver.open(Route.REFILL, video, old_length, length)]
            driver.adopt(index, self._waiting.pop(index))
        driver.cache.promised = promised
        self._growth_is_due = False

    def _size(self, video: int) -> float:
        return self._holds[video].size if video in self._holds else 0.0

    def _keep(self, video: Video, length: float) -> None:
        cache = self._driver.cache
        if video.index in self._holds:
            cache.release(self._holds.pop(video.index))
        if length > 0:
            self._holds[video.index] = cache.hold(video, 0, length, inf, video.bytes_before(length))
        self.lengths[video.index] = exact(length)
