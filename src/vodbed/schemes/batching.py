"""Batching: the baseline in which viewers wait for the end of their slot and share one stream."""

from vodbed.catalogue import Video
from vodbed.schemes.parameters import SLOT, Limits
from vodbed.schemes.records import Settings
from vodbed.schemes.windows import Batched, Window


class Batching(Batched):
    """Each slot with requests gets one multicast of the whole video, when the slot closes."""

    name = "batching"
    source = "baseline"
    parameters = (SLOT,)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=settings["slot"])

    def on_batch(self, window: Window) -> None:
        self.tune_batch(window, self.pass_through(0, self.video.duration))
