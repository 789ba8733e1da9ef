"""Finds the points of a sweep at which a scheme would give the same answer.

A wrong match would be a wrong number that looks right. So nothing here knows which key was swept:
whole resolved plans are compared, and a field counts unless it is shown below not to matter.
"""

from __future__ import annotations

import hashlib
import pickle
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from math import inf
from types import SimpleNamespace

from vodbed.domain.plan import Outline, Plan, SchemePlan
from vodbed.planning.closed_form import steady_state_of
from vodbed.planning.plan import without_requests
from vodbed.planning.segment_demand import fill_time, segment_of
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation import steady

# These cache their prefixes and nothing else, so a cache that holds those is as good as any.
PREFIX_ONLY = frozenset(
    {
        *("unicast", "full-cache", "batching", "obp", "prefix-batch", "segmented-batch"),
        *("sbatch", "upatch", "mpatch", "mmerge", "mmpatch-baseline", "mmpatch-dynamic"),
        *("staggered", "skyscraper", "fast-broadcast"),
    }
)

Member = tuple[int, SchemePlan]  # a point, from 1, and one of its schemes


def groups_with_same_inputs(engine: str, outlines: Sequence[Outline]) -> list[list[Member]]:
    """Each group has one label, and two or more points in order. It holds for every repeat."""
    digest = _Digest()

    @cache
    def plan_at(point: int) -> Plan:
        return without_requests(outlines[point - 1])

    @cache
    def all_but_schemes(point: int) -> bytes:
        return digest(replace(outlines[point - 1].experiment, schemes=()))

    # The cheapest comparison comes first, and in most sweeps it leaves nothing to compare.
    keys: list[Callable[[int, SchemePlan], Hashable]] = [
        lambda point, scheme: (scheme.label, all_but_schemes(point)),
        lambda point, scheme: digest(_as_it_matters(scheme)),
        lambda point, scheme: _owed_to_others(engine, plan_at(point), scheme),
    ]
    groups = [list(_candidates(engine, outlines))] if len(outlines) > 1 else []
    for key in keys:
        groups = [part for group in groups for part in _split(group, key)]
    return groups


def _candidates(engine: str, outlines: Sequence[Outline]) -> Iterator[Member]:
    """Users' code may depend on more than its inputs, or be run for what else it does."""
    for point, outline in enumerate(outlines, 1):
        if not (engine == "run" and outline.experiment.programs):
            schemes = outline.schemes
            yield from ((point, s) for s in schemes if s.choice.scheme in builtin_schemes())


def _split(
    group: Iterable[Member], key: Callable[[int, SchemePlan], Hashable]
) -> Iterator[list[Member]]:
    parts = defaultdict(list)
    for member in group:
        parts[key(*member)].append(member)
    return (part for part in parts.values() if len(part) > 1)


def _as_it_matters(scheme: SchemePlan) -> SchemePlan:
    """Notes decide nothing. Nor does how the cache is shared out, once that has been done."""
    if scheme.choice.reallocate:
        return replace(scheme, notes=())
    choice, setups = replace(scheme.choice, allocator="", grain=None), scheme.proxies
    if choice.scheme in PREFIX_ONLY:
        choice = replace(choice, cache=None)
        setups = tuple(replace(setup, capacity=inf) for setup in setups)
    return SchemePlan(choice, setups)


def _owed_to_others(engine: str, plan: Plan, scheme: SchemePlan) -> Hashable:
    """All schemes of a point together decide the span that each one's means are taken over."""
    if engine == "run" and not segment_of(scheme):  # whose notes depend on the span
        return None  # the same packets give the means over any span
    if engine != "model":
        return steady.span_of(plan)
    state = steady_state_of(plan, scheme)
    if not isinstance(state, str) and (
        plan.experiment.emulation.tree == "shortest-path" or not state.multicasts
    ):
        return None  # nothing is simulated
    # These also decide for how long `model` simulates.
    reallocates = any(each.choice.reallocate for each in plan.compared)
    return steady.span_of(plan), steady.shortest_duration(plan), fill_time(plan), reallocates


class _Digest:
    """The same for equal values. What points and proxies share is read only once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[object, bytes]] = {}  # keeps the value, and so its id

    def __call__(self, value: object) -> bytes:
        if not (is_dataclass(value) or isinstance(value, tuple)):
            return _hashed(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, _hashed((type(value).__name__, self._parts(value)))
        return self._known[id(value)][1]

    def _parts(self, value: object) -> object:
        if is_dataclass(value):
            return [self(getattr(value, each.name)) for each in fields(value) if each.compare]
        assert isinstance(value, tuple)
        return list(map(self, value)) if any(map(is_dataclass, value[:1])) else value


def _hashed(value: object) -> bytes:
    hasher = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=hasher.update))
    pickler.fast = True  # or the bytes would depend on which equal parts are one object
    pickler.dump(value)
    return hasher.digest()
