"""The work on one point: taking one repeat of it through an engine."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from vodbed.analytic.engine import model
from vodbed.domain.errors import RunError, SchemeError, VodbedError
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Engine, Plan, Progress, no_progress
from vodbed.planning.server import nginx_schemes
from vodbed.results.files import write_json
from vodbed.results.layout import OTHER_SPANS, REQUESTS, PointRepeat
from vodbed.results.provenance import Provenance
from vodbed.results.sheet import write_sheet
from vodbed.results.store import write_outcome, write_setting
from vodbed.runner.checks import Checked
from vodbed.runner.messages import describe
from vodbed.schemes.machinery.registry import user_errors
from vodbed.simulation.engine import simulate
from vodbed.simulation.parts import Calls, one_by_one
from vodbed.simulation.planner import make_plan
from vodbed.system.files import remove
from vodbed.workload.requests import request_table


@dataclass(frozen=True)
class Task:
    point_repeat: PointRepeat
    folders: Mapping[str, str]  # of the schemes that are to be answered, by label
    experiment: Experiment
    checked: Checked
    # By label and point: where a measurement is to be shown again, with means over another span.
    other_spans: Mapping[str, Mapping[int, Checked]] = field(default_factory=dict)


@dataclass
class TaskResult:
    """How a task went. Its results are on disk."""

    point_repeat: PointRepeat
    failures: dict[str, VodbedError] = field(default_factory=dict)  # by label
    worker: Provenance | None = None  # if on another machine

    @property
    def fatal(self) -> VodbedError | None:
        """A scheme's mistake spoils only that scheme. Any other failure would spoil the rest."""
        errors = self.failures.values()
        return next((error for error in errors if not isinstance(error, SchemeError)), None)


def perform(
    engine: str,
    task: Task,
    folder: Path,
    progress: Progress | None = None,
    calls: Calls = one_by_one,
) -> TaskResult:
    """Store each scheme's outcome as soon as it is there, whatever becomes of the later ones."""
    task_result = TaskResult(task.point_repeat)
    waiting = {label: folder / name for label, name in task.folders.items()}
    plan = None if waiting else _prepare(engine, task, folder)
    while waiting and not task_result.fatal:
        try:
            plan = plan or _prepare(engine, task, folder)
            with user_errors():
                _serve(engine, plan, waiting, task, progress or no_progress, calls)
        except (VodbedError, OSError, MemoryError) as error:
            if not waiting:
                raise
            label = next(iter(waiting))
            del waiting[label]
            failure = error if isinstance(error, VodbedError) else RunError(describe(error))
            task_result.failures[label] = failure
    return task_result


def _prepare(engine: str, task: Task, folder: Path) -> Plan:
    drawn = engine != "model"
    plan = make_plan(
        task.experiment, task.point_repeat.repeat, drawn, resolved=task.checked.outline
    )
    folder.mkdir(parents=True, exist_ok=True)
    write_setting(plan, folder)
    if drawn:
        write_sheet(request_table(plan), folder / REQUESTS)
    return plan


def _serve(
    engine: str, plan: Plan, waiting: dict[str, Path], task: Task, progress: Progress, calls: Calls
) -> None:
    """Each scheme that finishes is taken out of `waiting`."""
    plan = plan.only(waiting)
    by_nginx = {choice.label for choice in nginx_schemes(plan.experiment)}
    for folder in waiting.values():
        remove(folder)
        folder.mkdir()
    with closing(_engine(engine, calls)(plan, dict(waiting), progress)) as outcomes:
        for outcome in outcomes:
            if plan.experiment.programs and engine != "run":
                outcome.notes.append(f"`{engine}` leaves out the `programs`: only `run` runs them.")
            if outcome.label in by_nginx and engine != "run":
                outcome.notes.append(f"`{engine}` leaves out `server`: only `run` starts nginx.")
            if outcome.changes_among and (others := task.other_spans.get(outcome.label)):
                changes = {n: outcome.changes_among(at.outline.schemes) for n, at in others.items()}
                write_json(waiting[outcome.label] / OTHER_SPANS, changes)
            write_outcome(outcome, waiting[outcome.label])
            del waiting[outcome.label]
    if waiting:
        raise RunError("the engine ended without a result")


def _engine(name: str, calls: Calls) -> Engine:
    if name == "run":
        from vodbed.emulation.engine import emulate  # only this one needs Linux

        return emulate
    return model if name == "model" else partial(simulate, calls=calls)
