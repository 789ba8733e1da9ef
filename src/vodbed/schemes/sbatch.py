"""SBatch."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import MIN_PREFIX, PREFIX


class SBatch(Scheme):
    """Viewers who arrive within the prefix share one suffix."""

    name = "sbatch"
    source = "Xu et al., section 2.1"
    parameters = (PREFIX, MIN_PREFIX)
