"""Takes a study through the simulator into a folder of packet traces."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vodbed.domain import wire
from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.domain.plan import Plan, Progress
from vodbed.results.layout import REQUESTS, SUMMARY, Layout, PointRepeat, folder_names
from vodbed.results.new_folder import filling
from vodbed.results.sheet import write_sheet
from vodbed.results.store import plan_notes
from vodbed.runner.folder import locked
from vodbed.schemes.machinery.registry import user_errors
from vodbed.simulation.flows import Scenes
from vodbed.simulation.planner import make_plan
from vodbed.spec.study import Study
from vodbed.tracing.addresses import OwnAddresses
from vodbed.tracing.frames import VideoFiles
from vodbed.tracing.links import TracedLink, link_files, traced_links
from vodbed.tracing.notes import left_out
from vodbed.tracing.write import trace_bytes, write_trace
from vodbed.workload.requests import request_table

_BLOCK_BYTES = 4096  # the most that a file wastes of the disk
_REQUEST_BYTES = 60  # a generous line of requests.csv


@dataclass(frozen=True)
class TraceOptions:
    """Where a choice is empty, everything is chosen."""

    links: Sequence[str] = ()  # origin, wan, lan, wan-N or lan-N
    labels: Sequence[str] = ()
    point: int | None = None
    repeat: int | None = None
    capture: str | None = None  # headers or whole; None is the experiment's `network.capture`
    gzip: bool = False
    own_addresses: bool = False


@dataclass
class Size:
    files: int = 0
    packets: int = 0
    bytes: int = 0  # of the traces
    other_bytes: int = 0

    @property
    def disk_bytes(self) -> int:
        return self.bytes + self.other_bytes + self.files * _BLOCK_BYTES


@dataclass
class _Point:
    number: int
    experiment: Experiment  # with the chosen schemes only
    files: frozenset[str]
    _resolved: Plan | None = None

    def plan(self, repeat: int) -> Plan:
        """As in the engines, `auto` is resolved once, on the first repeat."""
        if self._resolved is None:
            first = make_plan(self.experiment)
            self._resolved = replace(first, requests=first.requests.iloc[:0].copy())
            if repeat == 1:
                return first
        return make_plan(self.experiment, repeat, resolved=self._resolved)


class Traces:
    """Each scheme is simulated twice, to be sized and to be written.

    A sweep has no room to keep its streams, and they cost little beside their packets.
    """

    def __init__(self, study: Study, options: TraceOptions) -> None:
        self.size = Size()
        self.notes: list[str] = []  # the guesses made in planning
        self._study, self._options = study, options
        self._repeats = _chosen("--repeat", options.repeat, study.repeats)
        self._points = _chosen_points(study, options)

    @property
    def left_out(self) -> list[str]:
        """What only `run` would add."""
        every = (what for point in self._points for what in left_out(point.experiment))
        return list(dict.fromkeys(every))

    def estimate(self, progress: Progress, most_bytes: float) -> bool:
        """Fills in `size` and `notes`. Gives up, with False, on passing `most_bytes`."""
        size = self.size
        notes: dict[str, None] = {}  # as an ordered set
        for done, (point, plan) in enumerate(self._plans()):
            progress("simulating", done / (len(self._points) * len(self._repeats)))
            if plan.repeat == self._repeats[0]:
                for note in plan_notes(plan):
                    notes[": ".join(filter(None, note.values()))] = None
            size.other_bytes += len(plan.requests) * _REQUEST_BYTES
            for _, link in self._links(point, plan, self._own_addresses(plan)):
                size.files += 1
                size.packets += link.packets
                size.bytes += trace_bytes(link, self._is_whole(plan), self._options.gzip)
                if size.disk_bytes > most_bytes:
                    return False
        self.notes = list(notes)
        return True

    def write(self, out: Path, progress: Progress) -> None:
        """After `estimate`. The files appear in `out` only when all are whole."""
        study, packets = self._study, 0

        def written(count: int) -> None:
            nonlocal packets
            packets += count
            progress("writing", packets / max(self.size.packets, packets))

        labels = (choice.label for point in study.points for choice in point.experiment.schemes)
        nested = bool(study.points[0].values) or study.repeats > 1
        with locked(out), filling(out) as scratch:
            layout = Layout(scratch, nested, folder_names(labels))
            rows = [
                row
                for point, plan in self._plans()
                for row in self._write_repeat(point, plan, layout, written, progress)
            ]
            write_sheet(pd.DataFrame(rows), scratch / SUMMARY)

    def _write_repeat(
        self,
        point: _Point,
        plan: Plan,
        layout: Layout,
        written: Callable[[int], None],
        progress: Progress,
    ) -> Iterator[dict[str, Any]]:
        videos, own = plan.experiment.videos, self._own_addresses(plan)
        place, scenes, files = PointRepeat(point.number, plan.repeat), Scenes(videos), None
        if self._is_whole(plan):
            from vodbed.video.library import prepare  # headers need neither ffmpeg nor POSIX

            files = VideoFiles([each.path for each in prepare(videos, progress)])
        for label, link in self._links(point, plan, own):
            path = layout.scheme(place, label) / (link.file + ".gz" * self._options.gzip)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_trace(path, link, scenes, files, written)
            yield {
                "label": label,
                **place._asdict(),
                **self._study.points[point.number - 1].values,
                "link": Path(link.file).stem,
                "file": path.relative_to(layout.root).as_posix(),
                "packets": link.packets,
                "video_bytes": link.video_bytes,
            }
        requests = request_table(plan)
        if own:
            requests["address"] = own.by_request()
        write_sheet(requests, layout.point_repeat(place) / REQUESTS)

    def _plans(self) -> Iterator[tuple[_Point, Plan]]:
        for point in self._points:
            for repeat in self._repeats:
                with user_errors():
                    plan = point.plan(repeat)
                yield point, plan

    def _links(
        self, point: _Point, plan: Plan, own: OwnAddresses | None
    ) -> Iterator[tuple[str, TracedLink]]:
        for scheme in plan.schemes:
            for link in traced_links(plan, scheme, point.files, own):
                yield scheme.label, link

    def _own_addresses(self, plan: Plan) -> OwnAddresses | None:
        proxies = len(plan.experiment.topology.lans)
        return OwnAddresses(plan.requests, proxies) if self._options.own_addresses else None

    def _is_whole(self, plan: Plan) -> bool:
        return (self._options.capture or plan.experiment.emulation.capture) == "whole"


def _chosen(flag: str, number: int | None, count: int) -> Sequence[int]:
    if number and number > count:
        raise InputError(f"{flag} {number}: the experiment has only {count:,}.")
    return [number] if number else range(1, count + 1)


def _chosen_points(study: Study, options: TraceOptions) -> list[_Point]:
    numbers = _chosen("--point", options.point, len(study.points))
    experiments = {number: study.points[number - 1].experiment for number in numbers}
    labels = dict.fromkeys(each.label for one in experiments.values() for each in one.schemes)
    for label in options.labels:
        if label not in labels:
            known = ", ".join(map(repr, labels))
            raise InputError(f"--scheme: the experiment has no label {label!r}. It has {known}.")
    proxies = max(len(each.topology.lans) for each in experiments.values())
    files = _chosen_files(options.links, proxies)
    wanted, points = options.labels or labels, []
    for number, experiment in experiments.items():
        if len(experiment.videos) > wire.MAX_VIDEOS:
            raise InputError(
                f"a packet's SSRC can name {wire.MAX_VIDEOS:,} videos, and the experiment has "
                f"{len(experiment.videos):,}. Take fewer."
            )
        schemes = tuple(each for each in experiment.schemes if each.label in wanted)
        own_files = files.intersection(link_files(len(experiment.topology.lans)))
        if schemes and own_files:
            points.append(_Point(number, replace(experiment, schemes=schemes), own_files))
    return points


def _chosen_files(links: Sequence[str], proxies: int) -> frozenset[str]:
    every, chosen = link_files(proxies), set()
    for link in links:
        files = [each for each in every if link in _names_of(each)]
        if not files:
            raise InputError(
                f"--links: there is no link {link!r}. Choose from origin, wan, lan, wan-N and "
                f"lan-N, where N is a proxy from 1 to {proxies}."
            )
        chosen.update(files)
    return frozenset(chosen or every)


def _names_of(file: str) -> tuple[str, str]:
    """Such as wan-2, and wan."""
    link = Path(file).stem
    return link, link.partition("-")[0]
