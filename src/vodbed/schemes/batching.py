"""Batching."""

from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import SLOT


class Batching(Scheme):
    """One multicast for each slot with requests."""

    name = "batching"
    source = "baseline"
    parameters = (SLOT,)
