"""UPatch."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import MIN_PREFIX, PREFIX, THRESHOLD


class UPatch(Scheme):
    """Viewers within the threshold share one suffix and get a patch."""

    name = "upatch"
    source = "Xu et al., section 2.2"
    parameters = (PREFIX, MIN_PREFIX, THRESHOLD)
