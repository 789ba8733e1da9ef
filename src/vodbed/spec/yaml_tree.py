"""Turns a YAML file into nodes. It follows the parser's events, so limits apply as it reads."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from vodbed.domain.errors import InputError
from vodbed.spec.files import UNDECODED, decode, read_bytes
from vodbed.spec.node import MAX_DEPTH, MAX_NODES, Node, Place, canonical, quote

MAX_MEGABYTES = 8
MAX_ALIASED = 20_000
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_SMART_QUOTED = re.compile("[“”„‘’«](.*)[“”‘’»]", re.DOTALL)
_NO_BREAK_SPACES = re.compile("(?:^|(?<=[-:,{[]))[ \xa0]*\xa0[ \xa0]*", re.MULTILINE)
_MARKDOWN_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)
_REMEDIES = {
    "mapping values": "check the indentation and the space after each colon; "
    "put text that holds ': ' in quotes",
    "expected ':'": "write `key: value`, with a space after the colon",
    "escape": "put a Windows path in single quotes, or write it with /",
    "cannot start any token": "put text that starts with @, % or ` in quotes",
    "expected ','": "close each { and [, and put a comma between entries",
    "nesting depth": "check the brackets",
    "end of stream": "close the quotation",
}


def read_yaml(path: Path, keys: tuple[str | int, ...] = ()) -> Node:
    """`keys` lead to where the file is included."""
    text = decode(read_bytes(path, MAX_MEGABYTES), path)
    text = _NO_BREAK_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    text = _MARKDOWN_FENCE.sub("", text)
    return _parse_tabbed(text, Place(str(path), path.absolute().parent, None, keys))


def _parse_tabbed(text: str, root: Place) -> Node:
    """YAML forbids indenting with tabs. Accept them if all the usual tab widths agree."""
    trees, problems = [], []
    for spaced in dict.fromkeys(_expand_indents(text, width) for width in (2, 4, 8)):
        try:
            trees.append(_parse(spaced, root))
        except InputError as problem:
            problems.append(problem)
    if not trees:
        raise problems[0]
    if any(str(tree) != str(trees[0]) for tree in trees[1:]):
        line = next(n for n, row in enumerate(text.split("\n"), 1) if re.match(r" *\t", row))
        raise replace(root, line=line).error(
            "tabs and spaces are mixed, so the nesting is ambiguous: indent with spaces"
        )
    return trees[0]


def _expand_indents(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].expandtabs(width), text)


def _parse(text: str, root: Place) -> Node:
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER)).document(root)
    except yaml.MarkedYAMLError as error:
        problem = error.problem or "unreadable"
        remedy = next((remedy for sign, remedy in _REMEDIES.items() if sign in problem), None)
        # An unclosed bracket or quotation is noticed lines after it was opened.
        unclosed = any(sign in problem for sign in ("expected ','", "expected ':'", "of stream"))
        mark = error.context_mark if unclosed else error.problem_mark
        raise replace(root, line=mark.line + 1 if mark else None).error(
            f"not valid YAML ({problem}): {remedy or 'check the indentation and the brackets'}"
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, text.find(chr(error.character))) + 1
        raise replace(root, line=line).error(
            f"a control character (code {error.character}) is here: delete it"
        ) from None


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, Node] = {}
        self._count = 0
        self._copied = 0

    def document(self, root: Place) -> Node:
        found = Node(None, root)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                node = self._node(first, replace(root, line=_line(first)))
                if node.value is not None and found.value is not None:
                    raise node.error("a second document starts here: keep one in each file")
                if node.value is not None:
                    found = node
        if found.value is None:
            raise root.error("the file is empty: write its keys as `key: value` lines")
        return found

    def _node(self, event: Any, place: Place) -> Node:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise place.error(f"no &{event.anchor} comes before this alias: define it first")
            return self._copy(self._anchors[event.anchor], place)
        self._admit(place)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:[a-z]+", event.tag):
            raise place.error(f"the tag {quote(event.tag)} means nothing here: remove it")
        if isinstance(event, yaml.MappingStartEvent):
            node = Node(self._mapping(place), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._sequence(place), place)
        else:
            node = Node(_scalar(event, place), place)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _admit(self, place: Place) -> None:
        self._count += 1
        if len(place.keys) > MAX_DEPTH:
            raise place.error(f"nested more than {MAX_DEPTH} levels deep: check the brackets")
        if self._count > MAX_NODES:
            raise place.error(f"the file holds more than {MAX_NODES:,} values: split it")

    def _copy(self, node: Node, place: Place) -> Node:
        self._admit(place)
        self._copied += 1
        if self._copied > MAX_ALIASED:
            raise place.error(f"aliases stand for more than {MAX_ALIASED:,} values: use fewer")
        if isinstance(node.value, dict):
            entries = node.value.items()
            return Node({key: self._copy(each, place.child(key)) for key, each in entries}, place)
        if isinstance(node.value, list):
            items = enumerate(node.value, 1)
            return Node([self._copy(each, place.child(n)) for n, each in items], place)
        return Node(node.value, place)

    def _sequence(self, place: Place) -> list[Node]:
        items: list[Node] = []
        starts = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, place.child(len(items) + 1, _line(event))))
            starts.append(event)
        glued = [(a, b) for a, b in pairwise(starts) if _split_number(a, b)]
        if glued and len(glued) < len(items) - 1:
            whole = ",".join(event.value for event in glued[0])
            raise place.error(
                f"{quote(whole)} may be one value or two: write decimals with a point, "
                "and put a space after each comma of a list"
            )
        return items

    def _mapping(self, place: Place) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        key, value = "", None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            here = replace(place, line=_line(event))
            if not isinstance(event, yaml.ScalarEvent):
                raise here.error("a key must be a word: check the brackets and colons")
            previous, value = value, next(self._events)
            if key in entries and _split_number(previous, event) and _is_empty(value):
                # A decimal comma inside braces: {delay: 1,5ms}.
                entries[key] = Node(f"{entries[key].value},{event.value}", entries[key].place)
                continue
            key = canonical(_scalar(event, here) or event.value)
            if key in entries:
                raise here.child(key).error(
                    f"this key is also on line {entries[key].place.line}: keep one"
                )
            if key == "<<":
                merged = self._merged(self._node(value, here.child(key)), here) | merged
            else:
                entries[key] = self._node(value, here.child(key))
        return merged | entries

    def _merged(self, sources: Node, place: Place) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for source in reversed(sources.items()):
            if not isinstance(source.value, dict):
                raise sources.error("only keys can be merged: name a mapping's anchor")
            entries |= {k: self._copy(each, place.child(k)) for k, each in source.value.items()}
        return entries


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _is_empty(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.value and not event.style


def _split_number(first: Any, second: Any) -> bool:
    """Whether only a comma, with a digit on each side, parts two values."""
    return (
        all(isinstance(each, yaml.ScalarEvent) and not each.style for each in (first, second))
        and first.value.lstrip("-").isdigit()
        and second.value[:1].isdigit()
        and (second.start_mark.line, second.start_mark.column)
        == (first.end_mark.line, first.end_mark.column + 1)
    )


def _scalar(event: Any, place: Place) -> str | None:
    text: str = event.value
    if UNDECODED in text:
        raise place.error(f"{quote(text)} is not in UTF-8: save the file as UTF-8")
    if event.style:
        return text
    if text in _NULLS:
        return None
    quoted = _SMART_QUOTED.fullmatch(text)
    return quoted[1] if quoted else text
