"""An experiment file, loaded: every point of its sweep, and the means to hand it on."""

import filecmp
import hashlib
import json
import re
import shutil
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.spec.keys import Reading
from vodbed.spec.node import Node, Place
from vodbed.spec.sweeps import Sweep


@dataclass(frozen=True)
class Point:
    values: dict[str, float | str]  # by dotted swept key; numbers are in the study's `units`
    experiment: Experiment
    document: dict[str, Any]  # loads as this point alone; shares parts with other points


@dataclass(frozen=True)
class Study:
    name: str
    repeats: int
    points: tuple[Point, ...]
    units: dict[str, str]  # of each swept key's numbers; empty for plain numbers and for text
    root: Node = field(repr=False, compare=False)  # what the user wrote
    reading: Reading = field(repr=False, compare=False)
    sweeps: dict[Place, Sweep] = field(repr=False, compare=False)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any setting or any input file's content, but not with name or folder."""
        names = {path: f"{path.name} {_digest(path)}" for path in set(self.reading.files.values())}
        for path, modules in self.reading.modules.items():
            names[path] += "".join(f" {each.name} {_digest(each)}" for each in modules)
        left_out = self.reading.later_defaults
        document = FullDocument(self.reading, self.sweeps, names.get, left_out).plain(self.root)
        del document["name"]
        order = [sweep.key for sweep in self.sweeps.values()]
        return hashlib.sha256(json.dumps([document, order], sort_keys=True).encode()).hexdigest()

    def export(self, folder: Path | str) -> Path:
        """Write experiment.yaml and inputs/. A file that is there already must be the same."""
        copies = _copies(self.reading.files.values())
        document = FullDocument(self.reading, self.sweeps, copies.get, {}).plain(self.root)
        del document["name"]
        text = _to_yaml({"name": self.name} | document).encode()
        target = Path(folder) / "experiment.yaml"
        try:
            if target.exists() and target.read_bytes() != text:
                raise _in_the_way(target)
            modules = [
                (each, str(Path(copies[path]).parent / each.relative_to(path.parent)))
                for path, beside in self.reading.modules.items()
                for each in beside
            ]
            for original, relative in (*copies.items(), *modules):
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


@dataclass
class FullDocument:
    """What was written, as plain data, with its defaults, short forms and includes in full."""

    reading: Reading
    sweeps: dict[Place, Sweep]
    name_file: Callable[[Path], str | None]  # what to write for an input file
    left_out: dict[Place, object]  # keys to leave out while they have these values

    def __post_init__(self) -> None:
        self.plain = cache(self._plain)
        self._defaults = cache(self.reading.common_defaults)

    def _plain(self, node: Node) -> Any:
        place, value = node.place, node.value
        if place in self.sweeps:
            return self._sweep(self.sweeps[place])
        if not isinstance(value, dict) and place in self.reading.expansions:
            return self.plain(self.reading.expansions[place])
        if isinstance(value, str):
            file = self.reading.files.get(place)
            return self.name_file(file) if file else _typed(value)
        if isinstance(value, list):
            return [self.plain(item) for item in value]
        entries = (value or {}) | self._defaults(place)
        if value is None and not entries:
            return None
        return {
            key: self.plain(entry)
            for key, entry in entries.items()
            if entry.place not in self.left_out or self.plain(entry) != self.left_out[entry.place]
        }

    def _sweep(self, sweep: Sweep) -> dict[str, Any]:
        written: dict[str, Any] = {"sweep": [self.plain(option) for option in sweep.options]}
        names = [_typed(name) for name in sweep.names]
        if names != written["sweep"]:
            written["names"] = names
        if sweep.together:
            written["together"] = sweep.together
        return written


def _typed(text: str) -> str | int | float | bool:
    """A number or truth value, where that reads back as the very same text."""
    if text in ("true", "false"):
        return text == "true"
    if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text):
        return int(text)
    if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) and repr(float(text)) == text:
        return float(text)
    return text


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        # The reader forgives typing slips in unquoted text, so anything unusual is quoted.
        style = None if re.fullmatch(r"\w[\w .%/+-]*", text) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def _to_yaml(document: dict[str, Any]) -> str:
    text = yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return text.replace("\xa0", r"\_")  # only ever inside double quotes
