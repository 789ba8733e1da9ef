"""MPatch: patching with multicast on the LAN and unicast from the origin."""

from vodbed.schemes import (
    MIN_PREFIX,
    PREFIX,
    THRESHOLD,
    Limits,
    Scheme,
    Settings,
    Stream,
    Video,
    Viewer,
    exact,
)


class MPatch(Scheme):
    """A late viewer joins its proxy's running multicast, and is sent the start separately."""

    name = "mpatch"
    source = "Xu et al., section 2.3"
    parameters = (PREFIX, MIN_PREFIX, THRESHOLD)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["threshold"], wait=0)

    def setup(self) -> None:
        self.cycle: Stream | None = None

    def on_request(self, viewer: Viewer) -> None:
        if self.cycle is None or exact(self.now - self.cycle.offset) > self.settings["threshold"]:
            self.cycle = self.multicast(0, self.video.duration)
            self.fetch(self.prefix, self.video.duration, self.now)
        self.tune(viewer, self.cycle)
        self.relay(viewer, exact(self.now - self.cycle.offset))
