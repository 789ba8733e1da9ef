"""Reads `cache`: each proxy's capacity, and how `prefix: auto` hands it out."""

from typing import Any

from vodbed.spec.keys import REQUIRED, Key, Keys, ListOf, Section
from vodbed.spec.node import BadValue, canonical
from vodbed.spec.proxies import GROUP_SIZE, group_sizes
from vodbed.spec.units import SHARE, SIZE, SPAN, OneOf, Unless


def _size(text: str) -> tuple[float, float]:
    """Bytes, and a share of the catalogue. One of them is 0."""
    if "%" in text or canonical(text).endswith("percent"):
        return 0.0, SHARE.within(high="10000%")(text)
    try:
        return SIZE(text), 0.0
    except BadValue as problem:
        raise BadValue(f"{problem}, or a share of the catalogue, such as 10%") from None


_SIZE_HELP = "Each proxy's capacity: bytes, or a share of the catalogue."
_GROUP = Keys(GROUP_SIZE, Key("size", _size, REQUIRED, _SIZE_HELP), short="size")
_ALLOCATOR = OneOf("optimal", "trimming", "proportional", "whole-videos")
POLICY = Keys(
    Key("allocator", _ALLOCATOR, "optimal", "How `prefix: auto` shares the cache among videos."),
    Key("grain", Unless("auto", SPAN), "auto", "How much video the allocator hands out at a time."),
    Key("reallocate", Unless("never", SPAN), "never", "How often the cache is shared out afresh."),
)
CACHE = Keys(
    Key("size", Unless("unlimited", _size), "unlimited", _SIZE_HELP),
    Key("per_proxy", ListOf(_GROUP), None, "In place of `size`: one for each proxy or group."),
    *POLICY,
    short="size",
)


def read_cache(
    cache: Section, proxies: int, catalogue_bytes: float, *, defaults: bool
) -> dict[str, Any]:
    """The fields of SchemeChoice that the section sets."""
    fields = cache.values(POLICY) if defaults else cache.given(POLICY)
    if "per_proxy" in cache:
        cache.refuse(["size"], "`per_proxy` already gives the sizes")
        sizes = _per_proxy(cache, proxies)
    elif defaults or "size" in cache:
        sizes = [size] * proxies if (size := cache.get("size")) else []
    else:
        return fields
    in_bytes = tuple(size + share * catalogue_bytes for size, share in sizes)
    return fields | {"cache": in_bytes or None}


def _per_proxy(cache: Section, proxies: int) -> list[tuple[float, float]]:
    groups, written = cache.get("per_proxy"), cache["per_proxy"]
    if len(groups) != proxies and not any(isinstance(e.value, dict) for e in written.items()):
        raise written.error(
            f"give {proxies} sizes, one for each proxy, "
            "or groups such as {proxies: 50%, size: 1GB}"
        )
    sizes = []
    for group, count in zip(groups, group_sizes(groups, proxies), strict=True):
        sizes += [group.get("size")] * count
    return sizes
