"""Works through points on this machine, several at once where it has the cores."""

from __future__ import annotations

import math
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

import loky

from vodbed.domain.errors import RunError
from vodbed.domain.plan import Progress
from vodbed.results.layout import Layout
from vodbed.runner.point import Checked, Task, TaskResult, check, perform
from vodbed.spec.study import Study

T = TypeVar("T")

# A run's processes keep their deadlines only if they need not all share one core.
_FEWEST_CORES_OF_A_RUN = 2


def cores_held(estimated: float) -> int:
    """The cores that an emulated point keeps from others on this machine."""
    return min(max(_FEWEST_CORES_OF_A_RUN, math.ceil(estimated)), loky.cpu_count())


class LocalWorkers:
    def __init__(self, study: Study, engine: str, jobs: int | None, disk: Path) -> None:
        self._study = study
        self._engine = engine
        self._jobs = min(jobs or loky.cpu_count(), len(study.points) * study.repeats)
        self._disk = disk
        # Nothing is ever sent: workers hear this process end when its end of the pipe closes.
        self._lifeline = Pipe(duplex=False)
        self._pool: loky.ProcessPoolExecutor | None = None

    def check(self) -> Generator[Checked, None, None]:
        """In the order of the points."""
        calls = [
            partial(check, self._engine, point.experiment, self._disk)
            for point in self._study.points
        ]
        if min(self._jobs, len(calls)) == 1 or self._engine == "run":
            yield from (call() for call in calls)
        else:
            yield from map(_result, [self._submit(call) for call in calls])

    def perform(
        self, tasks: Sequence[Task], layout: Layout, progress: Progress
    ) -> Generator[TaskResult, None, None]:
        """In the order in which they end. `progress` hears of a task only if it runs alone."""
        calls = (
            partial(perform, self._engine, task, layout.point_repeat(task.point_repeat))
            for task in tasks
        )
        at_once = self.at_once(tasks)
        if at_once <= 1:
            yield from (call(progress) for call in calls)
            return
        # Workers that only compute have a second task waiting, so that they are never idle.
        in_hand = at_once if self._engine == "run" else 2 * at_once
        running: set[Future[TaskResult]] = set()
        while running := running | set(map(self._submit, islice(calls, in_hand - len(running)))):
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            yield from map(_result, ended)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def at_once(self, tasks: Sequence[Task]) -> int:
        at_once = min(self._jobs, len(tasks))
        if self._engine != "run" or not tasks:
            return at_once
        heaviest = max(task.checked.cores for task in tasks)
        return min(at_once, loky.cpu_count() // cores_held(heaviest))

    def _submit(self, call: Callable[[], T]) -> Future[T]:
        # Unlike the standard pool, loky never runs the user's script again in its workers.
        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._jobs,
            initializer=_follow_parent,
            initargs=(self._lifeline[0],),
            env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            with _deaf_to_ctrl_c():
                return self._pool.submit(call)
        except loky.BrokenProcessPool:
            raise _worker_died() from None


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except loky.BrokenProcessPool:
        raise _worker_died() from None


def _worker_died() -> RunError:
    return RunError(
        "a worker process died, perhaps for lack of memory. Run fewer points at once with --jobs."
    )


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so Ctrl-C cannot hit them as they import."""
    if os.name == "posix":
        resource_tracker.ensure_running()  # loky starts it, and starting it lifts the mask
    _mask_ctrl_c(True)
    try:
        yield
    finally:
        _mask_ctrl_c(False)


def _mask_ctrl_c(masked: bool) -> None:
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_BLOCK if masked else signal.SIG_UNBLOCK, [signal.SIGINT])


def _follow_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and die with it, even if it is killed."""
    signal.signal(signal.SIGINT, lambda number, frame: None)
    _mask_ctrl_c(False)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
