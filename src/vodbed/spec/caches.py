"""Reads `cache`: each proxy's capacity, and how `prefix: auto` hands it out."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vodbed.spec.groups import group_sizes
from vodbed.spec.node import BadValue, Node, canonical
from vodbed.spec.section import Reading, Section
from vodbed.spec.units import SHARE, SIZE, SPAN, one_of, unless

POLICY_KEYS = ("allocator", "grain", "reallocate")
KEYS = ("size", "per_proxy", *POLICY_KEYS)
_ALLOCATOR = one_of("optimal", "trimming", "proportional", "whole-videos")
_DEFAULTS = {"allocator": "optimal", "grain": "auto", "reallocate": "never"}


@dataclass(frozen=True)
class Cache:
    sizes: tuple[float, ...] | None = None
    allocator: str = "optimal"
    grain: float | None = None
    reallocate: float | None = None


@dataclass(frozen=True)
class CacheReader:
    proxies: int
    catalogue_bytes: float
    reading: Reading

    def shared(self, node: Node) -> Cache:
        """The experiment's own `cache`."""
        section = self._section(node)
        for key, default in _DEFAULTS.items():
            section.child(key, default)
        if "per_proxy" not in section:
            section.child("size", "unlimited")
        return self._changed(Cache(), section)

    def of_scheme(self, entry: Section, shared: Cache) -> Cache:
        """A scheme's entry has a `cache` of its own, and may hold that key's policy directly."""
        if "cache" not in entry:
            return _with_policy(shared, entry)
        section = self._section(entry["cache"])
        entry.refuse([key for key in POLICY_KEYS if key in section], "`cache` already sets this")
        return _with_policy(self._changed(shared, section), entry)

    def _section(self, node: Node) -> Section:
        return Section(self.reading.expand(node, "size"), KEYS, self.reading)

    def _changed(self, cache: Cache, section: Section) -> Cache:
        if "per_proxy" in section:
            section.refuse(["size"], "`per_proxy` already gives the sizes")
            cache = replace(cache, sizes=self._per_proxy(section["per_proxy"]))
        elif "size" in section:
            size = section["size"].parse(unless("unlimited", self._size))
            cache = replace(cache, sizes=None if size is None else (size,) * self.proxies)
        return _with_policy(cache, section)

    def _per_proxy(self, node: Node) -> tuple[float, ...]:
        groups = [
            Section(self.reading.expand(entry, "size"), ("proxies", "size"), self.reading)
            for entry in node.items()
        ]
        bare = not any(isinstance(entry.value, dict) for entry in node.items())
        if bare and len(groups) != self.proxies:
            raise node.error(
                f"give {self.proxies} sizes, one for each proxy, "
                "or groups such as {proxies: 50%, size: 1GB}"
            )
        sizes: list[float] = []
        for group, count in zip(groups, group_sizes(groups, self.proxies), strict=True):
            sizes += [group["size"].parse(self._size)] * count
        return tuple(sizes)

    def _size(self, text: str) -> float:
        if "%" in text or canonical(text).endswith("percent"):
            return SHARE.within(high="10000%")(text) * self.catalogue_bytes
        try:
            return SIZE(text)
        except BadValue as problem:
            raise BadValue(f"{problem}, or a share of the catalogue, such as 10%") from None


def _with_policy(cache: Cache, section: Section) -> Cache:
    if "allocator" in section:
        cache = replace(cache, allocator=section["allocator"].parse(_ALLOCATOR))
    if "grain" in section:
        cache = replace(cache, grain=section["grain"].parse(unless("auto", SPAN)))
    if "reallocate" in section:
        cache = replace(cache, reallocate=section["reallocate"].parse(unless("never", SPAN)))
    return cache
