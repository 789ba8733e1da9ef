"""Gathers the finished schemes of a folder into summary.csv and manifest.json."""

import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from vodbed.domain.picture import psnr_of
from vodbed.results.files import read_json, write_json
from vodbed.results.layout import MANIFEST, SETTING, SUMMARY, PointRepeat, folder_names
from vodbed.results.manifest import FORMAT, MEASURES, layout_of
from vodbed.results.provenance import Provenance
from vodbed.results.reversals import reversal_notes
from vodbed.results.savings import SAVINGS, savings
from vodbed.results.sheet import write_sheet
from vodbed.results.store import read_outcome
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.spec.study import Study

_CHECKPOINT_GAP_S = 1.0
_CHECKPOINT_SHARE = 0.02  # of the time, at most, goes to rewriting the summary of a long sweep
_SIMULATED = ("requests", "blocked", "origin_s", "wan_s", "client_s")
_EXPECTED = ("expected_origin_s", "expected_wan_s", "expected_client_s")
# Present even when no scheme has finished.
_CONTRACT = {
    "model": ("origin_rate", "wan_rate", "client_rate"),
    "simulate": _SIMULATED,
    "run": (*_SIMULATED, *_EXPECTED, "intact", "stalls", "valid"),
}


def new_manifest(
    study: Study, engine: str, command: list[str] | None, provenance: Provenance
) -> dict[str, Any]:
    labels = [choice.label for point in study.points for choice in point.experiment.schemes]
    return {
        "format": FORMAT,
        "measures": MEASURES,
        "name": study.name,
        "engine": engine,
        "command": command,
        "started": _now(),
        "ended": None,
        "status": "partial",
        "error": None,
        "fingerprint": study.fingerprint,
        "points": len(study.points),
        "repeats": study.repeats,
        "planned": len(labels) * study.repeats,
        "done": 0,
        "swept": {
            key: study.units.get(key) or "" for point in study.points for key in point.values
        },
        "labels": folder_names(labels),
        **provenance,
        "others": [],
        "faults": [],
        "notes": [],
    }


