"""OBP."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import SLOT, WINDOW


class OBP(Scheme):
    """Batches within the window join a regular stream and get a patch."""

    name = "obp"
    source = "Verscheure et al., section II"
    parameters = (SLOT, WINDOW)
