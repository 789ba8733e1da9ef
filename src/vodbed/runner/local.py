"""Works through points on this machine, several at once where it has the cores."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import islice
from pathlib import Path

import loky

from vodbed.domain.plan import Progress
from vodbed.results.layout import Layout
from vodbed.runner.checks import Checked, check_here
from vodbed.runner.point import Task, TaskResult, perform
from vodbed.runner.pool import Pool, in_workers
from vodbed.spec.study import Study

# A run's processes keep their deadlines only if they need not all share one core.
_FEWEST_CORES_OF_A_RUN = 2


def cores_held(estimated: float) -> int:
    """The cores that an emulated point keeps from others on this machine."""
    return min(max(_FEWEST_CORES_OF_A_RUN, math.ceil(estimated)), loky.cpu_count())


class LocalWorkers:
    def __init__(self, study: Study, engine: str, jobs: int | None, disk: Path) -> None:
        self._study = study
        self._engine = engine
        self._disk = disk
        self._jobs = jobs
        self._pool = Pool(jobs, len(study.points) * study.repeats)

    def check(self, progress: Progress) -> Generator[Checked, None, None]:
        return check_here(self._study, self._engine, self._disk, self._pool, progress)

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
            # A task that runs alone may use the other cores itself.
            yield from (call(progress, partial(in_workers, self._jobs)) for call in calls)
            return
        # Workers that only compute have a second task waiting, so that they are never idle.
        in_hand = at_once if self._engine == "run" else 2 * at_once
        running: set[Future[TaskResult]] = set()
        pool = self._pool
        while running := running | set(map(pool.submit, islice(calls, in_hand - len(running)))):
            ended = pool.wait_for_any(running, partial(progress, "", 0.0))
            running -= ended
            yield from map(pool.result, ended)

    def close(self) -> None:
        self._pool.close()

    def at_once(self, tasks: Sequence[Task]) -> int:
        at_once = min(self._pool.jobs, len(tasks))
        if self._engine != "run" or not tasks:
            return at_once
        heaviest = max(task.checked.cores for task in tasks)
        return min(at_once, loky.cpu_count() // cores_held(heaviest))
