"""A stream per viewer, the cost that every other scheme tries to beat."""

from typing import ClassVar

from vodbed.schemes import PREFIX, Limits, Parameter, Scheme, Settings, Video, Viewer


class Unicast(Scheme):
    """Every viewer gets a stream of their own, and the origin sends whatever is not cached."""

    name = "unicast"
    source = "baseline"
    parameters: ClassVar[tuple[Parameter, ...]] = (PREFIX,)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=0)

    def on_request(self, viewer: Viewer) -> None:
        self.relay(viewer, self.video.duration)
