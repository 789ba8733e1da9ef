"""Which closed form belongs to which scheme."""

from collections.abc import Mapping
from typing import Any

from vodbed.models import batch_patching, patching
from vodbed.models.local import LocalModel
from vodbed.models.mmpatch import Variant
from vodbed.models.printed import qin, verscheure, xu
from vodbed.models.printed.values import Printed

_PATCHING: dict[str, LocalModel] = {
    "unicast": patching.Unicast(),
    "full-cache": patching.Unicast(),
    "sbatch": patching.SBatch(),
    "upatch": patching.UPatch(),
    "mpatch": patching.MPatch(),
}
_BATCH_PATCHING: dict[str, type[batch_patching.BatchPatching]] = {
    "batching": batch_patching.OBP,
    "obp": batch_patching.OBP,
    "prefix-batch": batch_patching.PrefixBatch,
    "segmented-batch": batch_patching.PrefixBatch,
    "patch-cache": batch_patching.PatchCache,
    "ring-cache": batch_patching.RingCache,
    "bpc": batch_patching.BPC,
    "abpc": batch_patching.ABPC,
}
_PRINTED_WITH_SLOTS = {
    "obp": verscheure.obp,
    "prefix-batch": verscheure.prefix_batch,
    "patch-cache": verscheure.patch_cache,
    "ring-cache": verscheure.ring_cache,
    "segmented-batch": xu.segmented_batch,
    "bpc": qin.bpc,
    "abpc": qin.abpc,
}


def model_of(scheme: str, parameters: Mapping[str, Any]) -> LocalModel | Variant | None:
    """The formulas for a scheme whose proxies act alone, its MMPatch variant, or None."""
    if scheme in tuple(Variant):
        return Variant(scheme)
    if scheme in _BATCH_PATCHING and parameters.get("window") != "adaptive":
        return _BATCH_PATCHING[scheme](restarted=parameters.get("grid") == "restarted")
    return _PATCHING.get(scheme)


def printed_for(
    scheme: str, length: float, rate: float, head: float, span: float, all_videos_rate: float
) -> Printed:
    """The paper's formulas for one requested video at a proxy that acts alone."""
    if scheme == "sbatch":
        return xu.sbatch(length, rate, head)
    if scheme == "upatch":
        return xu.upatch(length, rate, head, span, all_videos_rate)
    if scheme == "mpatch":
        return xu.mpatch(length, rate, head, span)
    if scheme in _PRINTED_WITH_SLOTS and head > 0:
        return _PRINTED_WITH_SLOTS[scheme](length, rate, head, span)
    return Printed()
