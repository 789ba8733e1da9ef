"""Answers a scheme once for all the points at which its inputs are the same, and copies the rest.

A copy is a whole scheme folder, so nothing that reads results needs to know of it. It is always of
the same repeat, so the repeats of a point stay independent of each other.
"""

from __future__ import annotations

import os
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from vodbed.domain.plan import Outline, SchemePlan
from vodbed.planning.plan import without_requests
from vodbed.results.files import read_json, write_json
from vodbed.results.layout import OTHER_SPANS, OUTCOME, SETTING, Layout, PointRepeat
from vodbed.results.store import read_outcome
from vodbed.runner.checks import Checked
from vodbed.runner.point import Task
from vodbed.runner.same_inputs import groups_with_same_inputs
from vodbed.simulation import steady
from vodbed.simulation.engine import span_notes
from vodbed.system.files import remove

REUSED_FROM = "reused_from"
SHOWN_AGAIN = (
    "One measurement is shown again at points where nothing that affects this scheme differs, so "
    f"those rows are not independent. Their `{REUSED_FROM}` column names the point that was run."
)


class _Copy(NamedTuple):
    label: str
    source: PointRepeat
    target: PointRepeat
    other_span: bool


class Reuse:
    """`tasks` are the given ones, less the schemes that will be copied.

    A task with no scheme left still stores its point's requests and setting.
    """

    def __init__(
        self, engine: str, outlines: Sequence[Outline], tasks: Sequence[Task], layout: Layout
    ) -> None:
        self._engine = engine
        self._notes: dict[tuple[int, str], list[str]] = {}  # by point and label
        self._layout = layout
        self._waiting: dict[PointRepeat, list[_Copy]] = defaultdict(list)  # at both of its ends
        self._under_way = {task.point_repeat for task in tasks}
        folders = {task.point_repeat: dict(task.folders) for task in tasks}
        by_place = {task.point_repeat: task for task in tasks}
        others: dict[PointRepeat, dict[str, dict[int, Checked]]] = defaultdict(dict)
        span_at = cache(lambda point: steady.span_of(without_requests(outlines[point - 1])))
        repeats = {each.repeat for each in folders}
        for group in groups_with_same_inputs(engine, outlines):
            label = group[0][1].label
            for point, scheme in group:
                self._notes[point, label] = _notes_of_point(engine, outlines[point - 1], scheme)
            for repeat in repeats:
                members = [PointRepeat(point, repeat) for point, _ in group]
                unfinished = {each: None for each in members if label in folders.get(each, ())}
                stored = (m for m in members if m not in unfinished and self._usable(m, label))
                source = next(stored, None) or next(iter(unfinished), None)
                for target in unfinished:
                    if source and target != source:
                        del folders[target][label]
                        moved = engine == "run" and span_at(source.point) != span_at(target.point)
                        if moved:
                            points = others[source].setdefault(label, {})
                            points[target.point] = by_place[target].checked
                        for end in source, target:
                            self._waiting[end].append(_Copy(label, source, target, moved))
        self.tasks = [
            replace(task, folders=folders[task.point_repeat], other_spans=others[task.point_repeat])
            for task in tasks
        ]

    def copy_after(self, ended: PointRepeat) -> Iterator[PointRepeat]:
        """Makes the copies that waited only for this task, and yields where each went.

        What failed or is invalid is not copied, which leaves those schemes unfinished.
        """
        self._under_way.remove(ended)
        for copy in self._waiting.pop(ended, ()):
            if self._under_way.isdisjoint((copy.source, copy.target)):
                outcome = self._usable(copy.source, copy.label)
                if outcome and copy.other_span:
                    outcome = self._over_own_span(copy, outcome)
                if outcome and (self._layout.point_repeat(copy.target) / SETTING).is_file():
                    self._store(copy, outcome)
                    yield copy.target

    def _usable(self, point_repeat: PointRepeat, label: str) -> dict[str, Any] | None:
        outcome = read_outcome(self._layout.scheme(point_repeat, label))
        valid = outcome and not outcome["faults"] and outcome["summary"].get("valid", True)
        return outcome if valid else None

    def _over_own_span(self, copy: _Copy, outcome: dict[str, Any]) -> dict[str, Any] | None:
        """None if the source was not measured over the target's span too."""
        path = self._layout.scheme(copy.source, copy.label) / OTHER_SPANS
        changes = read_json(path).get(str(copy.target.point)) if path.is_file() else None
        return None if changes is None else outcome | {"summary": outcome["summary"] | changes}

    def _store(self, copy: _Copy, outcome: dict[str, Any]) -> None:
        source, target = (self._layout.scheme(end, copy.label) for end in copy[1:3])
        remove(target)
        shutil.copytree(
            source, target, ignore=lambda *_: [OUTCOME, OTHER_SPANS], copy_function=_link
        )
        theirs, ours = (self._notes[end.point, copy.label] for end in copy[1:3])
        outcome["notes"] = [*ours, *(note for note in outcome["notes"] if note not in theirs)]
        if self._engine == "run" and REUSED_FROM not in outcome["summary"]:
            outcome["summary"][REUSED_FROM] = copy.source.point
            outcome["notes"].append(SHOWN_AGAIN)
        write_json(target / OUTCOME, outcome)


def _notes_of_point(engine: str, outline: Outline, scheme: SchemePlan) -> list[str]:
    """Those of an outcome's notes that may differ where its numbers do not."""
    if engine == "model":
        return list(scheme.notes)
    plan = without_requests(outline)
    return [*scheme.notes, *span_notes(plan, steady.span_of(plan))]


def _link(source: str | Path, target: str | Path) -> None:
    """Captures are large, so a copy shares their space on the disk if the disk allows it."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
