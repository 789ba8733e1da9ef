"""Xu's batch patching: Verscheure's first scenario, with a slot of V + U.

V is the prefix that every video gets (`min_prefix`), and U the segment that the allocator adds by
popularity (`slot: auto`).
"""

from vodbed.schemes.parameters import MIN_PREFIX, PREFIX_SLOT, WINDOW
from vodbed.schemes.prefix_batch import PrefixBatch


class SegmentedBatch(PrefixBatch):
    """As prefix-batch, with a slot made of a fixed prefix and a segment sized by popularity."""

    name = "segmented-batch"
    source = "Xu et al., section 2.5"
    parameters = (PREFIX_SLOT, MIN_PREFIX, WINDOW)
