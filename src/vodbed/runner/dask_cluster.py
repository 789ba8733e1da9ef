"""Works through points on a Dask cluster whose machines share no disk with this one."""

from __future__ import annotations

import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import distributed
from distributed.comm.core import CommClosedError

from vodbed.domain.errors import InputError, RunError
from vodbed.domain.plan import Progress
from vodbed.results.layout import Layout
from vodbed.results.provenance import provenance
from vodbed.runner import dask_worker
from vodbed.runner.archive import pack, unpack
from vodbed.runner.checks import Checked
from vodbed.runner.point import Task, TaskResult
from vodbed.spec.study import Study

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60


class ClusterWorkers:
    def __init__(self, study: Study, engine: str, address: str) -> None:
        self._engine = engine
        self._address = address
        self._points = study.points
        self._name = f"vodbed-{uuid.uuid4().hex}"
        self._futures: list[distributed.Future[Any]] = []
        with TemporaryDirectory() as scratch:
            study.export(Path(scratch))
            inputs = pack(Path(scratch))
        self._client = _connect(address)
        try:
            with self._translating():
                # The scheduler hands a plugin to every worker, also to those that come later.
                version = provenance(engine)["versions"].get("vodbed")
                self._client.register_plugin(dask_worker.Inputs(self._name, inputs, version))
        except BaseException:
            self.close()
            raise

    def check(self, progress: Progress) -> Generator[Checked, None, None]:
        """On the workers, since it is their cores and disks that emulated points must fit."""
        with self._translating():
            self._futures = [
                self._client.submit(
                    dask_worker.check_point, self._name, self._engine, point, pure=False
                )
                for point in range(1, len(self._points) + 1)
            ]
            for point, future in zip(self._points, self._futures, strict=True):
                yield dask_worker.with_files_of(point.experiment, future.result())

    def perform(
        self, tasks: Sequence[Task], layout: Layout, progress: Progress
    ) -> Generator[TaskResult, None, None]:
        """The scheduler itself gives a lost worker's tasks to the others."""
        with self._translating():
            self._futures = [
                self._client.submit(
                    dask_worker.perform_task, self._name, self._engine, task, pure=False
                )
                for task in tasks
            ]
            for future in distributed.as_completed(self._futures, loop=self._client.loop):
                task_result, archive = future.result()
                future.release()
                unpack(archive, layout.point_repeat(task_result.point_repeat))
                yield task_result

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, ValueError, CancelledError):
                self._client.cancel(self._futures)
                self._client.unregister_worker_plugin(self._name)
        self._client.close()

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise RunError(
                "one point killed several workers in turn, perhaps for lack of memory. "
                "Give the workers more, or make the point smaller."
            ) from None
        except (CancelledError, CommClosedError):
            raise RunError(f"the connection to the scheduler at {self._address} was lost") from None
        except ImportError as error:
            raise RunError(
                f"the cluster cannot load vodbed ({error}). Install the same version for the "
                "scheduler and for every worker."
            ) from None


def _connect(address: str) -> distributed.Client:
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{address!r} is not a scheduler's address ({error}). Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
    except TimeoutError:
        client.close()
        raise RunError(
            f"the scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    return client
