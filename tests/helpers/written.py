"""Plans from experiments written as users write them."""

from pathlib import Path

from vodbed.analytic.engine import model
from vodbed.simulation.planner import make_plan
from vodbed.spec.load import load_document

DEFAULTS = {
    "topology": {"shape": "star", "proxies": 2},
    "media": {"videos": 3, "duration": "100s", "bitrate": "200kbit"},
    "workload": {"rate": "6/min", "duration": "20min"},
}


def experiment(*schemes, base=Path(), **sections):
    document = {**DEFAULTS, **sections, "schemes": list(schemes)}
    return load_document(document, base, "test").points[0].experiment


def outcome(experiment):
    return next(model(make_plan(experiment, draw_requests=False)))


def column(experiment, name, proxy=0):
    """One setting of the first scheme, by video."""
    setup = make_plan(experiment, draw_requests=False).schemes[0].proxies[proxy]
    return [settings[name] for settings in setup.settings]
