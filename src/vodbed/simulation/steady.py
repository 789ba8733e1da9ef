"""The span of time that means are taken over, which is the same for all schemes of a point.

Steady demand has long-run rates. They are measured in the steady window, from the end of the
slowest scheme's warm-up until requests stop. Demand that varies has none, and a window could leave
out the very crowd that was asked about. So its means are totals over the whole span, as are those
of a workload too short to have a window.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import exp, expm1, isfinite, log, sqrt

import numpy as np

from vodbed.domain.errors import SchemeError
from vodbed.domain.experiment import LoggedWorkload, RandomWorkload
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.planning.demand import demand_varies
from vodbed.planning.segment_demand import fill_time
from vodbed.schemes.machinery.registry import load_scheme, user_errors
from vodbed.simulation.intervals import BINS, half_width, tapered_mean
from vodbed.simulation.trace import Floats

Columns = dict[str, float | None]

_FEWEST_BATCHES = 3
_MOST_BATCHES = 20
_ROUNDING = 1e-6
_STILL_WATCHING = 0.02  # the share of the first viewers that may outlast the warm-up


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    shortest_batch: float
    is_steady: bool
    has_rates: bool
    has_intervals: bool

    def edges(self, until: float = 0.0) -> Floats:
        """Of equal bins. Outside a steady window, the last takes in all that flows `until`."""
        fitting = int((self.end - self.start) / self.shortest_batch)
        batches = min(max(fitting, _FEWEST_BATCHES), _MOST_BATCHES)
        edges = np.linspace(self.start, self.end, batches * BINS + 1)
        edges[-1] = self.end if self.is_steady else max(self.end, until)
        return edges

    def rebinned(self, edges: Floats, amounts: Floats) -> Floats:
        """From the amount between each two other edges. Nothing is taken to flow outside them."""
        return np.diff(np.interp(self.edges(edges[-1]), edges, np.append(0.0, amounts.cumsum())))

    def mean_columns(self, name: str, amounts: Floats | None) -> Columns:
        """`name` and `name_tapered`, per second, from the amount in each bin."""
        if amounts is None:
            return dict.fromkeys((name, f"{name}_tapered"))
        seconds = self.end - self.start
        tapered = tapered_mean(amounts) * len(amounts) / seconds if self.is_steady else None
        return {name: round(float(amounts.sum()), 6) / seconds, f"{name}_tapered": tapered}

    def cost_columns(self, amounts: Floats) -> Columns:
        return self.mean_columns("cost", amounts if self.has_rates else None)

    def rate_columns(self, name: str, amounts: Floats) -> Columns:
        """Those of a mean, with a 95% interval in `name_low` and `name_high`."""
        columns = self.mean_columns(name, amounts if self.has_rates else None)
        mean, low, high = columns.pop(name), None, None
        if mean is not None and self.has_intervals:
            seconds = self.end - self.start
            half = half_width(amounts * len(amounts) / seconds, seconds / self.shortest_batch)
            # Flat traffic has shown nothing of what a rare event, such as an empty slot, would do.
            if half > _ROUNDING * mean:
                low, high = max(mean - half, 0.0), mean + half
        return {name: mean, f"{name}_low": low, f"{name}_high": high, **columns}


def span_of(plan: Plan) -> Span:
    batch, warm_up = _shortest_batch(plan), _warm_up(plan)
    long_enough = plan.duration >= warm_up + _FEWEST_BATCHES * batch
    if long_enough and not demand_varies(plan.experiment):
        # An empty cache gets time to fill, but at most half of what the window can spare.
        spare = plan.duration - warm_up - _FEWEST_BATCHES * batch
        warm_up += min(fill_time(plan), spare / 2)
        return Span(warm_up, plan.duration, batch, True, True, True)
    # Batches of a crowd or a daily cycle differ by design, so their spread is not that of chance,
    # which repeats can show. A log cannot be drawn again, so its batches are all that there is.
    has_intervals = long_enough and isinstance(plan.experiment.workload, LoggedWorkload)
    end = plan.duration + _longest_video(plan) + max(_waits(plan), default=0.0)
    return Span(0.0, end, batch, False, long_enough, has_intervals)


def shortest_duration(plan: Plan) -> float:
    """Of a workload that has rates."""
    return _warm_up(plan) + _FEWEST_BATCHES * _shortest_batch(plan)


def _longest_video(plan: Plan) -> float:
    return max(video.duration for video in plan.experiment.videos)


def _shortest_batch(plan: Plan) -> float:
    """About as long as a typical viewer stays, so that only neighbouring batches share streams."""
    return max(_longest_video(plan), _longest_stay(plan) / 2)


def _warm_up(plan: Plan) -> float:
    return _longest_stay(plan) + max(_cycle(each, _longest_video(plan)) for each in plan.compared)


def _longest_stay(plan: Plan) -> float:
    """The longest video, and what seeks and pauses add to it for all but a few viewers."""
    length, workload = _longest_video(plan), plan.experiment.workload
    if not isinstance(workload, RandomWorkload) or not (habits := workload.interaction):
        return length
    playing = length
    if habits.seek_rate * length > _STILL_WATCHING:
        rate = habits.seek_rate + habits.leave_rate
        interrupted = -expm1(-rate * length)
        # Mean playing times after a seek: until the next seek or the end, and in all.
        stretch = (1 - interrupted / (rate * length)) / rate
        remaining = stretch / (1 - habits.seek_rate * stretch)
        seekers = interrupted * habits.seek_rate / rate
        playing += remaining * max(log(seekers / _STILL_WATCHING), 0.0)
    if exp(-habits.leave_rate * playing) < _STILL_WATCHING:
        playing = -log(_STILL_WATCHING) / habits.leave_rate
    pauses = habits.pause_rate * playing
    # The 98th percentile of a Poisson number of exponential pauses, by Cornish and Fisher.
    paused = habits.mean_pause * (pauses + 2.05 * sqrt(2 * pauses) + 1.6 * min(pauses, 1.0))
    return max(playing + paused, length)


def _cycle(scheme_plan: SchemePlan, longest: float) -> float:
    """No cycle lasts longer than a scheme's longest time setting, or than a video."""
    parameters = load_scheme(scheme_plan.choice.scheme).parameters
    names = [parameter.name for parameter in parameters if parameter.kind == "time"]
    values = {
        settings.get(name, 0.0)
        for setup in scheme_plan.proxies
        for settings in setup.settings
        for name in names
    }
    cycle = max((longest if isinstance(value, str) else value for value in values), default=0.0)
    return min(cycle, longest)


def _waits(plan: Plan) -> Iterator[float]:
    """What schemes say that they may make a viewer wait."""
    for scheme_plan in plan.compared:
        scheme = load_scheme(scheme_plan.choice.scheme)
        # A mistake in a user's scheme is reported in that scheme's row, and spoils no other.
        with suppress(SchemeError), user_errors(scheme_plan.choice.scheme):
            for setup in scheme_plan.proxies:
                limits = map(scheme.limits, setup.settings, plan.experiment.videos)
                yield from filter(isfinite, {each.wait for each in limits})
