"""ABPC."""

from dataclasses import replace

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import (
    GRID,
    SLOT,
    WINDOW,
)


class ABPC(Scheme):
    """Batch patching that copies segments off the regular stream."""

    name = "abpc"
    source = "Qin et al., section 3"
    parameters = (SLOT, replace(WINDOW, words=("auto", "adaptive")), GRID)
