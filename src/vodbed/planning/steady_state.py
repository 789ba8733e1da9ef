"""A planned scheme under steady Poisson requests, summed over its proxies and videos."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple, fields

import numpy as np

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.batch_patching import BatchPatching
from vodbed.models.bound import multicast_bound, unicast_bound
from vodbed.models.local import LocalModel
from vodbed.models.mmpatch import MMPatch, Variant
from vodbed.models.mmpatch_links import MMPatchLinks
from vodbed.models.printed.values import Printed
from vodbed.models.printed.wang import Appendix
from vodbed.models.rates import Floats, Rates
from vodbed.models.registry import printed_for
from vodbed.planning.joint import audience_of
from vodbed.planning.library import Library
from vodbed.routing.link_loads import Routing


def setting(scheme_plan: SchemePlan, key: str) -> Floats:
    """By proxy and video; 0 for a scheme without that key."""
    return np.array(
        [[each.get(key, 0.0) for each in setup.settings] for setup in scheme_plan.proxies], float
    )


class SteadyState:
    """Arrays are by proxy and video, and results by video."""

    def __init__(self, plan: Plan, scheme_plan: SchemePlan, model: LocalModel | Variant) -> None:
        self.library = library = Library(plan.experiment.videos)
        self._model = model
        self._scheme = scheme_plan.choice.scheme
        self._cost = plan.experiment.cost
        self._rates = plan.rates
        self._capacities = np.array([setup.capacity for setup in scheme_plan.proxies])
        self._prefixes = np.minimum(setting(scheme_plan, "prefix"), library.lengths)
        if isinstance(model, BatchPatching):
            slots = setting(scheme_plan, "slot")
            self._heads = np.minimum(slots, library.lengths) if model.caches_head else slots
            self._prefixes = self._heads * model.caches_head
            self._spans = model.fit_span(library.lengths, slots, setting(scheme_plan, "window"))
        else:
            self._heads = self._prefixes
            self._spans = np.minimum(setting(scheme_plan, "threshold"), library.lengths)
        self.prefix_bytes = np.array(
            [library.prefix_bytes(library.all, row) for row in self._prefixes]
        )

    def obstacle(self) -> str | None:
        """Why the formulas do not describe these settings."""
        if isinstance(self._model, Variant) and (self._spans != self._spans[0]).any():
            return "its threshold differs between proxies"
        library, held = self.library, self._most_held() * (self._rates > 0)
        needed = np.array(
            [
                library.space(library.all, *row).sum()
                for row in zip(self._prefixes, held, strict=True)
            ]
        )
        proxy = int((needed - self._capacities).argmax())
        if needed[proxy] > self._capacities[proxy] + SPARE_BYTES:
            return (
                f"it may need {needed[proxy]:,.0f} bytes at proxy {proxy + 1}, whose cache holds "
                f"{self._capacities[proxy]:,.0f}"
            )
        return None

    def rates(self) -> Rates:
        if isinstance(self._model, Variant):
            columns = [
                astuple(model.rates(prefixes[:, None], np.array([[threshold]])))
                for model, prefixes, threshold in self._cycles(self._model)
            ]
            return Rates(*np.array(columns)[:, :, 0, 0].T)
        rates = self._model.rates(self.library.lengths, self._rates, self._heads, self._spans)
        return Rates(
            *(np.broadcast_to(each, self._rates.shape).sum(axis=0) for each in astuple(rates))
        )

    @property
    def multicasts(self) -> bool:
        """Whether the origin serves several proxies with one stream."""
        return isinstance(self._model, Variant)

    @property
    def grows_trees(self) -> bool:
        """Whether proxies join the origin's multicasts one by one."""
        return self._model in (Variant.DYNAMIC, Variant.BUFFERED)

    def backbone(self, routing: Routing) -> Floats:
        """Streams on all WAN links, summed. Trees that grow must do so along the unicast paths."""
        lengths, hops = self.library.lengths, np.array([len(path) for path in routing.paths])
        if not isinstance(self._model, Variant):
            rates = self._model.rates(lengths, self._rates, self._heads, self._spans)
            return hops @ np.broadcast_to(rates.wan, self._rates.shape)
        links = sorted({link for path in routing.paths for link in path})
        serves = np.array([[link in path for path in routing.paths] for link in links], float)
        if not self.grows_trees:
            serves = np.ones((len(routing.to_all), len(hops)))
        streams = np.zeros(len(lengths))
        for video in np.flatnonzero(self._rates.any(axis=0)):
            demand = self._rates[:, video], self._prefixes[:, video], self._spans[0, video]
            model = MMPatchLinks(self._model, lengths[video], *demand)
            streams[video] = hops @ model.unicasts() + model.multicasts(serves).sum()
        return streams

    def mean_held(self) -> Floats:
        """Seconds of video beyond the prefixes."""
        if isinstance(self._model, Variant):
            return np.array(
                [
                    model.mean_buffered(prefixes, threshold)
                    for model, prefixes, threshold in self._cycles(self._model)
                ]
            )
        return self._held(self._model).sum(axis=0)

    def bound(self) -> float:
        lengths = self.library.lengths
        if isinstance(self._model, Variant):
            return sum(map(multicast_bound, lengths, self._rates.T, self._prefixes.T))
        waits = 0.0 if self._model.caches_head else self._heads
        cached = self._prefixes + self._held(self._model)
        return float(unicast_bound(lengths, self._rates, cached, waits).sum())

    def mean_wait(self) -> float:
        """Over all requests, from the request to the start of playback."""
        if not isinstance(self._model, BatchPatching) or not self._rates.any():
            return 0.0
        waits = self._model.mean_wait(self._rates, self._heads, self._spans)
        return float(np.average(waits, weights=self._rates))

    def printed(self) -> dict[str, Floats]:
        """The fields of `Printed`, with NaN where a paper's formula does not apply."""
        names = [field.name for field in fields(Printed)]
        totals = np.zeros((len(self.library.all), len(names)))
        for video in np.flatnonzero(self._rates.any(axis=0)).tolist():
            for printed, count in self._printed(video):
                totals[video] += count * np.array(astuple(printed), dtype=float)
        if not self._rates.any():
            totals[:] = np.nan
        by_name = dict(zip(names, totals.T, strict=True))
        by_name["cached"] += (self._prefixes * (self._rates == 0)).sum(axis=0)
        return by_name

    def _held(self, model: LocalModel) -> Floats:
        return model.mean_held(self.library.lengths, self._rates, self._heads, self._spans)

    def _most_held(self) -> Floats:
        if not isinstance(self._model, Variant):
            return self._model.most_held(self.library.lengths, self._heads, self._spans)
        follows = (self._rates.sum(axis=0) > self._rates) & (self._spans > 0)
        return self.library.lengths * (follows & (self._model is Variant.BUFFERED))

    def _cycles(self, variant: Variant) -> Iterator[tuple[MMPatch, Floats, float]]:
        """For each video: its model, the prefix of each group of proxies, and the threshold."""
        for video, length in enumerate(self.library.lengths):
            prefixes, groups = np.unique(self._prefixes[:, video], return_inverse=True)
            audience = audience_of(self._rates[:, video], groups)
            yield MMPatch(variant, length, audience, self._cost), prefixes, self._spans[0, video]

    def _printed(self, video: int) -> list[tuple[Printed, int]]:
        length = float(self.library.lengths[video])
        columns = self._rates[:, video], self._heads[:, video], self._spans[:, video]
        if not isinstance(self._model, Variant):
            kinds = Counter(
                map(tuple, np.column_stack([*columns, self._rates.sum(axis=1)]).tolist())
            )
            return [
                (printed_for(self._scheme, length, *kind), count)
                for kind, count in kinds.items()
                if kind[0] > 0
            ]
        if self._model is Variant.BUFFERED or any(np.ptp(column) for column in columns):
            return [(Printed(), 1)]
        rate, prefix, threshold = (float(column[0]) for column in columns)
        dynamic = self._model is Variant.DYNAMIC
        appendix = Appendix(length, rate, len(self._rates), prefix, threshold, dynamic)
        return [(appendix.printed(self._cost), 1)]
