"""Accounts for one proxy's cache space.

Each hold sets bytes aside. A proxy stores a position once however many holds cover it, so a video
is charged for the sum of its holds or for its own size, whichever is less.
"""

from __future__ import annotations

from functools import partial
from math import inf
from typing import TYPE_CHECKING

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import Hold, exact
from vodbed.domain.video import Video

if TYPE_CHECKING:
    from vodbed.schemes.machinery.driver import ProxyDriver

_SPARE_BYTES = 0.5  # below the rounding of sizes


class Cache:
    def __init__(self, driver: ProxyDriver, proxy: int, capacity: float) -> None:
        self.capacity = capacity
        self.promised = 0.0  # bytes that prefixes are waiting for
        self._driver = driver
        self._proxy = proxy
        self._free = capacity + _SPARE_BYTES
        self._sizes = [video.size for video in driver.videos]
        self._set_aside = [0.0] * len(driver.videos)
        self._live: set[int] = set()

    def room(self, video: Video) -> float:
        free = self._free - self.promised
        uncharged = self._sizes[video.index] - self._set_aside[video.index]
        return inf if uncharged <= max(free, 0) else max(free, 0)

    def fits(self, video: Video, size: float) -> bool:
        # One byte more than `room` offers, so that sizes which add up to it always fit.
        return self._charge(video.index, size) <= self._free + 1

    def hold(
        self,
        video: Video,
        start: float,
        end: float,
        until: float,
        size: float,
        offset: float | None = None,
        length: float = 0.0,
    ) -> Hold:
        driver = self._driver
        start, end = exact(start), exact(end)
        if not (0 <= start <= end <= exact(video.duration) and length >= 0):
            raise SchemeError(f"[{start}, {end}) of a {video.duration} s video cannot be held")
        if not self.fits(video, size):
            raise SchemeError(
                f"at {driver.now} s proxy {self._proxy + 1} was to keep {size:.0f} bytes, with "
                f"room for {self._free:.0f}: give it a larger cache or keep less"
            )
        self._account(video.index, size)
        hold = Hold(
            next(driver.ids), video.index, start, end, driver.now, inf, size, offset, length
        )
        self._live.add(hold.id)
        self._expire_at(hold, until)
        driver.created.append(hold)
        return hold

    def renew(self, hold: Hold, until: float) -> None:
        if hold.id not in self._live:
            raise SchemeError(f"at {self._driver.now} s a hold was renewed after it had ended")
        self._expire_at(hold, until)
        self._driver.changed.append(hold)

    def release(self, hold: Hold) -> None:
        if hold.id in self._live:
            self._live.remove(hold.id)
            self._account(hold.video, -hold.size)
            hold.until = self._driver.now
            self._driver.changed.append(hold)
            if self.promised:
                self._driver.prefixes.grow_soon()

    def _expire_at(self, hold: Hold, until: float) -> None:
        hold.until = max(exact(until), self._driver.now)
        if until != inf:
            self._driver.schedule(hold.until, partial(self._expire, hold))

    def _expire(self, hold: Hold) -> None:
        if hold.until <= self._driver.now:
            self.release(hold)

    def _charge(self, video: int, size: float) -> float:
        before, whole = self._set_aside[video], self._sizes[video]
        return min(before + size, whole) - min(before, whole)

    def _account(self, video: int, size: float) -> None:
        self._free -= self._charge(video, size)
        self._set_aside[video] += size
