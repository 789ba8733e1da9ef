"""Periodic broadcast: its `prefix: auto`, and its closed form summed over videos."""

from dataclasses import astuple, replace

import numpy as np

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import ProxySetup
from vodbed.models.allocation.knapsack import SPARE_BYTES
from vodbed.models.bound import Ideal
from vodbed.models.broadcast import Broadcast
from vodbed.models.rates import Floats, Rates
from vodbed.planning.entry import Entry
from vodbed.planning.refusals import check_settings
from vodbed.planning.steady_state import SteadyState
from vodbed.routing.link_loads import Routing
from vodbed.schemes.machinery.broadcast import PeriodicBroadcast

_HALVINGS = 40


def plan_auto_prefixes(entry: Entry, scheme: type[PeriodicBroadcast], rates: Floats) -> SchemePlan:
    """A prefix takes no channel off the air unless it is the whole video. Its use is the wait.

    So every video first gets the prefix that ends the wait, and what is left holds whole videos.
    """
    library = entry.library
    segments = scheme.origin_half.segments(int(entry.choice.parameters["channels"]))
    first_period, units = segments[0][1], sum(length for length, _ in segments)
    no_wait = library.lengths * first_period / (units + first_period)
    share = _share_that_fits(entry, no_wait)
    floors = np.ceil(no_wait * 1e6) / 1e6 if share == 1 else np.floor(no_wait * share * 1e6) / 1e6
    popular_first = np.argsort(-entry.watched(rates.sum(axis=0)), kind="stable")
    settings = {}
    for capacity in set(entry.capacities.tolist()):
        prefixes = _with_whole_videos(entry, floors, popular_first.tolist(), capacity)
        settings[capacity] = entry.settings(prefixes, np.zeros_like(prefixes))
        check_settings(entry, settings[capacity])
    notes = [
        "`prefix: auto` gives each video the prefix that ends its wait, and then caches whole "
        "videos, the most popular first. It takes no notice of `allocator` or `reallocate`."
    ]
    if share < 1:
        notes.append("The cache is too small to end the wait, so all prefixes are cut alike.")
    if np.isinf(entry.capacities).all():
        notes.append("No `cache` size is given, so `prefix: auto` keeps no whole videos.")
    setups = tuple(ProxySetup(settings[each], each) for each in entry.capacities.tolist())
    return SchemePlan(replace(entry.choice, reallocate=None), setups, tuple(notes))


def _share_that_fits(entry: Entry, prefixes: Floats) -> float:
    """Of each prefix, in the smallest cache."""

    def fits(share: float) -> bool:
        sizes = entry.library.prefix_bytes(entry.library.all, prefixes * share + 1e-6)
        return bool(sizes.sum() <= entry.capacities.min())

    if fits(1.0):
        return 1.0
    share = 0.0
    for step in 0.5 ** np.arange(1, _HALVINGS):
        share += step * fits(share + step)
    return share


def _with_whole_videos(entry: Entry, floors: Floats, order: list[int], capacity: float) -> Floats:
    library, prefixes = entry.library, floors.copy()
    if np.isinf(entry.capacities).all():
        return prefixes
    taken = library.prefix_bytes(library.all, floors)
    free = capacity + SPARE_BYTES - taken.sum()
    for video in order:
        if (more := library.sizes[video] - taken[video]) <= free:
            prefixes[video], free = library.lengths[video], free - more
    return prefixes


class BroadcastState(SteadyState):
    def __init__(self, plan: Plan, scheme_plan: SchemePlan) -> None:
        super().__init__(plan, scheme_plan, Ideal())
        channels = int(scheme_plan.choice.parameters["channels"])
        self._videos = [
            Broadcast(self._scheme, channels, *video)
            for video in zip(self.library.lengths, self._rates.T, self._prefixes.T, strict=True)
        ]

    @property
    def multicasts(self) -> bool:
        return True

    @property
    def grows_trees(self) -> bool:
        return True

    def rates(self) -> Rates:
        return Rates(*np.array([astuple(video.rates(self._cost)) for video in self._videos]).T)

    def backbone(self, routing: Routing) -> Floats:
        """The origin's own link carries every channel, even one that no proxy has joined."""
        links = sorted({link for path in routing.paths for link in path[1:]})
        serves = np.array([[link in path for path in routing.paths] for link in links], float)
        beyond = np.array([video.link_streams(serves).sum() for video in self._videos])
        return beyond + self.rates().origin

    def bound(self) -> float:
        return sum(video.bound() for video in self._videos)

    def mean_wait(self) -> float:
        weights = self._rates.sum(axis=0)
        waits = [video.mean_wait for video in self._videos]
        return float(np.average(waits, weights=weights)) if weights.any() else 0.0
