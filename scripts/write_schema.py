"""Writes the JSON Schemas in schema/ from the declarations of the keys.

A schema checks keys, words and the form of values. What depends on other keys or on files, and
the limits of values that have units, are left to `vodbed check`.
"""

import json
from typing import Any

from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.spec.keys import REQUIRED, Key, Keys, Kind, ListOf, MapOf
from vodbed.spec.media import MEDIA
from vodbed.spec.points import EXPERIMENT
from vodbed.spec.schemes import SCHEME, keys_of
from vodbed.spec.sweeps import NEVER_SWEPT, RANGE, SWEEP
from vodbed.spec.topologies import TOPOLOGY
from vodbed.spec.units import NUMBER, OneOf, Parser, Quantity, Whole, flag
from vodbed.system import builtin

Schema = dict[str, Any]
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_DIGITS = r"^[-+]?[0-9.][0-9_.,]*([eE][-+]?[0-9]+)?"


class SchemaWriter:
    """One schema. Only an experiment's has `sweeps`."""

    def __init__(self, *, sweeps: bool) -> None:
        self._sweeps = sweeps
        self._definitions: dict[str, Schema] = {}

    def text(self, title: str, keys: Keys) -> str:
        root = self._mapping(keys)
        if keys.folder:
            self._definitions[f"{keys.folder}-keys"] = root
        head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": title}
        schema = head | root | {"definitions": self._definitions}
        return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"

    def _named(self, name: str, schema: Schema) -> Schema:
        """A reference, so that a part which many keys share is written once."""
        known = next((key for key, each in self._definitions.items() if each == schema), None)
        while not known and name in self._definitions:
            name += "_"
        self._definitions[known or name] = schema
        return {"$ref": f"#/definitions/{known or name}"}

    def _mapping(self, keys: Keys, *, complete: bool = False) -> Schema:
        """Only the entry of a list must be `complete`: a `base` may supply any other's keys."""
        required = [key.name for key in keys if key.default is REQUIRED and complete]
        return {
            "type": ["object", "null"],
            "properties": {key.name: self._property(key, keys) for key in keys},
            "additionalProperties": False,
        } | ({"required": required} if required else {})

    def _property(self, key: Key, parent: Keys) -> Schema:
        schema: Schema = {"description": key.help}
        if key.default not in (None, REQUIRED, {}):
            schema["default"] = key.default
        is_base = key.name == "base" and parent.folder
        forms = _included(parent) if is_base else self._forms(key.name, key.kind)
        value = self._named(key.name, {"anyOf": forms})
        if not self._sweeps or (parent is EXPERIMENT and key.name in NEVER_SWEPT):
            return schema | {"allOf": [value]}
        sweeps = [self._sweep(value), self._named("range", _sweep_form(RANGE, {}))]
        if isinstance(key.kind, tuple) and isinstance(key.kind[1], ListOf):
            sweeps.append({"type": "array", "items": {"type": "integer"}})
        elif not isinstance(key.kind, ListOf):
            sweeps.append({"type": "array", "items": value, "minItems": 1})
        return schema | {"allOf": [self._named(f"{key.name}-swept", {"anyOf": [value, *sweeps]})]}

    def _sweep(self, value: Schema) -> Schema:
        return _sweep_form(SWEEP, {"sweep": {"anyOf": [{"type": "array", "items": value}, value]}})

    def _forms(self, name: str, kind: Kind, *, is_entry: bool = False) -> list[Schema]:
        """Each way in which a value of this kind can be written, sweeps apart."""
        if isinstance(kind, tuple):
            return [form for each in kind for form in self._forms(name, each)]
        if isinstance(kind, ListOf):
            forms = self._forms(name, kind.item, is_entry=True)
            entry = self._named(f"{name}-entry", {"anyOf": forms})
            items = {"anyOf": [entry, self._sweep(entry)]} if self._sweeps else entry
            return [{"type": ["array", "null"], "items": items}, entry]
        if isinstance(kind, MapOf):
            return [self._pairs(name, kind)]
        if not isinstance(kind, Keys):
            return _single(kind)
        if kind is SCHEME:
            return self._schemes()
        forms = [self._mapping(kind, complete=is_entry)]
        if kind.folder:
            self._definitions[f"{kind.folder}-keys"] = forms[0]
            return _included(kind)
        if kind.short:
            forms += self._forms(kind.short, kind.by_name[kind.short].kind)
        return forms

    def _pairs(self, name: str, kind: MapOf) -> Schema:
        value = self._property(Key(f"{name}-value", kind.value, None, ""), Keys())
        return {
            "type": ["object", "null"],
            "propertyNames": {"anyOf": [*_single(kind.key), {"const": "0"}]},
            "additionalProperties": {"allOf": value["allOf"]},
        }

    def _schemes(self) -> list[Schema]:
        """An entry's `scheme` decides its other keys."""
        schemes = builtin_schemes()
        names = [{"enum": list(schemes)}, {"type": "string", "pattern": r"\.py$"}]
        entry = self._mapping(SCHEME, complete=True) | {"type": "object"}
        # The parameters of a user's file, or of a scheme that is swept, cannot be known here.
        del entry["additionalProperties"]
        chosen = self._named("scheme-name", {"anyOf": names})
        several = [{"type": "array", "items": chosen}, self._sweep(chosen)]
        entry["properties"]["scheme"]["allOf"] = [{"anyOf": [chosen, *several]}]
        entry["allOf"] = []
        for name, scheme in schemes.items():
            own = self._mapping(keys_of(scheme))
            own["properties"] |= dict.fromkeys(SCHEME.by_name, True)
            condition = {"properties": {"scheme": {"const": name}}, "required": ["scheme"]}
            entry["allOf"].append({"if": condition, "then": own})
        return [entry, chosen]