class SummaryWriter:
    def __init__(self, root: Path, study: Study, manifest: dict[str, Any]) -> None:
        self.manifest = manifest
        self.layout = layout_of(root, manifest)
        self._study = study
        self._next_checkpoint = 0.0
        self._outcomes: dict[tuple[PointRepeat, str], dict[str, Any]] = {}
        self._failures: dict[tuple[PointRepeat, str], str] = {}
        self._plan_notes: dict[PointRepeat, list[dict[str, Any]]] = {}
        names = {each.scheme for point in study.points for each in point.experiment.schemes}
        self._schemes = {name: load_scheme(name) for name in names}

    @property
    def done(self) -> int:
        return len(self._outcomes)

    def point_repeats(self) -> Iterator[PointRepeat]:
        for point in range(1, len(self._study.points) + 1):
            for repeat in range(1, self._study.repeats + 1):
                yield PointRepeat(point, repeat)

    def unfinished(self, point_repeat: PointRepeat) -> list[str]:
        choices = self._study.points[point_repeat.point - 1].experiment.schemes
        return [each.label for each in choices if (point_repeat, each.label) not in self._outcomes]

    def collect(self, point_repeats: Iterable[PointRepeat]) -> None:
        """Take in whatever these points and repeats have finished on disk."""
        for point_repeat in point_repeats:
            for label in self.unfinished(point_repeat):
                if outcome := read_outcome(self.layout.scheme(point_repeat, label)):
                    self._outcomes[point_repeat, label] = outcome
                    if point_repeat not in self._plan_notes:
                        setting = read_json(self.layout.point_repeat(point_repeat) / SETTING)
                        self._plan_notes[point_repeat] = setting["notes"]

    def fail(self, point_repeat: PointRepeat, label: str, cause: str) -> None:
        self._failures[point_repeat, label] = cause

    def has_failed(self, point_repeat: PointRepeat, label: str) -> bool:
        return (point_repeat, label) in self._failures

    def add_machine(self, provenance: Provenance) -> None:
        """Record a machine that took part, unless it is known already."""
        first = {key: self.manifest[key] for key in provenance}
        if provenance not in (first, *self.manifest["others"]):
            self.manifest["others"].append(provenance)

    def checkpoint(self, under_way: Iterable[PointRepeat] = ()) -> None:
        """Keep the summary near the truth, in case the command is killed."""
        began = time.monotonic()
        if began >= self._next_checkpoint:
            self.collect(under_way)
            if self.done > self.manifest["done"]:
                self.write()
            took = time.monotonic() - began
            self._next_checkpoint = began + max(_CHECKPOINT_GAP_S, took / _CHECKPOINT_SHARE)

    def close(self, error: str | None) -> None:
        finished = self.done == self.manifest["planned"]
        status = "finished" if finished else "failed" if error else "partial"
        self.write(status=status, error=None if finished else error, ended=_now())

    def write(self, **changes: Any) -> None:
        faults = list(self._faults())
        summary = self._summary(faults)
        write_sheet(summary, self.layout.root / SUMMARY)
        notes = [*self._notes(), *(reversal_notes(summary) if changes.get("ended") else ())]
        self.manifest.update(changes, done=self.done, faults=faults, notes=notes)
        write_json(self.layout.root / MANIFEST, self.manifest)

    def _faults(self) -> Iterator[dict[str, Any]]:
        for point_repeat, label in sorted({*self._outcomes, *self._failures}):
            place = {"label": label, **point_repeat._asdict()}
            if outcome := self._outcomes.get((point_repeat, label)):
                yield from ({**place, **fault} for fault in outcome["faults"])
                if outcome["summary"].get("valid") is False and not outcome["faults"]:
                    yield {**place, "cause": "the run is invalid", "remedy": ""}
            else:
                yield {**place, "cause": self._failures[point_repeat, label], "remedy": ""}

    def _summary(self, faults: list[dict[str, Any]]) -> pd.DataFrame:
        causes: dict[tuple[PointRepeat, str], list[str]] = {}
        for fault in faults:
            key = PointRepeat(fault["point"], fault["repeat"]), fault["label"]
            causes.setdefault(key, []).append(fault["cause"])
        rows = [
            row for point_repeat in self.point_repeats() for row in self._rows(point_repeat, causes)
        ]
        leading = ("label", "scheme", "server_paths", "point", "repeat", *self.manifest["swept"])
        columns = dict.fromkeys((*leading, *_CONTRACT[self.manifest["engine"]], *SAVINGS))
        for row in rows:
            columns.update(row)
        columns.pop("fault", None)
        return pd.DataFrame(rows, columns=[*columns, "fault"], dtype=object)

    def _rows(
        self, point_repeat: PointRepeat, causes: dict[tuple[PointRepeat, str], list[str]]
    ) -> Iterator[dict[str, Any]]:
        point = self._study.points[point_repeat.point - 1]
        first = None
        for index, choice in enumerate(point.experiment.schemes):
            key = point_repeat, choice.label
            if key not in self._outcomes and key not in causes:
                continue
            scheme = self._schemes[choice.scheme]
            row = {
                **self._outcomes.get(key, {}).get("summary", {}),
                "label": choice.label,
                "scheme": scheme.name,
                "server_paths": "multicast" if scheme.origin_half else "unicast",
                **point_repeat._asdict(),
                **point.values,
                "fault": "; ".join(causes.get(key, ())) or None,
            }
            if self.manifest["engine"] == "run":
                row["valid"] = key not in causes
            if row.get("mse") is not None:  # an outcome's JSON cannot hold an infinite PSNR
                row["psnr_db"] = psnr_of(row["mse"])
            if index == 0:
                first = row
            yield row | savings(row, first)

    def _notes(self) -> list[dict[str, Any]]:
        """Each distinct note once, with its point and repeat if it belongs to only one."""
        places: dict[tuple[str | None, str], set[PointRepeat]] = {}
        for point_repeat, notes in sorted(self._plan_notes.items()):
            for note in notes:
                places.setdefault((note["label"], note["text"]), set()).add(point_repeat)
        for (point_repeat, label), outcome in sorted(self._outcomes.items()):
            for text in outcome["notes"]:
                places.setdefault((label, text), set()).add(point_repeat)
        return [
            {
                "label": label,
                "point": _only({point_repeat.point for point_repeat in point_repeats}),
                "repeat": _only({point_repeat.repeat for point_repeat in point_repeats}),
                "text": text,
            }
            for (label, text), point_repeats in places.items()
        ]


def _only(numbers: set[int]) -> int | None:
    return min(numbers) if len(numbers) == 1 else None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
