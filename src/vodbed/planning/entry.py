"""One scheme's entry in an experiment, read as the settings that are still to be found."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment, SchemeChoice
from vodbed.domain.records import Settings
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.allocation.rules import RULES
from vodbed.models.batch_patching import OBP, BatchPatching, PrefixBatch
from vodbed.models.bound import Ideal
from vodbed.models.local import LocalModel
from vodbed.models.mmpatch import Variant
from vodbed.models.patching import MPatch
from vodbed.models.rates import Floats, tie_broken
from vodbed.models.registry import model_of
from vodbed.planning.library import Library
from vodbed.planning.viewing import Viewing, viewing_of
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.parameters import PREFIX_SLOT, THRESHOLD
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme

if TYPE_CHECKING:
    import pandas as pd

AUTO = "auto"
MOST_OPTIONS = 5_000_000
_STEPS = 120  # a default grain cuts the longest video, and the largest cache, into at least so many
_MOST_STEPS = 50_000  # and the longest video into no more than this
_ROUND_GRAINS = (600, 300, 120, 60, 30, 15, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


class Entry:
    """`model` gives the formulas. The head is the prefix or slot; the span, the other setting."""

    def __init__(
        self, experiment: Experiment, choice: SchemeChoice, requests: pd.DataFrame | None = None
    ) -> None:
        """Give `requests` if settings may be fitted to how a log's viewers watch."""
        self._source = experiment, requests
        self.choice = choice
        self.scheme = load_scheme(choice.scheme)
        self.library = Library(experiment.videos)
        self.cost = tie_broken(experiment.cost)
        self.model = _nearest_model(self.scheme, choice.parameters)
        self.slotted = isinstance(self.model, BatchPatching)
        self.caches_head = isinstance(self.model, Variant) or self.model.caches_head
        self.head_key = "slot" if self.slotted else "prefix"
        self.span_key = "window" if self.slotted else "threshold"
        self.head = self._given(self.head_key)
        self.span = 0.0 if isinstance(self.model, Ideal) else self._given(self.span_key)
        self.capacities = np.array(choice.cache or [np.inf] * len(experiment.topology.lans), float)
        self.allocator = "whole-videos" if choice.scheme == "full-cache" else choice.allocator
        self.grain = choice.grain or self._default_grain()
        self.least_head = (self._given("min_prefix") if self.head is None else self.head) or 0.0
        self.floors = np.minimum(self.least_head, self.library.lengths)
        self.cache_is_short = self.capacities.min() + SPARE_BYTES < self.library.sizes.sum()
        if self.model is Variant.BUFFERED and self.head is None and self.cache_is_short:
            self.model = Variant.DYNAMIC  # what it falls back on once prefixes fill the cache

    @cached_property
    def viewing(self) -> Viewing | None:
        return viewing_of(*self._source)

    def watched(self, rates: Floats) -> Floats:
        """Request rates, counted in whole viewings."""
        return rates * self.viewing.watched if self.viewing else rates

    @property
    def head_is_free(self) -> bool:
        """Prefixes are to be chosen for their cost, and whole videos do not all fit."""
        by_cost = self.head is None and self.allocator not in RULES
        return by_cost and self.caches_head and bool(self.cache_is_short)

    @property
    def span_is_free(self) -> bool:
        return self.span is None and not self.window_is_one_slot

    @property
    def window_is_one_slot(self) -> bool:
        """Verscheure's rule, for a window that takes cache from slots that a rule allocates."""
        by_rule = self.head is None and self.allocator in RULES
        holds = isinstance(self.model, BatchPatching) and self.model.holds
        return by_rule and holds and self.span is None and bool(np.isfinite(self.capacities).any())

    @property
    def may_hold(self) -> bool:
        """The scheme may want cache beyond its prefixes."""
        if self.choice.scheme not in builtin_schemes() or self.choice.scheme == Variant.BUFFERED:
            return True
        return isinstance(self.model, LocalModel) and self.model.holds

    @property
    def shares_multicasts(self) -> bool:
        return self.scheme.origin_half is not None

    def with_videos(self, videos: Sequence[Video]) -> Entry:
        """The same settings and caches, for another catalogue of about the same size."""
        other = copy(self)
        other.library = library = Library(videos)
        other.floors = np.minimum(self.least_head, library.lengths)
        least = library.prefix_bytes(library.all, other.floors).sum()
        other.capacities = np.maximum(self.capacities, least)
        return other

    def error(self, problem: str) -> InputError:
        where = f"{self.choice.place}: " if self.choice.place else ""
        return InputError(f"{where}scheme {self.choice.label!r}: {problem}")

    def heads(self, video: int, capacity: float) -> Floats:
        """The heads that fit: the floor plus whole grains, or the whole video."""
        floor, about = self.floors[video], self.library.videos[video]
        if self.head is not None:
            return np.array([floor])
        whole = about.size <= capacity + SPARE_BYTES
        reach = about.duration if whole else about.position_of(int(capacity / TS_PACKET_BYTES) + 1)
        grains = int(max(reach - floor, 0) / self.grain + 1e-9)
        if grains * len(self.floors) > MOST_OPTIONS:
            raise self.error(
                f"a grain of {self.grain:g} s gives more than {MOST_OPTIONS:,} prefixes to weigh: "
                "set a larger `grain`"
            )
        heads = np.round(floor + self.grain * np.arange(grains + 1), 6)
        heads = np.append(heads[heads < about.duration], about.duration)
        sizes = self.library.prefix_bytes(np.full(len(heads), video), heads)
        return heads[sizes <= capacity + SPARE_BYTES]

    def settings(self, heads: Floats, spans: Floats) -> tuple[Settings, ...]:
        """One proxy's settings, by video."""
        given = self.choice.parameters
        found: dict[str, Floats] = {}
        if self._is_ours(self.head_key):
            found[self.head_key] = heads
        if self._is_ours(self.span_key) and not isinstance(self.model, Ideal):
            found[self.span_key] = spans
        if self.slotted and self.caches_head:
            found["prefix"] = heads
        columns = {key: values.tolist() for key, values in found.items()}
        return tuple(
            {**given, **{key: values[video] for key, values in columns.items()}}
            for video in range(len(heads))
        )

    def _is_ours(self, key: str) -> bool:
        """A word other than auto is the scheme's own business."""
        value = self.choice.parameters.get(key, "absent")
        return value == AUTO or not isinstance(value, str)

    def _given(self, key: str) -> float | None:
        """None stands for auto."""
        value = self.choice.parameters[key] if self._is_ours(key) else 0.0
        return None if value == AUTO else float(value)

    def _default_grain(self) -> float:
        cached = self.capacities.max() * 8 / self.library.bitrates.mean()
        longest = self.library.lengths.max()
        step = min(longest, cached) / _STEPS * (1 + 1e-9)
        usable = [grain for grain in _ROUND_GRAINS if grain * _MOST_STEPS >= longest]
        return float(next((grain for grain in usable if grain <= step), min(usable, default=step)))


def _nearest_model(scheme: type[Scheme], parameters: dict[str, Any]) -> LocalModel | Variant:
    """The scheme's own closed form, or else that of the built-in scheme that it is most like."""
    if parameters.get("window") == "adaptive":
        return Ideal()
    for ancestor in scheme.__mro__:
        if model := model_of(vars(ancestor).get("name", ""), parameters):
            return model
    if PREFIX_SLOT in scheme.parameters:
        return PrefixBatch()
    if parameters.get("window") == AUTO and isinstance(parameters.get("slot"), float | int):
        return OBP()
    if parameters.get("threshold") == AUTO or THRESHOLD in scheme.parameters:
        return Variant.DYNAMIC if scheme.origin_half else MPatch()
    return Ideal()
