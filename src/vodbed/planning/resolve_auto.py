"""Turns one scheme's entry and the request rates into every proxy's settings."""

from dataclasses import dataclass

from vodbed.domain.records import Settings
from vodbed.models.mmpatch import Variant
from vodbed.models.rates import Floats
from vodbed.planning.entry import Entry
from vodbed.planning.joint import JointOptimizer
from vodbed.planning.per_proxy import Allocation, PerProxyOptimizer
from vodbed.planning.progress import UNWATCHED, Step
from vodbed.planning.quality import Quality
from vodbed.planning.refusals import check_settings


@dataclass(frozen=True)
class Resolved:
    proxies: list[tuple[Settings, ...]]  # by proxy and video
    quality: Quality
    allocations: list[Allocation]  # the same, by proxy, as arrays


def resolve(entry: Entry, rates: Floats, step: Step = UNWATCHED) -> Resolved:
    if isinstance(entry.model, Variant):
        shared = JointOptimizer(entry, entry.model, rates, step=step)
        prefixes, thresholds = shared.resolve()
        found = [Allocation(row, thresholds) for row in prefixes]
        return Resolved(as_settings(entry, found), shared.quality, found)
    by_kind: dict[tuple[float, bytes], Allocation] = {}
    found = []
    for row, capacity in zip(rates, entry.capacities, strict=True):
        kind = capacity, row.tobytes()
        if kind not in by_kind:
            step.reached(len(found) / len(rates))
            by_kind[kind] = PerProxyOptimizer(entry, entry.model, row, capacity).resolve()
        found.append(by_kind[kind])
    shortfall = max(each.shortfall for each in found)
    return Resolved(as_settings(entry, found), Quality(shortfall), found)


def as_settings(entry: Entry, found: list[Allocation]) -> list[tuple[Settings, ...]]:
    """Proxies with the same settings share one copy of them."""
    keys = [each.key for each in found]
    distinct = dict(zip(keys, found, strict=True))
    settings = {key: entry.settings(each.heads, each.spans) for key, each in distinct.items()}
    for each in settings.values():
        check_settings(entry, each)
    return [settings[key] for key in keys]
