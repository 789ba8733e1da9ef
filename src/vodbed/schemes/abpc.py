"""Adaptive batched patch caching: BPC that copies segments off the regular stream in advance.

A batch at tick k < N makes the proxy keep segment k as it passes, so a run of busy slots needs no
patch from the origin. Viewers play segment 0 from the cache at once; only the batch that opens a
window waits, since nothing is cached yet.
"""

from dataclasses import replace
from functools import partial
from math import sqrt

from vodbed.schemes import GRID, SLOT, WINDOW, Limits, Settings, Video, Viewer, Window, whole_slots
from vodbed.schemes.bpc import BPC


class ABPC(BPC):
    """Late viewers join a running multicast, whose start the proxy caches for them as it passes."""

    name = "abpc"
    source = "Qin et al., section 3"
    parameters = (SLOT, replace(WINDOW, words=("auto", "adaptive")), GRID)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        window = video.duration if settings["window"] == "adaptive" else settings["window"]
        return Limits(streams=3, buffer=window, wait=settings["slot"])

    def setup(self) -> None:
        super().setup()
        self.busy_slots = 0  # within the last video length
        self.shared.setdefault("busy_slots", 0)

    def on_arrival(self, viewer: Viewer, window: Window) -> None:
        if window.tick > 0:
            self.unicast(viewer, 0, window.slot)
            if 0 not in window.held:
                self.fetch(0, window.slot)

    def on_batch(self, window: Window) -> None:
        tick = window.tick
        if tick == 0:
            window.regular = self.pass_through(0, self.video.duration)
        elif tick > 1:
            self.patch(window, range(1, tick))
        self.tune_batch(window, window.regular)
        if tick < window.last:
            self.keep(window, range(tick, tick + 1), window.start)
        if self.settings["window"] == "adaptive":
            self.count_busy(1)
            self.at(self.now + self.video.duration, partial(self.count_busy, -1))

    def count_busy(self, change: int) -> None:
        self.busy_slots += change
        self.shared["busy_slots"] += change

    def window_slots(self) -> int:
        """Qin's section 4: start from OBP's best window, and widen it as more slots are busy."""
        if self.settings["window"] != "adaptive":
            return super().window_slots()
        slots = max(whole_slots(self.video.duration, self.slot), 1)
        shortest, longest = sqrt(2 * slots) - 1, slots - 1
        wanted = round(shortest + (longest - shortest) * min(self.busy_slots / slots, 1))
        # Videos share the cache in proportion to their busy slots, this one included.
        share = self.capacity * (self.busy_slots + 1) / (self.shared["busy_slots"] + 1)
        return max(int(min(wanted, longest, share / self.video.bytes_before(self.slot))), 0)
