"""PrefixBatch."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX_SLOT, WINDOW


class PrefixBatch(Scheme):
    """Batch patching with a cached prefix."""

    name = "prefix-batch"
    source = "Verscheure et al., scenario 1"
    parameters = (PREFIX_SLOT, WINDOW)
