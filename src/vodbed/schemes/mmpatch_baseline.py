"""MMPatchBaseline."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX, THRESHOLD


class MMPatchBaseline(Scheme):
    """One cycle spans all proxies, and every proxy receives its multicast."""

    name = "mmpatch-baseline"
    source = "Wang et al., baseline MMPatch"
    parameters = (PREFIX, THRESHOLD)
