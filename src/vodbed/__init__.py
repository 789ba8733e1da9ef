"""vodbed: model, simulate and measure what video delivery costs on the backbone."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from vodbed._moved import MovedModules
from vodbed.domain.errors import InputError, RunError, VodbedError

if TYPE_CHECKING:
    from vodbed.results.load import Results, load_results
    from vodbed.runner.api import model, run, simulate

__all__ = [
    "InputError",
    "Results",
    "RunError",
    "VodbedError",
    "load_results",
    "model",
    "run",
    "simulate",
]

sys.meta_path.append(MovedModules())

# Every node process imports this package, so whatever needs pandas waits until it is asked for.
_HOMES = {
    "Results": "vodbed.results.load",
    "load_results": "vodbed.results.load",
    "model": "vodbed.runner.api",
    "run": "vodbed.runner.api",
    "simulate": "vodbed.runner.api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'vodbed' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
