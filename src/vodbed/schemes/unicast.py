"""A stream per viewer, the cost that every other scheme tries to beat."""

from typing import ClassVar

from vodbed.catalogue import Video
from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX, Limits, Parameter
from vodbed.schemes.records import Settings, Viewer


class Unicast(Scheme):
    """Each viewer gets its own stream; whatever lies beyond the prefix comes from the origin."""

    name = "unicast"
    source = "baseline"
    parameters: ClassVar[tuple[Parameter, ...]] = (PREFIX,)

    @classmethod
    def limits(cls, settings: Settings, video: Video) -> Limits:
        return Limits(streams=1, buffer=0, wait=0)

    def on_request(self, viewer: Viewer) -> None:
        self.relay(viewer, self.video.duration)
