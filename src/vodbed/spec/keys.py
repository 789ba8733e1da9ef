"""How the keys of an experiment are declared, and how a mapping is read by its declaration.

Each key is declared once, as a `Key` in a table of `Keys`. Its validation, its default, the
message for a misspelt key, whether a list is a sweep, and the JSON Schema all come from there.

A default that is used is also recorded, to be written into the stored experiment.yaml, from which
comes the fingerprint that stored results are matched by. So a new key with a default must say
`added_later=True`: while it has its default, the fingerprint then leaves it out.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from operator import call
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from vodbed.domain.errors import InputError
from vodbed.spec.local_modules import modules_beside
from vodbed.spec.node import Node, Place, from_python, quote, suggest
from vodbed.spec.units import Parser

T = TypeVar("T")
REQUIRED = object()  # in place of a default

# What a key holds. `str` is any text, and `Path` the name of an existing file. A pair is the
# parser for a single value, and the Keys or ListOf for a mapping or a list in its place.
Kind: TypeAlias = "Parser | Keys | ListOf | MapOf | tuple[Parser, Keys | ListOf]"


@dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    default: object  # as a user would write it; None if there is none, or if other keys decide it
    help: str
    field: str = ""  # of the dataclass that takes the value, if that is not `name`
    added_later: bool = False  # than results of format 1


@dataclass(frozen=True)
class ListOf:
    item: Kind


@dataclass(frozen=True)
class MapOf:
    """A mapping whose keys are values too. `build` is given its (key, value, node) entries."""

    key: Parser
    value: Parser
    build: Callable[[list[tuple[Any, Any, Node]]], Any]

    def read(self, node: Node) -> Any:
        if isinstance(node.value, str | list):
            raise node.error("pairs are expected here: write them as `{key: value, key: value}`")
        entries = (node.value or {}).items()
        return self.build(
            [(Node(k, v.place).parse(self.key), v.parse(self.value), v) for k, v in entries]
        )


class Keys:
    """The keys of one mapping.

    `build` is the dataclass that their values fill, or a function of the Section. A value that is
    not a mapping is short for `{short: value}`, or names a file, such as one shipped in `folder`.
    """

    def __init__(
        self, *keys: Key, build: Callable[..., Any] | None = None, short: str = "", folder: str = ""
    ) -> None:
        self.by_name = {key.name: key for key in keys}
        self.build, self.short, self.folder = build, short, folder

    def __iter__(self) -> Iterator[Key]:
        return iter(self.by_name.values())


class Reading:
    """What reading every point of one study found out, beyond what the user wrote."""

    def __init__(self) -> None:
        self.files: dict[Place, Path] = {}
        self.modules: dict[Path, list[Path]] = {}  # that a Python file imports from its folder
        self.notes: list[str] = []  # on what was guessed of link traces
        self.expansions: dict[Place, Node] = {}  # short forms and included files
        self.defaults: dict[Place, list[dict[str, Node]]] = {}  # each time a mapping was read
        self.later_defaults: dict[Place, object] = {}  # of keys that were `added_later`
        # `once(load, *arguments)` calls `load` only once, however many points need it.
        self.once: Callable[..., Any] = cache(call)

    def common_defaults(self, place: Place) -> dict[str, Node]:
        """The defaults that the mapping took at every point, and so may be written into it."""
        first, *others = self.defaults.get(place, [{}])
        return {
            key: node
            for key, node in first.items()
            if all(key in other and str(other[key]) == str(node) for other in others)
        }

    def expand(self, node: Node, key: str) -> Node:
        """Read a value that is not a mapping as short for `{key: value}`."""
        if node.value is None or isinstance(node.value, dict):
            return node
        long_form = Node({key: Node(node.value, node.place.child(key))}, node.place)
        self.expansions[node.place] = long_form
        return long_form

    def file(self, node: Node) -> Path:
        """The existing file that the node names."""
        path = find_file(node)
        if path is None:
            raise missing_file(node)
        self.files[node.place] = path
        return path

    def load(self, node: Node, load: Callable[..., T], *arguments: object) -> T:
        """Load the file that the node names. A failure also says which key named it."""
        path = self.file(node)
        try:
            return self.once(load, path, *arguments)
        except InputError as problem:
            raise node.error(str(problem)) from None

    def keep_modules_beside(self, path: Path) -> None:
        """They are inputs too: results keep a copy, and a change to one is a change of setting."""
        self.modules[path] = self.once(modules_beside, path)

    def value(self, node: Node, kind: Kind) -> Any:
        """The node, read as that kind. A mapping with no `build` gives its Section."""
        if isinstance(kind, tuple):
            single, other = kind
            fits = isinstance(node.value, dict if isinstance(other, Keys) else list)
            kind = other if fits else single
        if isinstance(kind, ListOf):
            return tuple(self.value(item, kind.item) for item in node.items())
        if isinstance(kind, MapOf):
            return kind.read(node)
        if not isinstance(kind, Keys):
            return self.file(node) if kind is Path else node.parse(kind)
        section = Section(node, kind, self)
        if isinstance(kind.build, type):
            return kind.build(**section.values())
        return kind.build(section) if kind.build else section


class Section:
    """One mapping that a user wrote. `key in section` says whether they gave that key."""

    def __init__(self, node: Node, keys: Keys, reading: Reading) -> None:
        node = reading.expand(node, keys.short) if keys.short else node
        if isinstance(node.value, str | list):
            found = quote(node.value) if isinstance(node.value, str) else "a list"
            raise node.error(
                f"keys are expected here, not {found}: write `key: value`, with a space after "
                f"the colon, for any of {', '.join(keys.by_name)}"
            )
        self.node, self.reading, self.error = node, reading, node.error
        self._keys = keys.by_name
        self._entries = node.value or {}
        self._defaults: dict[str, Node] = {}
        reading.defaults.setdefault(node.place, []).append(self._defaults)
        for key, entry in self._entries.items():
            if key not in self._keys:
                remedy = "put a space after the colon" if ":" in key else suggest(key, self._keys)
                raise entry.error(f"unknown key {quote(key)}: {remedy}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __getitem__(self, key: str) -> Node:
        return self.child(key, self._keys[key].default)

    def child(self, key: str, default: object) -> Node:
        """What the user wrote for the key, or else the default."""
        node = self._entries.get(key) or self._defaults.get(key)
        if not node:
            if default is None or default is REQUIRED:
                raise self.error(f"the key {quote(key)} is missing: add it")
            node = self._defaults[key] = from_python(default, self.node.place.child(key))
        if self._keys[key].added_later:
            self.reading.later_defaults[node.place] = default
        return node

    def get(self, key: str, default: object = None) -> Any:
        """The key's value, or None if it has none. `default` replaces the declared one."""
        default = self._keys[key].default if default is None else default
        if default is None and key not in self:
            return None
        return self.reading.value(self.child(key, default), self._keys[key].kind)

    def values(self, keys: Iterable[Key] | None = None) -> dict[str, Any]:
        """By field: the value of each key that is given or has a default."""
        return {
            key.field or key.name: self.get(key.name)
            for key in (self._keys.values() if keys is None else keys)
            if key.name in self or key.default is not None
        }

    def given(self, keys: Iterable[Key] | None = None) -> dict[str, Any]:
        """The same without defaults, for settings that change those of another mapping."""
        return self.values(key for key in keys or self._keys.values() if key.name in self)

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        """Keys that would have no effect are errors."""
        for key in keys:
            if key in self:
                raise self[key].error(f"{reason}: remove {quote(key)}")


def find_file(node: Node) -> Path | None:
    """Paths are relative to the file that holds them, and may have Windows separators."""
    for spelling in (node.text, node.text.replace("\\", "/")):
        with suppress(OSError, ValueError, RuntimeError):  # too long, or no such user's home
            path = node.place.folder / Path(spelling).expanduser()
            if path.is_file():
                # Links stay as named, but `..` after a linked folder needs the real one.
                return path.parent.resolve() / path.name
    return None


def missing_file(node: Node) -> InputError:
    path = node.place.folder / node.text
    with suppress(OSError, ValueError):
        if path.is_dir():
            return node.error(f"{quote(node.text)} is a folder: name a file")
        hint = suggest(path.name, sorted(os.listdir(path.parent)))  # noqa: PTH208
        if hint.endswith("?"):
            return node.error(f"there is no file {quote(node.text)} in {node.place.folder}: {hint}")
    return node.error(f"there is no file {quote(node.text)}: paths start from {node.place.folder}")
