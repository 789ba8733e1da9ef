"""UPatch: patching with unicast only.

A leader makes the origin send the suffix, just in time. A viewer within the threshold gets its own
live copy of that suffix, and on a second channel everything before the point at which it tunes in.
"""

from typing import ClassVar

from vodbed.schemes import (
    MIN_PREFIX,
    PREFIX,
    THRESHOLD,
    Limits,
    Parameter,
    Scheme,
    Settings,
    Stream,
    Video,
    Viewer,
    exact,
)


class UPatch(Scheme):
    """A late viewer gets a unicast copy of a running stream, and is sent the start separately."""

    name = "upatch"
    source = "Xu et al., section 2.2"
    parameters: ClassVar[tuple[Parameter, ...]] = (PREFIX, MIN_PREFIX, THRESHOLD)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=2, buffer=settings["threshold"], wait=0)

    def setup(self) -> None:
        self.suffix: Stream | None = None

    def threshold(self, suffix: Stream) -> float:
        return self.settings["threshold"]

    def on_request(self, viewer: Viewer) -> None:
        suffix = self.suffix
        if suffix is None or exact(self.now - suffix.offset) > self.threshold(suffix):
            suffix = self.suffix = self.fetch(self.prefix, self.video.duration, self.now)
        shared_from = max(suffix.start, exact(self.now - suffix.offset))
        self.relay(viewer, shared_from)
        if shared_from < suffix.end:
            self.unicast(viewer, shared_from, suffix.end, suffix.offset)
