"""Worker processes, which start when they are first needed and end with this one."""

from __future__ import annotations

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from multiprocessing import current_process, resource_tracker
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

import loky

from vodbed.domain.errors import RunError

T = TypeVar("T")

_SIGN_OF_LIFE_S = 1.0
_MOST_FOR_ONE_POINT = 8  # further workers would take memory, and only wait for this process


class Pool:
    def __init__(self, jobs: int | None, calls: int) -> None:
        """`jobs` None is a worker for each core. There are never more workers than `calls`."""
        self.jobs = 1 if calls == 1 else min(jobs or loky.cpu_count(), calls)
        # Nothing is ever sent: workers hear this process end when its end of the pipe closes.
        self._lifeline = Pipe(duplex=False)
        self._pool: loky.ProcessPoolExecutor | None = None

    def submit(self, call: Callable[[], T]) -> Future[T]:
        # Unlike the standard pool, loky never runs the user's script again in its workers.
        self._pool = self._pool or loky.ProcessPoolExecutor(
            self.jobs,
            initializer=_follow_parent,
            initargs=(self._lifeline[0],),
            env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            with _deaf_to_ctrl_c():
                return self._pool.submit(call)
        except loky.BrokenProcessPool:
            raise _worker_died() from None

    @staticmethod
    def wait_for_any(running: set[Future[T]], meanwhile: Callable[[], None]) -> set[Future[T]]:
        """Those that have ended. `meanwhile` is called now and then, to show that work goes on."""
        while not (ended := wait(running, _SIGN_OF_LIFE_S, FIRST_COMPLETED).done):
            meanwhile()
        return ended

    @staticmethod
    def result(future: Future[T]) -> T:
        try:
            return future.result()
        except loky.BrokenProcessPool:
            raise _worker_died() from None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def in_workers(jobs: int | None, calls: Iterable[Callable[[], T]]) -> Generator[T, None, None]:
    """The calls' results, in order, from workers that last only as long as that takes."""
    calls = iter(calls)
    waiting = deque(islice(calls, min(jobs or loky.cpu_count(), _MOST_FOR_ONE_POINT)))
    with closing(Pool(jobs, len(waiting))) as pool:
        # A worker of the caller's own pool may not start processes.
        if pool.jobs <= 1 or current_process().daemon:
            yield from (call() for call in chain(waiting, calls))
            return
        running = deque(pool.submit(waiting.popleft()) for _ in range(pool.jobs))
        for call in calls:
            running.append(pool.submit(call))
            # Each worker has a second call waiting, so that it is never idle.
            if len(running) > 2 * pool.jobs:
                yield pool.result(running.popleft())
        while running:
            yield pool.result(running.popleft())


def _worker_died() -> RunError:
    return RunError(
        "a worker process died, perhaps for lack of memory. Use fewer workers, with --jobs."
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
