"""Baseline MMPatch: as dynamic MMPatch, on one channel that every proxy always listens to.

No proxy joins or leaves, and one without viewers discards what it receives.
"""

from vodbed.schemes.mmpatch_dynamic import Cycles, MMPatchDynamic


class BroadcastCycles(Cycles):
    to_all = True


class MMPatchBaseline(MMPatchDynamic):
    """One cycle spans all proxies, and every proxy receives the origin's multicast."""

    name = "mmpatch-baseline"
    origin_half = BroadcastCycles
