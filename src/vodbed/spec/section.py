"""Reads a mapping's keys, refusing unknown ones and recording what an export has to spell out."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from vodbed.errors import InputError
from vodbed.spec.node import Node, Place, from_python, quote, suggest

T = TypeVar("T")


@dataclass(eq=False)
class Reading:
    """What reading every point of one study found out, beyond what the user wrote."""

    files: dict[Place, Path] = field(default_factory=dict)
    expansions: dict[Place, Node] = field(default_factory=dict)  # short forms and included files
    _defaults: dict[Place, list[dict[str, Node]]] = field(default_factory=dict)
    _loaded: dict[tuple[object, ...], Any] = field(default_factory=dict)

    def once(self, load: Callable[..., T], *arguments: object) -> T:
        """Call `load` only once for these arguments, however many points need it."""
        key = (load, *arguments)
        if key not in self._loaded:
            self._loaded[key] = load(*arguments)
        return self._loaded[key]

    def new_defaults(self, place: Place) -> dict[str, Node]:
        taken: dict[str, Node] = {}
        self._defaults.setdefault(place, []).append(taken)
        return taken

    def common_defaults(self, place: Place) -> dict[str, Node]:
        """The defaults that the mapping took at every point, and so may be written into it."""
        first, *others = self._defaults.get(place, [{}])
        return {
            key: node
            for key, node in first.items()
            if all(key in other and _same_default(other[key], node) for other in others)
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

    def load(self, node: Node, load: Callable[[Path], T]) -> T:
        """Load the file that the node names. A failure also says which key named it."""
        path = self.file(node)
        try:
            return self.once(load, path)
        except InputError as problem:
            raise node.error(str(problem)) from None


class Section:
    def __init__(self, node: Node, keys: Collection[str], reading: Reading) -> None:
        if isinstance(node.value, str | list):
            found = quote(node.value) if isinstance(node.value, str) else "a list"
            raise node.error(
                f"keys are expected here, not {found}: write `key: value`, with a space after "
                f"the colon, for any of {', '.join(keys)}"
            )
        self.node = node
        self.reading = reading
        self._entries = node.value or {}
        self._defaults = reading.new_defaults(node.place)
        for key, entry in self._entries.items():
            if key not in keys:
                remedy = "put a space after the colon" if ":" in key else suggest(key, keys)
                raise entry.error(f"unknown key {quote(key)}: {remedy}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __getitem__(self, key: str) -> Node:
        if key not in self._entries:
            raise self.node.error(f"the key {quote(key)} is missing: add it")
        return self._entries[key]

    def child(self, key: str, default: object) -> Node:
        if key in self._entries:
            return self._entries[key]
        if key not in self._defaults:
            self._defaults[key] = from_python(default, self.node.place.child(key))
        return self._defaults[key]

    def get(self, key: str, parser: Callable[[str], T], default: object) -> T:
        return self.child(key, default).parse(parser)

    def optional(self, key: str, parser: Callable[[str], T]) -> T | None:
        return self[key].parse(parser) if key in self else None

    def items(self, key: str) -> list[Node]:
        return self[key].items() if key in self else []

    def section(self, key: str, keys: Collection[str]) -> Section:
        return Section(self.child(key, {}), keys, self.reading)

    def refuse(self, keys: Collection[str], reason: str) -> None:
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


def _same_default(one: Node, other: Node) -> bool:
    """Defaults that are lists or mappings are constants."""
    return one.value == other.value or not isinstance(one.value, str)
