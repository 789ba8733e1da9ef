"""MMerge."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import MIN_PREFIX, PREFIX


class MMerge(Scheme):
    """Each stream merges into the closest older one."""

    name = "mmerge"
    source = "Xu et al., section 2.4"
    parameters = (PREFIX, MIN_PREFIX)
