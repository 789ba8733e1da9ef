"""Xu's batch patching, as far as the paper states it: prefix-batch with a slot of V + U.

V is the prefix that every video gets (`min_prefix`), and U the part that the allocator adds by
popularity (`slot: auto`). The viewers of one slot share a patch, as in the paper's equation 7.

The last paragraph of section 2.5 also has a cache share patches. That is not implemented: it gives
the saving, a factor of 1 / (1 + λ min(V + U, W)), but not what is cached or for how long.
"""

from vodbed.schemes import MIN_PREFIX, PREFIX_SLOT, WINDOW
from vodbed.schemes.prefix_batch import PrefixBatch


class SegmentedBatch(PrefixBatch):
    """Viewers are served just as in prefix-batch; Xu's caching of patches is not implemented."""

    name = "segmented-batch"
    source = "Xu et al., section 2.5"
    parameters = (PREFIX_SLOT, MIN_PREFIX, WINDOW)
