"""`videos: auto` and `proxies: auto`: as many as the request log names."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

from vodbed.domain.errors import InputError
from vodbed.spec.keys import Reading
from vodbed.spec.media import MAX_VIDEOS
from vodbed.spec.node import Node, canonical, from_python
from vodbed.spec.proxies import MAX_PROXIES
from vodbed.spec.topologies import read_topology
from vodbed.spec.workloads import read_logged

_KEYS = {"proxy": ("topology", "proxies", MAX_PROXIES), "video": ("media", "videos", MAX_VIDEOS)}

Parts = dict[str, Node]  # an experiment's sections, by key


def counts_filler(reading: Reading) -> Callable[[Parts], tuple[str, ...]]:
    """A function that writes the counts into a point's sections, and returns the roles counted."""

    @cache
    def names_in(workload: Node, counted: tuple[str, ...]) -> dict[str, list[str]] | None:
        from vodbed.workload.log.read import names_in_log  # pandas is slow to import

        logged = read_logged(workload, reading)
        if logged and logged.spread and "proxy" in counted:
            raise workload.error("`spread` needs a number of proxies, not `proxies: auto`")
        return names_in_log(replace(logged, counted=counted)) if logged else None

    @cache
    def filled(section: Node, role: str, workload: Node, counted: tuple[str, ...]) -> Node:
        assert isinstance(section.value, dict)
        entries, (_, key, most) = section.value, _KEYS[role]
        found = names_in(workload, counted)
        if found is None:
            raise entries[key].error("`auto` counts those of `workload.log`: give one, or a number")
        names = found[role]
        if len(names) > most:
            raise entries[key].error(
                f"the log names {len(names):,} {key}, and the limit is {most:,}: keep its start "
                "with `workload.duration`, or check `workload.columns`"
            )

        def with_value(value: object) -> Node:
            return Node(entries | {key: from_python(value, entries[key].place)}, section.place)

        if role == "proxy" and not all(name.lstrip("-").isdigit() for name in names):
            # In a star or tree these name the proxies. A graph takes them if it has such routers.
            with suppress(InputError):
                named = with_value(names)
                reading.once(read_topology, named, reading)
                return named
        return with_value(len(names))

    def fill(parts: Parts) -> tuple[str, ...]:
        counted = tuple(
            role for role, (part, key, _) in _KEYS.items() if _is_auto(parts[part], key)
        )
        for role in counted:
            part = _KEYS[role][0]
            parts[part] = filled(parts[part], role, parts["workload"], counted)
        return counted

    return fill


def _is_auto(section: Node, key: str) -> bool:
    entry = section.value.get(key) if isinstance(section.value, dict) else None
    return bool(entry and isinstance(entry.value, str) and canonical(entry.value) == "auto")
