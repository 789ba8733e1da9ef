"""Which closed form belongs to which scheme."""

from collections.abc import Mapping
from typing import Any

from vodbed.models import batch_patching, patching
from vodbed.models.local import LocalModel
from vodbed.models.mmpatch import Variant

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


def model_of(scheme: str, parameters: Mapping[str, Any]) -> LocalModel | Variant | None:
    """The formulas for a scheme whose proxies act alone, its MMPatch variant, or None."""
    if scheme in tuple(Variant):
        return Variant(scheme)
    if scheme in _BATCH_PATCHING and parameters.get("window") != "adaptive":
        return _BATCH_PATCHING[scheme](restarted=parameters.get("grid") == "restarted")
    return _PATCHING.get(scheme)
