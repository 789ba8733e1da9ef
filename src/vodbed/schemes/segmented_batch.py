"""SegmentedBatch."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import MIN_PREFIX, PREFIX_SLOT, WINDOW


class SegmentedBatch(Scheme):
    """Prefix batching whose slot is sized by popularity."""

    name = "segmented-batch"
    source = "Xu et al., section 2.5"
    parameters = (PREFIX_SLOT, MIN_PREFIX, WINDOW)
