"""Reads `schemes`: which to compare, each with its parameters and its cache."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from vodbed.catalogue import Video
from vodbed.errors import SchemeError
from vodbed.experiment import SchemeChoice
from vodbed.schemes.base import Scheme
from vodbed.schemes.parameters import Parameter
from vodbed.schemes.registry import builtin_schemes, load_scheme, user_errors
from vodbed.spec.caches import POLICY_KEYS, Cache, CacheReader
from vodbed.spec.node import BadValue, Node, canonical, quote, suggest
from vodbed.spec.section import Reading, Section
from vodbed.spec.units import NUMBER, TIME, one_of, short_text, whole

MAX_SCHEMES = 200
_ENTRY_KEYS = ("scheme", "label", "cache", *POLICY_KEYS)


def read_schemes(
    node: Node, videos: tuple[Video, ...], caches: CacheReader, shared: Cache
) -> tuple[SchemeChoice, ...]:
    if not 1 <= len(node.items()) <= MAX_SCHEMES:
        raise node.error(f"list between 1 and {MAX_SCHEMES} schemes, such as [unicast, mpatch]")
    # Planning cuts times to each shorter video, and then checks those too.
    longest = max(videos, key=lambda video: video.duration)
    choices: dict[str, SchemeChoice] = {}
    for item in node.items():
        entry = caches.reading.expand(item, "scheme")
        choice, scheme = _choice(entry, caches, shared)
        _check(scheme, choice, longest, entry)
        if choices.setdefault(choice.label, choice) is not choice:
            raise item.error(
                f"two schemes are labelled {quote(choice.label)}: give each its own `label`"
            )
    return tuple(choices.values())


def _choice(node: Node, caches: CacheReader, shared: Cache) -> tuple[SchemeChoice, type[Scheme]]:
    if not isinstance(node.value, dict) or "scheme" not in node.value:
        written = node.value if isinstance(node.value, dict) else {}
        slip = next((key for key in written if suggest(key, ["scheme"]).endswith("?")), None)
        if slip:
            raise written[slip].error(f"unknown key {quote(slip)}: did you mean 'scheme'?")
        raise node.error("say which scheme this is, as in {scheme: mpatch, prefix: 10s}")
    source, scheme = _scheme(node.value["scheme"], caches.reading)
    own_keys = [key for parameter in scheme.parameters for key in _keys(parameter)]
    entry = Section(node, (*own_keys, *_ENTRY_KEYS), caches.reading)
    parameters = {parameter.name: _parameter(entry, parameter) for parameter in scheme.parameters}
    cache = caches.of_scheme(entry, shared)
    label = entry.optional("label", short_text) or scheme.name
    choice = SchemeChoice(
        label, source, parameters, cache.sizes, cache.allocator, cache.grain, cache.reallocate
    )
    return replace(choice, place=str(node.place)), scheme


def _scheme(node: Node, reading: Reading) -> tuple[str, type[Scheme]]:
    if node.text.lower().endswith(".py"):
        return str(reading.file(node)), reading.load(node, _load_file)
    schemes = builtin_schemes()
    try:
        name = one_of(*schemes)(node.text)
    except BadValue:
        raise node.error(
            f"there is no scheme called {quote(node.text)}, and it is not a .py file: "
            + suggest(node.text, schemes)
        ) from None
    return name, schemes[name]


def _load_file(path: Path) -> type[Scheme]:
    return load_scheme(str(path))


def _keys(parameter: Parameter) -> list[str]:
    return [canonical(key) for key in (parameter.name, parameter.alias) if key]


def _parameter(entry: Section, parameter: Parameter) -> float | str:
    given = [key for key in _keys(parameter) if key in entry]
    if given:
        values = [entry[key].parse(lambda text: _value(text, parameter)) for key in given]
        if len(set(values)) > 1:
            entry.refuse(given[1:], f"this is another name for {quote(given[0])}")
        return values[0]
    default = parameter.default
    if isinstance(default, str):
        entry.child(_keys(parameter)[0], default)
    elif 0 <= default <= 1e8:  # an export leaves out a default that could not be written
        written = repr(default).removesuffix(".0")
        entry.child(_keys(parameter)[0], written + ("s" if parameter.kind == "time" else ""))
    return default


def _value(text: str, parameter: Parameter) -> float | str:
    parsers: dict[str, Callable[[str], Any]] = {
        "time": replace(TIME, positive=parameter.positive),
        "count": whole(int(parameter.positive), 10**9),
        "number": replace(NUMBER, positive=parameter.positive),
    }
    try:
        return one_of(*parameter.words)(text)
    except BadValue:
        if parameter.kind == "word":
            raise
    try:
        return parsers[parameter.kind](text)
    except BadValue as problem:
        foreign = text.casefold() in ("auto", "adaptive")
        cause = (
            f"this scheme needs a value here, and cannot take {quote(text)}" if foreign else problem
        )
        words = f" (or write {' or '.join(parameter.words)})" if parameter.words else ""
        raise BadValue(f"{cause}{words}") from None


def _check(scheme: type[Scheme], choice: SchemeChoice, video: Video, entry: Node) -> None:
    settings: dict[str, Any] = dict(choice.parameters)
    try:
        with user_errors():
            problem = scheme.check(settings, video)
    except SchemeError as error:
        raise entry.error(str(error)) from None
    if problem:
        raise entry.error(f"in {choice.label}, {problem}")
