"""MMPatchBuffered."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX, THRESHOLD


class MMPatchBuffered(Scheme):
    """A late proxy buffers the cycle's multicast and replays it from the start."""

    name = "mmpatch-buffered"
    source = "vodbed"
    parameters = (PREFIX, THRESHOLD)
