"""Where each file of a results folder lies."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

MANIFEST = "manifest.json"
SUMMARY = "summary.csv"
EXPERIMENT = "experiment.yaml"
INPUTS = "inputs"
REPORT = "report.html"
FIGURES = "figures"
POINTS = "points"
EXPORT = "export"
LOCK = ".lock"
REQUESTS = "requests.csv"
SETTING = "setting.json"
OUTCOME = "outcome.json"
OTHER_SPANS = "other-spans.json"

OWN_NAMES = frozenset(
    {MANIFEST, SUMMARY, EXPERIMENT, INPUTS, REPORT, FIGURES, POINTS, EXPORT, REQUESTS, SETTING}
)

_EXPORTED = ("summary.parquet", "means.csv", "means.parquet", "requests.parquet")
_ORDINARY = re.compile(r"\w([\w .,+=%@()-]*[\w+%)-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?")
_LONGEST_NAME_BYTES = 100


class PointRepeat(NamedTuple):
    """One repeat of one sweep point, both numbered from 1. Its schemes share their requests."""

    point: int
    repeat: int


@dataclass(frozen=True)
class Layout:
    root: Path
    nested: bool  # there is a sweep, or more than one repeat
    folders: Mapping[str, str]  # by label

    def point_repeat(self, point_repeat: PointRepeat) -> Path:
        if not self.nested:
            return self.root
        return self.root / POINTS / str(point_repeat.point) / str(point_repeat.repeat)

    def scheme(self, point_repeat: PointRepeat, label: str) -> Path:
        return self.point_repeat(point_repeat) / self.folders[label]

    def own_names(self) -> set[str]:
        """Everything that vodbed may write directly in the root."""
        return {*OWN_NAMES, *(() if self.nested else self.folders.values())}


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """A distinct folder name for each label, on case-blind file systems too."""
    taken = {*OWN_NAMES, *_EXPORTED}
    names = {}
    for label in dict.fromkeys(labels):
        name = label if _is_ordinary(label) else _with_digest(label)
        while _folded(name) in taken:
            name = _with_digest(name)
        taken.add(_folded(name))
        names[label] = name
    return names


def slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "unnamed"


def _is_ordinary(label: str) -> bool:
    return (
        _ORDINARY.fullmatch(label) is not None
        and len(label.encode()) <= _LONGEST_NAME_BYTES
        and _WINDOWS_DEVICE.fullmatch(label.lower()) is None
    )


def _with_digest(text: str) -> str:
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
    return f"{slug(text)}-{digest[:8]}"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
