"""Buffered MMPatch: a proxy that comes late to a cycle replays it from the beginning.

At its first request, at age x, the proxy multicasts the whole video on its LAN. It fetches once
what it has missed, and delays the origin's multicast by x in its cache. A later viewer at age t
then needs a patch of t − x, not t. Without room for the delay the proxy acts as in dynamic MMPatch.
"""

from vodbed.schemes import Stream, exact
from vodbed.schemes.mmpatch_dynamic import MMPatchDynamic


class MMPatchBuffered(MMPatchDynamic):
    """The origin multicasts, and a proxy that joins late replays the stream from its cache."""

    name = "mmpatch-buffered"
    source = "vodbed, after Wang et al."

    def pass_on(self, cycle: Stream) -> Stream:
        delay = exact(self.now - cycle.offset)
        joined = max(delay, self.prefix, cycle.start)
        if delay > 0 and joined < cycle.end:
            if self.sliding_size(joined, cycle.end, delay) > self.room:
                return super().pass_on(cycle)
            self.hold_sliding(joined, cycle.end, cycle.offset, delay)
        if self.prefix < joined:
            self.fetch(self.prefix, joined, self.now)
        self.join(cycle, joined)
        return self.multicast(0, self.video.duration)
