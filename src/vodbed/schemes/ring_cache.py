"""RingCache."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX_SLOT, WINDOW


class RingCache(Scheme):
    """Batch patching through a ring buffer."""

    name = "ring-cache"
    source = "Verscheure et al., scenario 3"
    parameters = (PREFIX_SLOT, WINDOW)
