"""A study as plain data, with its defaults, short forms and included files spelt out."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from vodbed.spec.node import Node, Place
from vodbed.spec.section import Reading
from vodbed.spec.sweeps import Sweep


class Speller:
    """`name_file` gives what to write for each input file."""

    def __init__(
        self, reading: Reading, sweeps: dict[Place, Sweep], name_file: Callable[[Path], str]
    ) -> None:
        self._reading = reading
        self._sweeps = sweeps
        self._name_file = name_file
        self._spelt: dict[Node, Any] = {}
        self._defaults: dict[Place, dict[str, Node]] = {}

    def plain(self, node: Node) -> Any:
        if node not in self._spelt:
            self._spelt[node] = self._spell(node)
        return self._spelt[node]

    def _spell(self, node: Node) -> Any:
        place, value = node.place, node.value
        if place in self._sweeps:
            return self._sweep(self._sweeps[place])
        if not isinstance(value, dict) and place in self._reading.expansions:
            return self.plain(self._reading.expansions[place])
        if isinstance(value, str):
            file = self._reading.files.get(place)
            return self._name_file(file) if file else _typed(value)
        if isinstance(value, list):
            return [self.plain(item) for item in value]
        if place not in self._defaults:
            self._defaults[place] = self._reading.common_defaults(place)
        entries = (value or {}) | self._defaults[place]
        if value is None and not entries:
            return None
        return {key: self.plain(entry) for key, entry in entries.items()}

    def _sweep(self, sweep: Sweep) -> dict[str, Any]:
        spelt: dict[str, Any] = {"sweep": [self.plain(option) for option in sweep.options]}
        names = [_typed(name) for name in sweep.names]
        if names != spelt["sweep"]:
            spelt["names"] = names
        if sweep.together:
            spelt["together"] = sweep.together
        return spelt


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


def to_yaml(document: dict[str, Any]) -> str:
    text = yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return text.replace("\xa0", r"\_")  # only ever inside double quotes
