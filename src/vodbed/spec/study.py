"""An experiment file, loaded: every point of its sweep, and the means to hand it on."""

from __future__ import annotations

import filecmp
import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from vodbed.errors import InputError
from vodbed.experiment import Experiment
from vodbed.spec.documents import Speller, to_yaml
from vodbed.spec.node import Node, Place
from vodbed.spec.section import Reading
from vodbed.spec.sweeps import Sweep

# Keys that results of format 1 did not spell out, with their defaults. While a key has its default
# it is left out of the fingerprint, so that stored results still match their experiment.
_LATER_KEYS = {"player": {"buffer": "1s"}}


@dataclass(frozen=True)
class Point:
    values: dict[str, float | str]  # by dotted swept key; numbers are in the study's `units`
    experiment: Experiment
    document: dict[str, Any]  # loads as this point alone; shares parts with other points


@dataclass(frozen=True)
class Source:
    """What a study was read from."""

    root: Node
    reading: Reading
    sweeps: dict[Place, Sweep]

    def spell(self, name_file: Callable[[Path], str]) -> dict[str, Any]:
        return Speller(self.reading, self.sweeps, name_file).plain(self.root)


@dataclass(frozen=True)
class Study:
    name: str
    repeats: int
    points: tuple[Point, ...]
    units: dict[str, str]  # of each swept key's numbers; empty for plain numbers and for text
    source: Source = field(repr=False, compare=False)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any setting or any input file's content, but not with name or folder."""
        digests = {path: _digest(path) for path in set(self.source.reading.files.values())}
        document = self.source.spell(lambda path: f"{path.name} {digests[path]}")
        del document["name"]
        document = {k: v for k, v in document.items() if (k, v) not in _LATER_KEYS.items()}
        order = [sweep.key for sweep in self.source.sweeps.values()]
        return hashlib.sha256(json.dumps([document, order], sort_keys=True).encode()).hexdigest()

    def export(self, folder: Path | str) -> Path:
        """Write experiment.yaml and inputs/. A file that is there already must be the same."""
        copies = _copies(self.source.reading.files.values())
        document = self.source.spell(copies.__getitem__)
        del document["name"]
        text = to_yaml({"name": self.name} | document).encode()
        target = Path(folder) / "experiment.yaml"
        try:
            if target.exists() and target.read_bytes() != text:
                raise _in_the_way(target)
            for original, relative in copies.items():
                copy = target.parent / relative
                if not copy.exists():
                    shutil.copyfile(original, _unfinished(copy)).replace(copy)
                elif not filecmp.cmp(original, copy, shallow=False):
                    raise _in_the_way(copy)
            _unfinished(target).write_bytes(text)
            _unfinished(target).replace(target)
        except OSError as error:
            raise InputError(
                f"cannot store the experiment in {folder}: {error.strerror} ({error.filename})"
            ) from None
        return target


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def _copies(files: Iterable[Path]) -> dict[Path, str]:
    """Files keep their names, which name videos and schemes. Namesakes get folders of their own."""
    copies: dict[Path, str] = {}
    namesakes: Counter[str] = Counter()
    for path in dict.fromkeys(files):
        namesakes[path.name.casefold()] += 1
        number = namesakes[path.name.casefold()]
        copies[path] = f"inputs/{path.name}" if number == 1 else f"inputs/{number}/{path.name}"
    return copies


def _unfinished(path: Path) -> Path:
    """Where to write first, so that a killed export leaves no half file under the real name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(".unfinished")


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path} exists and holds something else: choose another folder")
