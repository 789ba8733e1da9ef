"""MMPatchDynamic."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX, THRESHOLD


class MMPatchDynamic(Scheme):
    """A proxy joins the cycle's multicast at its first request."""

    name = "mmpatch-dynamic"
    source = "Wang et al., dynamic MMPatch"
    parameters = (PREFIX, THRESHOLD)
