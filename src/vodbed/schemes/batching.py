"""Batching: the baseline in which viewers wait for the end of their slot and share one stream."""

from vodbed.schemes import SLOT, Batched, Limits, Settings, Video, Window


class Batching(Batched):
    """Viewers who ask within one short interval wait until it ends, and share one multicast."""

    name = "batching"
    source = "baseline"
    parameters = (SLOT,)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=settings["slot"])

    def on_batch(self, window: Window) -> None:
        self.tune_batch(window, self.pass_through(0, self.video.duration))
