"""What a workload asks of a segment cache."""

from math import ceil, isfinite

import numpy as np

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment, Interaction, RandomWorkload
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.models.che import characteristic_time
from vodbed.models.rates import Floats
from vodbed.planning.library import Library
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.schemes.machinery.segment_cache import SegmentCache
from vodbed.workload.interaction import still_watching

MAX_SEGMENT_REQUESTS = 10_000_000
_NEARLY_FULL = 0.99
_ROUGH_SEGMENTS = 16  # of the longest video, where an estimate will do


def segment_of(scheme_plan: SchemePlan) -> float | None:
    """None unless the scheme is a segment cache."""
    if issubclass(load_scheme(scheme_plan.choice.scheme), SegmentCache):
        return float(scheme_plan.choice.parameters["segment"])
    return None


class SegmentDemand:
    """Arrays have an entry for each segment of each video. Seeks are left out."""

    def __init__(self, experiment: Experiment, segment: float) -> None:
        library = Library(experiment.videos)
        counts = np.ceil(library.lengths / segment - 1e-9).astype(int)
        self.video = video = np.repeat(library.all, counts)
        starts = (np.arange(len(video)) - np.repeat(counts.cumsum() - counts, counts)) * segment
        ends = np.minimum(starts + segment, library.lengths[video])
        self.seconds = ends - starts
        self.sizes = library.prefix_bytes(video, ends) - library.prefix_bytes(video, starts)
        # The share of a video's viewers who ask for the segment, and of it that they play.
        self.asked, middle, last = (
            _still_watching(experiment, positions, library.lengths[video])
            for positions in (starts, (starts + ends) / 2, ends)
        )
        self.played = (self.asked + 4 * middle + last) / 6  # Simpson's rule

    def rates(self, by_video: Floats) -> Floats:
        return by_video[self.video] * self.asked


def _still_watching(experiment: Experiment, positions: Floats, lengths: Floats) -> Floats:
    workload = experiment.workload
    habits = workload.interaction if isinstance(workload, RandomWorkload) else None
    return still_watching(habits or Interaction(), positions, lengths)


def fill_time(plan: Plan) -> float:
    """About how long the slowest of the point's segment caches takes to fill; 0 if it has none.

    A cache with room for everything is full once it has nearly all that is ever asked for.
    """
    proxies = {
        (setup.capacity, rates.tobytes()): rates
        for scheme_plan in plan.compared
        if segment_of(scheme_plan)
        for setup, rates in zip(scheme_plan.proxies, plan.rates, strict=True)
    }
    if not proxies:
        return 0.0
    longest = max(video.duration for video in plan.experiment.videos)
    demand, times = SegmentDemand(plan.experiment, longest / _ROUGH_SEGMENTS), []
    for (capacity, _), by_video in proxies.items():
        rates = demand.rates(by_video)
        full = min(capacity, _NEARLY_FULL * demand.sizes[rates > 0].sum())
        times.append(characteristic_time(rates, demand.sizes, full))
    return max(filter(isfinite, times), default=0.0)


def surely_fits(experiment: Experiment, scheme_plan: SchemePlan, requests: int) -> bool:
    """Whether so many requests would pass `check_size` even if each played the longest video."""
    segment = segment_of(scheme_plan)
    longest = max(video.duration for video in experiment.videos)
    return not segment or requests * longest / segment <= MAX_SEGMENT_REQUESTS


def check_size(plan: Plan, scheme_plan: SchemePlan) -> None:
    """Each request for a segment is an event, so the requests alone do not bound the work."""
    if not (segment := segment_of(scheme_plan)):
        return
    requests = plan.requests
    lengths = np.array([video.duration for video in plan.experiment.videos])[requests["video"]]
    until_next = requests.groupby("viewer")["time"].shift(-1) - requests["time"]
    playing = requests["action"].isin(("play", "seek", "resume"))
    seconds = np.fmin(until_next, lengths - requests["position"])[playing].sum()
    if seconds / segment > MAX_SEGMENT_REQUESTS:
        raise InputError(
            f"scheme {scheme_plan.label!r}: viewers would ask for about {seconds / segment:,.0f} "
            f"segments, over the limit of {MAX_SEGMENT_REQUESTS:,}: make `segment` at least "
            f"{ceil(seconds / MAX_SEGMENT_REQUESTS):,} s, or lower the rate or the duration"
        )
