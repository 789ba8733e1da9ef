"""Dynamic MMPatch: patching across proxies, which join the origin's multicast when they need it.

One cycle spans all proxies. Its leader's request makes the origin multicast what the leader's proxy
does not cache. A proxy's first request of the cycle, at age x, makes it join that multicast and
pass [x, L) on to its LAN. Every viewer at age t listens to that and gets [0, t) by unicast.
"""

from vodbed.catalogue import Video
from vodbed.schemes.base import OriginHalf, Scheme
from vodbed.schemes.parameters import PREFIX, THRESHOLD, Limits
from vodbed.schemes.records import Settings, Stream, Viewer, exact


class Cycles(OriginHalf):
    """A request starts a cycle unless the last is within the asking proxy's threshold."""

    to_all = False
    cycle: Stream | None = None

    def on_request(self, settings: Settings) -> Stream:
        if self.cycle is None or exact(self.now - self.cycle.offset) > settings["threshold"]:
            self.cycle = self.multicast(settings["prefix"], self.video.duration, to_all=self.to_all)
        return self.cycle


class MMPatchDynamic(Scheme):
    """One cycle spans all proxies; each joins the origin's multicast at its first request."""

    name = "mmpatch-dynamic"
    source = "Wang et al., section IV"
    parameters = (PREFIX, THRESHOLD)
    origin_half = Cycles

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["threshold"], wait=0)

    def setup(self) -> None:
        self.cycle_id: int | None = None

    def on_request(self, viewer: Viewer) -> None:
        cycle = viewer.origin_stream
        assert cycle is not None
        if cycle.id != self.cycle_id:
            self.cycle_id = cycle.id
            self.local = self.pass_on(cycle)
        self.tune(viewer, self.local)
        self.relay(viewer, exact(self.now - self.local.offset))

    def pass_on(self, cycle: Stream) -> Stream:
        """Multicast the rest of the cycle on the LAN, in step with the origin."""
        age = exact(self.now - cycle.offset)
        uncached = max(age, self.prefix_for(cycle.offset))
        if uncached < cycle.start:  # the leader's proxy caches more than this one
            self.fetch(uncached, cycle.start, cycle.offset)
        self.join(cycle, uncached)
        return self.multicast(age, self.video.duration, cycle.offset)
