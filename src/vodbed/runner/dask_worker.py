"""What a Dask worker does for a sweep."""

from __future__ import annotations

import random
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory

import distributed
import loky

from vodbed.domain.errors import RunError
from vodbed.domain.experiment import Experiment
from vodbed.results.layout import EXPERIMENT
from vodbed.results.provenance import provenance
from vodbed.runner.archive import Archive, pack, unpack
from vodbed.runner.checks import Checked, check
from vodbed.runner.local import cores_held
from vodbed.runner.point import Task, TaskResult, perform
from vodbed.spec.load import load_study
from vodbed.spec.study import Study
from vodbed.system.files import remove

_CORE_NAME = "\0vodbed-core-"
_BUSY_WAIT_S = (0.2, 0.6)


class Inputs(distributed.WorkerPlugin):
    """The experiment and its files, in a folder of the worker's own for as long as the sweep."""

    def __init__(self, name: str, archive: Archive, version: str | None) -> None:
        self.name = name
        self._parcel = archive
        self._version = version

    def setup(self, worker: distributed.Worker) -> None:
        self.folder = Path(worker.local_directory) / self.name
        self.withdrawn = False
        self._loading = threading.Lock()
        self._study: Study | None = None

    def teardown(self, worker: distributed.Worker) -> None:
        self.withdrawn = True
        with suppress(OSError):
            remove(self.folder)

    def experiment(self, point: int) -> Experiment:
        """Loaded by the first task, since `setup` would hold up the worker's event loop."""
        with self._loading:
            if self._study is None:
                if (version := metadata.version("vodbed")) != self._version:
                    raise RunError(
                        f"a worker on {socket.gethostname()} has vodbed {version}, "
                        f"not {self._version}. Install the same version everywhere."
                    )
                unpack(self._parcel, self.folder)
                self._study = load_study(self.folder / EXPERIMENT)
        return self._study.points[point - 1].experiment


def check_point(name: str, engine: str, point: int) -> Checked:
    inputs = _inputs(name)
    return check(engine, inputs.experiment(point), inputs.folder)


def with_files_of(experiment: Experiment, checked: Checked) -> Checked:
    """A plan names files, and each machine has its own copies of them."""
    outline = checked.outline
    schemes = tuple(
        replace(each, choice=replace(each.choice, scheme=own.scheme, place=own.place))
        for each, own in zip(outline.schemes, experiment.schemes, strict=True)
    )
    return replace(checked, outline=replace(outline, experiment=experiment, schemes=schemes))


def perform_task(name: str, engine: str, task: Task) -> tuple[TaskResult, Archive]:
    inputs = _inputs(name)

    def stop_if_withdrawn(what: str, fraction: float) -> None:
        if inputs.withdrawn:
            raise RunError("the sweep was stopped")

    experiment = inputs.experiment(task.point_repeat.point)
    task = replace(task, experiment=experiment, checked=with_files_of(experiment, task.checked))
    others = {
        label: {point: with_files_of(inputs.experiment(point), at) for point, at in points.items()}
        for label, points in task.other_spans.items()
    }
    task = replace(task, other_spans=others)
    room = hold_cores(cores_held(task.checked.cores)) if engine == "run" else nullcontext()
    with room, TemporaryDirectory(dir=inputs.folder, ignore_cleanup_errors=True) as scratch:
        task_result = perform(engine, task, Path(scratch), stop_if_withdrawn)
        task_result.worker = provenance(engine)
        return task_result, pack(Path(scratch))


@contextmanager
def hold_cores(wanted: int) -> Iterator[None]:
    """Keep cores from every other worker on this machine, or send the task back to the scheduler.

    Each core is an abstract socket's name: only one process can bind it, and the kernel frees it
    when that process dies.
    """
    with ExitStack() as claims:
        held = 0
        for core in range(loky.cpu_count()):
            claim = claims.enter_context(socket.socket(socket.AF_UNIX))
            with suppress(OSError):
                claim.bind(f"{_CORE_NAME}{core}")
                held += 1
            if held == wanted:
                yield
                return
    time.sleep(random.uniform(*_BUSY_WAIT_S))  # so that two that collided do not meet again
    raise distributed.Reschedule


def _inputs(name: str) -> Inputs:
    inputs = distributed.get_worker().plugins.get(name)
    if not isinstance(inputs, Inputs):
        raise RunError("a worker has not received the experiment")
    return inputs
