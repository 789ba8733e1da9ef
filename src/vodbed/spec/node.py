"""What a user wrote, as a tree that remembers where each part stands.

Scalars stay text until a reader says what it expects, so YAML's own guesses (`no` is false,
`1:30` is 90) never apply.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

from vodbed.domain.errors import InputError

T = TypeVar("T")
MAX_DEPTH = 24
MAX_NODES = 200_000
_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans("−–‑", "---")


class BadValue(Exception):
    """What is wrong with a scalar, and the remedy. `Node.parse` adds where it stands."""


@dataclass(frozen=True)
class Place:
    file: str
    folder: Path  # relative paths start here
    line: int | None = None
    keys: tuple[str | int, ...] = ()  # list items count from 1

    def child(self, key: str | int, line: int | None = None) -> Place:
        return Place(self.file, self.folder, line or self.line, (*self.keys, key))

    def __str__(self) -> str:
        where = self.file if self.line is None else f"{self.file}, line {self.line}"
        steps = (f"[{key}]" if isinstance(key, int) else f".{shorten(key)}" for key in self.keys)
        key = "".join(steps).removeprefix(".")
        return f"{where}: {key}" if key else where

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


@dataclass(frozen=True, eq=False)
class Node:
    value: str | list[Node] | dict[str, Node] | None
    place: Place

    def error(self, message: str) -> InputError:
        return self.place.error(message)

    def __str__(self) -> str:
        """On one line, in YAML's brackets."""
        if isinstance(self.value, dict):
            return "{" + ", ".join(f"{key}: {each}" for key, each in self.value.items()) + "}"
        if isinstance(self.value, list):
            return "[" + ", ".join(map(str, self.value)) + "]"
        return "null" if self.value is None else self.value

    @property
    def text(self) -> str:
        if isinstance(self.value, str):
            return self.value
        if self.value is None:
            raise self.error("the value is missing: write one, or remove the key")
        if isinstance(self.value, dict):
            raise self.error("one value is expected here, not keys: check the indentation")
        raise self.error(
            "one value is expected here, not a list: to sweep a list, write {sweep: [[...], [...]]}"
        )

    def parse(self, parser: Callable[[str], T]) -> T:
        try:
            return parser(self.text)
        except BadValue as problem:
            raise self.error(str(problem)) from None

    def items(self) -> list[Node]:
        """The entries of a list. A lone value is a list of one."""
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self]


def to_ascii(text: str) -> str:
    """Undo what East Asian keyboards and word processors do to letters, digits and hyphens."""
    return text.translate(_ASCII)


def canonical(key: str) -> str:
    """Keys match whatever their letter case, and with hyphens or spaces for underscores."""
    return re.sub(r"[-\s]+", "_", to_ascii(key).strip().lower())


def shorten(text: str) -> str:
    """The user's text, fit to be part of a one-line message."""
    shown = "".join(char if char.isprintable() else "?" for char in text[:61])
    return shown if len(shown) <= 60 else shown[:57] + "..."


def quote(text: str) -> str:
    return f"'{shorten(text)}'"


def suggest(given: str, known: Iterable[str]) -> str:
    """The nearest known word, or else the choices."""
    by_folded = {word.casefold(): word for word in known}
    family = [
        word for folded, word in by_folded.items() if folded.startswith(f"{given.casefold()}-")
    ]
    if family:
        return f"did you mean {' or '.join(map(quote, family))}?"
    nearest = get_close_matches(given[:100].casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {quote(by_folded[nearest[0]])}?"
    words = [shorten(word) for word in by_folded.values()]
    return "choose from " + ", ".join(words[:20]) + (", ..." if len(words) > 20 else "")


def from_python(document: object, place: Place) -> Node:
    """The tree of a document made of mappings, sequences, text, numbers and paths."""
    count = 0

    def convert(value: object, place: Place) -> Node:
        nonlocal count
        count += 1
        if len(place.keys) > MAX_DEPTH or count > MAX_NODES:
            raise place.error(
                f"a document holds at most {MAX_NODES:,} values, {MAX_DEPTH} levels deep"
            )
        if hasattr(value, "tolist"):  # NumPy arrays and scalars
            value = value.tolist()
        if isinstance(value, Mapping):
            entries: dict[str, Node] = {}
            for written, entry in value.items():
                key = canonical(str(written))
                if key in entries:
                    raise place.child(key).error("this key is given twice: keep one")
                entries[key] = convert(entry, place.child(key))
            return Node(entries, place)
        if isinstance(value, list | tuple | range):
            return Node([convert(item, place.child(n)) for n, item in enumerate(value, 1)], place)
        if isinstance(value, bool):
            return Node(str(value).lower(), place)
        if isinstance(value, str | int | float | os.PathLike):
            return Node(str(value), place)
        if value is None:
            return Node(None, place)
        raise place.error(f"a {type(value).__name__} cannot be used: give text, a number or a list")

    return convert(document, place)
