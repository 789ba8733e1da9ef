"""Baseline MMPatch: as dynamic MMPatch, on one channel that every proxy always listens to.

No proxy joins or leaves, and one without viewers discards what it receives.
"""

from vodbed.schemes.mmpatch_dynamic import Cycles, MMPatchDynamic


class BroadcastCycles(Cycles):
    to_all = True


class MMPatchBaseline(MMPatchDynamic):
    """The origin multicasts to every proxy, and late viewers are sent the start separately."""

    name = "mmpatch-baseline"
    origin_half = BroadcastCycles