def _sweep_form(keys: Keys, values: dict[str, Schema]) -> Schema:
    return {
        "type": "object",
        "properties": {k.name: {"description": k.help} | values.get(k.name, {}) for k in keys},
        "required": [key.name for key in keys if key.default is REQUIRED],
        "additionalProperties": False,
    }


def _included(keys: Keys) -> list[Schema]:
    """A topology or catalogue, or its `base`: keys, a built-in name, or a path."""
    mapping = {"$ref": f"#/definitions/{keys.folder}-keys"}
    return [mapping, {"enum": list(builtin.names(keys.folder, ".yaml"))}, {"type": "string"}]


def _single(parser: Parser) -> list[Schema]:
    if isinstance(parser, OneOf):
        words = [{"enum": list(parser.words)}] if parser.words else []
        return words + (_single(parser.other) if parser.other else [])
    if parser is flag:
        return [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off", 0, 1]}]
    if not isinstance(parser, Quantity):
        return [_TEXT]
    if parser.factor is not NUMBER.factor:
        return [{"type": "string", "pattern": _DIGITS + r"\s*[^0-9_.,\s]"}, {"const": 0}]
    least = "exclusiveMinimum" if parser.positive and parser.low == "0" else "minimum"
    number = {
        "type": "integer" if isinstance(parser, Whole) else "number",
        least: json.loads(parser.low),
        "maximum": json.loads(parser.high),
    }
    return [number, {"type": "string", "pattern": _DIGITS + "$"}]  # YAML 1.1 takes 1e6 for text


def schemas() -> dict[str, str]:
    """The text of each file, by its name."""
    kinds = {"experiment": EXPERIMENT, "topology": TOPOLOGY, "media": MEDIA}
    return {
        f"{name}.json": SchemaWriter(sweeps=keys is EXPERIMENT).text(f"vodbed {name}", keys)
        for name, keys in kinds.items()
    }


if __name__ == "__main__":
    for name, text in schemas().items():
        (builtin.folder("schema") / name).write_text(text, encoding="utf-8")
