"""Long-run rates, with 95% intervals, from a run of finite length.

Traffic is steady from one video length plus one cycle after the start, until requests stop. That
window is cut into batches of at least one video length, whose means give the interval. Streams
span neighbouring batches, so the variance is raised by the most that this can correlate them.
Busy batching is periodic: its batches can be equal and yet all off, by part of a cycle.
"""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from vodbed.plan import Plan, SchemePlan
from vodbed.schemes.registry import load_scheme
from vodbed.simulation.trace import Floats

_FEWEST_BATCHES = 3
_MOST_BATCHES = 20
_BINS = 64  # in a batch


def window(plan: Plan, scheme_plan: SchemePlan) -> tuple[float, float] | None:
    """The span free of start and end effects, or None if it is too short for an interval."""
    if plan.duration < shortest_duration(plan, scheme_plan):
        return None
    return _warm_up(plan, scheme_plan), plan.duration


def whole_span(plan: Plan) -> float:
    """What totals are divided by where there is no window. It is the same for every scheme."""
    return plan.duration + _longest(plan)


def averaging_time(plan: Plan, span: tuple[float, float] | None) -> float:
    """What a mean rate divides by, given the steady window if there is one."""
    return span[1] - span[0] if span else whole_span(plan)


def shortest_duration(plan: Plan, scheme_plan: SchemePlan) -> float:
    """Of a workload that has a steady window."""
    return _warm_up(plan, scheme_plan) + _FEWEST_BATCHES * _longest(plan)


def bin_edges(plan: Plan, span: tuple[float, float]) -> Floats:
    """The window's batches, each cut into equal bins."""
    batches = int((span[1] - span[0]) / _longest(plan))
    return np.linspace(*span, min(max(batches, _FEWEST_BATCHES), _MOST_BATCHES) * _BINS + 1)


def rate_columns(
    name: str, plan: Plan, scheme_plan: SchemePlan, edges: ArrayLike, amounts: ArrayLike
) -> dict[str, float | None]:
    """`name`, `name_low` and `name_high`, per second, from the amount between each two edges.

    Bins should be much shorter than a video. Nothing is taken to flow outside them.
    """
    keys = name, f"{name}_low", f"{name}_high"
    span = window(plan, scheme_plan)
    if span is None:
        return dict.fromkeys(keys)
    cuts = bin_edges(plan, span)
    totals = np.concatenate([[0.0], np.cumsum(np.asarray(amounts, float))])
    rates = np.diff(np.interp(cuts, np.asarray(edges, float), totals)) / np.diff(cuts)
    batches = rates.reshape(-1, _BINS)
    means = batches.mean(axis=1)
    by_chance = _half_width(means, (cuts[_BINS] - cuts[0]) / _longest(plan))
    by_phase = np.ptp((batches - means[:, None]).cumsum(axis=1), axis=1).max() / len(rates)
    mean, spread = float(means.mean()), max(by_chance, float(by_phase))
    return dict(zip(keys, (mean, max(mean - spread, 0.0), mean + spread), strict=True))


def _half_width(means: Floats, video_lengths: float) -> float:
    count = len(means)
    # Of neighbouring batches, when Poisson requests each get a stream of one video length.
    correlation = 1 / (6 * video_lengths - 2)
    inflation = (1 + 2 * correlation * (count - 1) / count) / (1 - 2 * correlation / count)
    return float(stdtrit(count - 1, 0.975)) * sqrt(means.var(ddof=1) * inflation / count)


def _longest(plan: Plan) -> float:
    return max(video.duration for video in plan.experiment.videos)


def _warm_up(plan: Plan, scheme_plan: SchemePlan) -> float:
    """No cycle lasts longer than a scheme's longest time setting, or than a video."""
    longest = _longest(plan)
    parameters = load_scheme(scheme_plan.choice.scheme).parameters
    names = [parameter.name for parameter in parameters if parameter.kind == "time"]
    values = {
        settings.get(name, 0.0)
        for setup in scheme_plan.proxies
        for settings in setup.settings
        for name in names
    }
    cycle = max((longest if isinstance(value, str) else value for value in values), default=0.0)
    return longest + min(cycle, longest)
