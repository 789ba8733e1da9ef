"""The points at which the formulas were audited, and closed forms as a user would get them."""

import numpy as np
import pytest

from helpers import builders
from vodbed.analytic.engine import model
from vodbed.domain.experiment import Cost, Demand, RandomWorkload, SchemeChoice
from vodbed.simulation.planner import make_plan

# Proxies, requests a minute at each, prefix and threshold in minutes. Videos last 120 minutes.
PATCHING = {
    "A": (1, 0.05, 10, 40),
    "B": (1, 0.5, 10, 20),
    "C": (1, 0.5, 20, 10),
    "D": (1, 2, 0, 10),
    "E": (4, 0.05, 10, 30),
    "F": (4, 0.5, 5, 10),
    "G": (4, 0.02, 20, 10),
    "H": (100, 0.1, 1, 3),
}
# The slot in minutes, slots in a window, and requests a minute. Videos last 90 minutes.
BATCHING = (
    (1, 10, 0.02),
    (1, 10, 0.25),
    (1, 10, 1),
    (1, 10, 8),
    (1, 40, 0.25),
    (10, 2, 0.02),
    (10, 2, 8),
)
MINUTE_BYTES = 60 * 200_000 / 8


def to_digits(text):
    """Equal to anything that rounds to this text."""
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** -len(text.partition(".")[2]))


def row(text):
    return [to_digits(each) for each in text.split()]


def percent_off(value, exact):
    return 100 * (value / exact - 1)


def summary(experiment):
    return next(model(make_plan(experiment, draw_requests=False))).summary


def at_patching_point(scheme, point, **more):
    proxies, rate, prefix, threshold = PATCHING[point]
    choice = builders.choice(scheme, prefix=prefix * 60.0, threshold=threshold * 60.0)
    catalogue = builders.videos(1, 7200.0)
    return summary(
        builders.experiment(choice, proxies=proxies, catalogue=catalogue, rate=rate / 60, **more)
    )


def at_batching_point(scheme, point, **parameters):
    slot, slots, rate = point
    choice = builders.choice(scheme, slot=slot * 60.0, window=slots * slot * 60.0, **parameters)
    return summary(
        builders.experiment(choice, catalogue=builders.videos(1, 5400.0), rate=rate / 60)
    )


def wang_popularity():
    shares = np.arange(1.0, 101) ** (0.271 - 1)
    return shares / shares.sum()


def wang_setting(scheme, per_minute, client, beta=None):
    """100 proxies, 100 videos of two hours, and caches of 1% allocated by the minute."""
    catalogue = builders.videos(100, 7200.0)
    parameters = {"prefix": "auto", "threshold": "auto"}
    return builders.experiment(
        SchemeChoice(scheme, scheme, parameters, (catalogue[0].size,) * 100, grain=60.0),
        proxies=100,
        catalogue=catalogue,
        workload=RandomWorkload(3600.0, (Demand(per_minute / 60, tuple(wang_popularity())),) * 100),
        cost=Cost(1.0, client, beta),
    )
