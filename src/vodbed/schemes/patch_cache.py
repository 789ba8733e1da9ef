"""PatchCache."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import PREFIX_SLOT, WINDOW


class PatchCache(Scheme):
    """Batch patching that keeps patches."""

    name = "patch-cache"
    source = "Verscheure et al., scenario 2"
    parameters = (PREFIX_SLOT, WINDOW)
