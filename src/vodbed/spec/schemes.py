"""Reads `schemes`: which to compare, each with its parameters and its cache."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from vodbed.domain.errors import SchemeError
from vodbed.domain.experiment import SchemeChoice
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.parameters import Parameter
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme, user_errors
from vodbed.spec.caches import CACHE, POLICY, read_cache
from vodbed.spec.keys import REQUIRED, Key, Keys, Reading, Section
from vodbed.spec.node import BadValue, Node, canonical, quote, suggest
from vodbed.spec.units import NUMBER, TIME, OneOf, short_text, whole

MAX_SCHEMES = 200
SCHEME = Keys(
    Key("scheme", str, REQUIRED, "A built-in scheme, or the path of your own .py file."),
    Key("label", short_text, None, "What the results call it. By default, the scheme's name."),
    Key("cache", CACHE, None, "A cache for this scheme alone."),
    *POLICY,
    short="scheme",
)


def read_schemes(
    node: Node, shared_cache: Node, proxies: int, videos: tuple[Video, ...], reading: Reading
) -> tuple[SchemeChoice, ...]:
    size = sum(video.size for video in videos)
    shared = read_cache(Section(shared_cache, CACHE, reading), proxies, size, defaults=True)
    if not 1 <= len(node.items()) <= MAX_SCHEMES:
        raise node.error(f"list between 1 and {MAX_SCHEMES} schemes, such as [unicast, mpatch]")
    # Planning cuts times to each shorter video, and then checks those too.
    longest = max(videos, key=lambda video: video.duration)
    choices: dict[str, SchemeChoice] = {}
    for item in node.items():
        written = reading.expand(item, "scheme")
        source, scheme = _scheme(_scheme_key(written), reading)
        entry = Section(written, reading.once(keys_of, scheme), reading)
        parameters = {each.name: _parameter(entry, each) for each in scheme.parameters}
        fields = dict(shared)
        if own := entry.get("cache"):
            entry.refuse(
                [key.name for key in POLICY if key.name in own], "`cache` already sets this"
            )
            fields |= read_cache(own, proxies, size, defaults=False)
        fields |= entry.given(POLICY)
        label = entry.get("label") or scheme.name
        choice = SchemeChoice(label, source, parameters, place=str(item.place), **fields)
        _check(scheme, choice, longest, item)
        if choices.setdefault(label, choice) is not choice:
            raise item.error(f"two schemes are labelled {quote(label)}: give each its own `label`")
    return tuple(choices.values())


def _scheme_key(entry: Node) -> Node:
    """It is read first, because the scheme decides which other keys there are."""
    written = entry.value if isinstance(entry.value, dict) else {}
    if "scheme" in written:
        return written["scheme"]
    for key, node in written.items():
        if suggest(key, ["scheme"]).endswith("?"):
            raise node.error(f"unknown key {quote(key)}: did you mean 'scheme'?")
    raise entry.error("say which scheme this is, as in {scheme: mpatch, prefix: 10s}")


def _scheme(node: Node, reading: Reading) -> tuple[str, type[Scheme]]:
    if node.text.lower().endswith(".py"):
        return str(reading.file(node)), reading.load(node, _load_file)
    schemes = builtin_schemes()
    try:
        name = OneOf(*schemes)(node.text)
    except BadValue:
        raise node.error(
            f"there is no scheme called {quote(node.text)}, and it is not a .py file: "
            + suggest(node.text, schemes)
        ) from None
    return name, schemes[name]


def _load_file(path: Path) -> type[Scheme]:
    return load_scheme(str(path))


def keys_of(scheme: type[Scheme]) -> Keys:
    """The keys of an entry for this scheme: its own parameters, and those of every entry."""
    own = [
        Key(name, _ParameterParser(parameter), _written_default(parameter), parameter.help)
        for parameter in scheme.parameters
        for name in _names(parameter)
    ]
    return Keys(*own, *SCHEME)


class _ParameterParser(OneOf):
    def __init__(self, parameter: Parameter) -> None:
        parsers = {
            "time": replace(TIME, positive=parameter.positive),
            "count": whole(int(parameter.positive), 10**9),
            "number": replace(NUMBER, positive=parameter.positive),
        }
        super().__init__(*parameter.words, other=parsers.get(parameter.kind))

    def __call__(self, text: str) -> Any:
        try:
            return super().__call__(text)
        except BadValue:
            if not self.other or text.casefold() not in ("auto", "adaptive"):
                raise
        raise self.refusal(f"this scheme needs a value here, and cannot take {quote(text)}")


def _names(parameter: Parameter) -> list[str]:
    return [canonical(key) for key in (parameter.name, parameter.alias) if key]


def _written_default(parameter: Parameter) -> str | None:
    """As a user would write it, or None where they could not, as for an infinite time."""
    if isinstance(parameter.default, str):
        return parameter.default
    unit = "s" if parameter.kind == "time" else ""
    written = repr(parameter.default).removesuffix(".0") + unit
    return written if 0 <= parameter.default <= 1e8 else None


def _parameter(entry: Section, parameter: Parameter) -> float | str:
    names = _names(parameter)
    if given := [name for name in names if name in entry]:
        if len({entry.get(name) for name in given}) > 1:
            entry.refuse(given[1:], f"this is another name for {quote(given[0])}")
        return entry.get(given[0])
    if default := _written_default(parameter):
        entry.child(names[0], default)  # records it for the export
    return parameter.default


def _check(scheme: type[Scheme], choice: SchemeChoice, video: Video, entry: Node) -> None:
    settings: dict[str, Any] = dict(choice.parameters)
    try:
        with user_errors():
            problem = scheme.check(settings, video)
    except SchemeError as error:
        raise entry.error(str(error)) from None
    if problem:
        raise entry.error(f"in {choice.label}, {problem}")
