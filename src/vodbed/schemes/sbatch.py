"""SBatch: suffix batching with unicast only.

The suffix reaches the proxy just as the leader finishes the prefix. Every viewer who arrives until
then gets the prefix from the cache and a copy of that suffix. It is UPatch without patches.
"""

from vodbed.catalogue import Video
from vodbed.schemes.parameters import MIN_PREFIX, PREFIX, Limits
from vodbed.schemes.records import Settings, Stream
from vodbed.schemes.upatch import UPatch


class SBatch(UPatch):
    """Viewers who arrive before a suffix has begun get unicast copies of it."""

    name = "sbatch"
    source = "Xu et al., section 2.1"
    parameters = (PREFIX, MIN_PREFIX)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["prefix"], wait=0)

    def threshold(self, suffix: Stream) -> float:
        return suffix.start
