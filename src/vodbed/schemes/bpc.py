"""BPC."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import GRID, SLOT, WINDOW


class BPC(Scheme):
    """Batch patching that fetches each patch segment once a window."""

    name = "bpc"
    source = "Qin et al., section 2"
    parameters = (SLOT, WINDOW, GRID)
