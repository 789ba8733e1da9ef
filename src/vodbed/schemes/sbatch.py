"""SBatch: suffix batching with unicast only.

The suffix reaches the proxy just as the leader finishes the prefix. Every viewer who arrives until
then gets the prefix from the cache and a copy of that suffix. It is UPatch without patches.
"""

from vodbed.schemes import MIN_PREFIX, PREFIX, Limits, Settings, Stream, Video
from vodbed.schemes.upatch import UPatch


class SBatch(UPatch):
    """Viewers play a cached start of the video, and those close in time share one origin stream."""

    name = "sbatch"
    source = "Xu et al., section 2.1"
    parameters = (PREFIX, MIN_PREFIX)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["prefix"], wait=0)

    def threshold(self, suffix: Stream) -> float:
        return suffix.start
