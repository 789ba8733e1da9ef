"""Takes a study through an engine into a results folder, resuming what was begun there."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from vodbed.domain.errors import InputError, RunError, VodbedError
from vodbed.domain.plan import Progress
from vodbed.report.own_files import remove_report
from vodbed.results.files import hand_over, make_folder, write_json
from vodbed.results.layout import EXPERIMENT, MANIFEST, Layout
from vodbed.results.load import Results, load_results
from vodbed.results.provenance import provenance
from vodbed.results.summary import SummaryWriter, new_manifest
from vodbed.runner.checks import Checked, check_points
from vodbed.runner.folder import (
    earlier_attempt,
    fresh_folder,
    locked,
    nearest_existing,
    require_room,
)
from vodbed.runner.local import LocalWorkers
from vodbed.runner.messages import describe
from vodbed.runner.point import Task, TaskResult
from vodbed.runner.reuse import Reuse
from vodbed.spec.study import Study

_SLOW_TO_PLAN = 1000  # videos

_REPORT_S = 6.0  # to draw one, roughly


class Workers(Protocol):
    def check(self, progress: Progress) -> Generator[Checked, None, None]: ...

    def perform(
        self, tasks: Sequence[Task], layout: Layout, progress: Progress
    ) -> Generator[TaskResult, None, None]: ...

    def close(self) -> None: ...


class Observer:
    """Hears how the work goes. This one keeps quiet."""

    def say(self, text: str) -> None:
        """Something that users should know before the work starts."""

    def progress(self, what: str, fraction: float) -> None:
        """Checking, and then the work, each go from 0 to 1."""

    def stored(self, results: Results) -> None:
        """The tables are written, and the report is yet to be drawn."""

    def ended(self, results: Results) -> None:
        """The folder is written, whether the work finished, failed or was interrupted."""


@dataclass(frozen=True)
class Options:
    out: Path | None = None  # None is a fresh folder under results/
    jobs: int | None = None  # None is as many as there are cores
    scheduler: str | None = None
    report: bool = True
    command: list[str] | None = None  # as typed, for the manifest


def run_sweep(study: Study, engine: str, options: Options, observer: Observer) -> Results:
    """Raises what went wrong only after storing everything that had finished."""
    manifest = new_manifest(study, engine, options.command, provenance(engine))
    # Asked again under the lock, but a refusal should not wait for the checks.
    earlier = earlier_attempt(options.out, manifest) if options.out else None
    videos = max(len(point.experiment.videos) for point in study.points)
    if videos >= _SLOW_TO_PLAN:
        observer.say(f"Choosing the settings for {videos:,} videos.")
    with closing(_workers(study, engine, options)) as workers:
        checked = check_points(study, workers.check, observer.progress)
        left = 1 - earlier["done"] / manifest["planned"] if earlier else 1
        require_room(options.out, left * study.repeats * sum(each.disk_bytes for each in checked))
        root = options.out or fresh_folder(study.name, engine)
        make_folder(root)
        with locked(root):
            writer = SummaryWriter(root, study, earlier_attempt(root, manifest) or manifest)
            write_json(root / MANIFEST, writer.manifest)
            try:
                _begin(study, writer, observer)
                _work(study, checked, writer, workers, options, observer)
            except BaseException as error:
                workers.close()
                _end_early(writer, error, options, observer)
                raise
            return _end(writer, None, options, observer)


def _workers(study: Study, engine: str, options: Options) -> Workers:
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"jobs is {options.jobs}: it must be at least 1")
    if options.scheduler is None:
        return LocalWorkers(study, engine, options.jobs, nearest_existing(options.out))
    if options.jobs is not None:
        raise InputError("jobs counts this machine's workers: leave it out with a scheduler")
    try:
        from vodbed.runner.dask_cluster import ClusterWorkers
    except ModuleNotFoundError as error:
        raise RunError(
            f"a scheduler needs Dask, and `{error.name}` is not installed: pip install distributed"
        ) from None
    return ClusterWorkers(study, engine, options.scheduler)


def _begin(study: Study, writer: SummaryWriter, observer: Observer) -> None:
    root = writer.layout.root
    writer.add_machine(provenance(writer.manifest["engine"]))
    writer.collect(writer.point_repeats())
    writer.write(status="partial", error=None, ended=None)
    if writer.done:
        observer.say(f"Resuming {root}: {writer.done} of {writer.manifest['planned']} rows done.")
    if not (root / EXPERIMENT).exists():
        study.export(root)


def _work(
    study: Study,
    checked: list[Checked],
    writer: SummaryWriter,
    workers: Workers,
    options: Options,
    observer: Observer,
) -> None:
    engine, failures = writer.manifest["engine"], []
    # The second round answers the schemes whose source turned out not to be fit to copy.
    for outlines in [each.outline for each in checked], []:
        if tasks := list(_tasks(study, writer, checked)):
            reuse = Reuse(engine, outlines, tasks, writer.layout)
            _tell_estimate(reuse.tasks, options, observer)
            failures += _perform(reuse, writer, workers, observer)
    if failures:
        raise failures[0]


def _tasks(study: Study, writer: SummaryWriter, checked: list[Checked]) -> Iterator[Task]:
    for point_repeat in writer.point_repeats():
        if folders := {
            label: writer.layout.folders[label]
            for label in writer.unfinished(point_repeat)
            if not writer.has_failed(point_repeat, label)
        }:
            index = point_repeat.point - 1
            yield Task(point_repeat, folders, study.points[index].experiment, checked[index])


def _tell_estimate(tasks: list[Task], options: Options, observer: Observer) -> None:
    runs = [
        (task.checked.estimate, len(task.folders) / len(task.experiment.schemes))
        for task in tasks
        if task.folders and task.checked.estimate
    ]
    if runs:
        from vodbed.emulation.estimate import describe_runs  # only this engine needs Linux

        videos = (video for task in tasks if task.folders for video in task.experiment.videos)
        observer.say(f"Estimate: {describe_runs(runs, videos, _REPORT_S * options.report)}")


def _perform(
    reuse: Reuse, writer: SummaryWriter, workers: Workers, observer: Observer
) -> list[VodbedError]:
    """Returns the failures that spoil only their own scheme, and raises any other."""
    tasks, ended = reuse.tasks, 0

    def progress(what: str, fraction: float = 0.0) -> None:
        writer.checkpoint(task.point_repeat for task in tasks[ended : ended + 1])
        count = f"{ended} of {len(tasks)} done" if len(tasks) > 1 else ""
        observer.progress(", ".join(filter(None, (count, what))), (ended + fraction) / len(tasks))

    progress("")
    failures: list[VodbedError] = []
    with closing(workers.perform(tasks, writer.layout, progress)) as task_results:
        for task_result in task_results:
            ended += 1
            writer.collect([task_result.point_repeat])
            if task_result.worker:
                writer.add_machine(task_result.worker)
            for label, error in task_result.failures.items():
                writer.fail(task_result.point_repeat, label, str(error))
                failures.append(error)
            if fatal := task_result.fatal:
                raise fatal
            writer.collect(reuse.copy_after(task_result.point_repeat))
            progress("")
    return failures


def _end_early(
    writer: SummaryWriter, error: BaseException, options: Options, observer: Observer
) -> None:
    cause = None if isinstance(error, KeyboardInterrupt) else describe(error) or repr(error)
    try:
        writer.collect(writer.point_repeats())
        _end(writer, cause, options, observer)
    except (OSError, VodbedError) as second:
        # The first failure is the one to raise; a full disk is the likely cause of both.
        observer.say(
            f"The summary or report of {writer.layout.root} could not be written "
            f"({describe(second)}) What had finished is kept."
        )


def _end(writer: SummaryWriter, error: str | None, options: Options, observer: Observer) -> Results:
    root = writer.layout.root
    try:
        writer.close(error)
        remove_report(root)  # one from before the work was resumed is now out of date
        results = load_results(root)
        observer.stored(results)
        if options.report:
            from vodbed.report.page import write_report

            observer.progress("drawing the report", 1.0)
            write_report(root)
    finally:
        hand_over(root, writer.layout.own_names())
    observer.ended(results)
    return results
