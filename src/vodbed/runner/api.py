"""The three engines as Python functions."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.results.load import Results
from vodbed.runner.sweep import Observer, Options, run_sweep
from vodbed.spec.load import load_document, load_study

Location = str | os.PathLike[str]
Source = Location | Mapping[str, Any]


def model(
    experiment: Source,
    out: Location | None = None,
    *,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Answer an experiment (a shipped name, a path or a dict) by closed forms."""
    return _answer("model", experiment, Options(_path(out), jobs, scheduler, report))


def simulate(
    experiment: Source,
    out: Location | None = None,
    *,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Answer an experiment (a shipped name, a path or a dict) on a virtual clock."""
    return _answer("simulate", experiment, Options(_path(out), jobs, scheduler, report))


def run(
    experiment: Source,
    out: Location | None = None,
    *,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Answer an experiment (a shipped name, a path or a dict) with video on an emulated network."""
    return _answer("run", experiment, Options(_path(out), jobs, scheduler, report))


class _LastResults(Observer):
    results: Results | None = None

    def ended(self, results: Results) -> None:
        self.results = results


def _answer(engine: str, experiment: Source, options: Options) -> Results:
    if isinstance(experiment, Mapping):
        study = load_document(experiment, Path.cwd(), "experiment")
    elif isinstance(experiment, str | os.PathLike):
        study = load_study(Path(experiment).expanduser())
    else:
        kind = type(experiment).__name__
        raise InputError(f"an experiment is a shipped name, a path or a dict, not {kind}")
    last = _LastResults()
    try:
        results = run_sweep(study, engine, options, last)
    except BaseException as error:
        if last.results:
            error.add_note(f"What had finished is in {last.results.folder}; as `out` it resumes.")
        raise
    if faults := results.manifest["faults"]:
        first = faults[0]
        warnings.warn(
            f"{results.folder} has invalid rows, marked in the summary's `fault` column. "
            f"{first['label']}: {first['cause']} {first['remedy']}",
            stacklevel=3,
        )
    return results


def _path(out: Location | None) -> Path | None:
    return None if out is None else Path(out).expanduser()
