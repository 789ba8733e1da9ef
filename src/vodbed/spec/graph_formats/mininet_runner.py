"""The process that runs a `Topo` file and answers with its nodes and links."""

import ast
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.spec.graph_formats.mininet_stand_in import NetworkWanted, StandInFinder, Topo
from vodbed.spec.node import quote, suggest
from vodbed.system.ask import answer
from vodbed.system.pipe import Line

_MODULE = "vodbed_topo"  # not __main__, so that the script's own experiment is not started


def describe(question: Line) -> Line:
    path = Path(question["path"])
    Topo.most = question["most"]
    sys.meta_path.insert(0, StandInFinder())
    sys.path.append(str(path.absolute().parent))
    sys.argv = [str(path)]
    names: dict[str, Any] = {"__name__": _MODULE, "__file__": str(path)}
    topo = None
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), names)
    except NetworkWanted as wanted:
        (topo,) = wanted.args
    if topo is None or question["choice"]:
        topo = _build(path, names, question["choice"])
    if not isinstance(topo, Topo):
        raise InputError(f"{path}: its entry of `topos` gives no `Topo`: make it return one")
    links = [
        (str(a), str(b), {key: str(value) for key, value in options.items() if value is not None})
        for a, b, options in topo.link_options
    ]
    return {"nodes": {str(name): topo.isSwitch(name) for name in topo.nodes()}, "links": links}


def _build(path: Path, names: dict[str, Any], choice: str | None) -> Any:
    classes = {
        name: each
        for name, each in names.items()
        if isinstance(each, type) and issubclass(each, Topo) and each.__module__ == _MODULE
    }
    offered = names.get("topos") or classes
    if not offered:
        raise InputError(
            f"{path}: it defines no subclass of `Topo`: move its addSwitch, addHost and addLink "
            "calls into the `build` method of one"
        )
    if not choice and len(offered) > 1:
        raise InputError(
            f"{path}: it defines several topologies: set `topo` to one of {', '.join(offered)}"
        )
    name, *words = (word.strip() for word in (choice or next(iter(offered))).split(","))
    builders = classes | offered
    if name not in builders:
        raise InputError(f"{path}: it has no topology {quote(name)}: {suggest(name, builders)}")
    values = [_value(word) for word in words if "=" not in word]
    named = {key: _value(text) for key, sign, text in (w.partition("=") for w in words) if sign}
    try:
        return builders[name](*values, **named)
    except TypeError as error:
        if "required" not in str(error):
            raise
        raise InputError(f"{path}: {error}: give values as in `topo: '{name},2,4'`") from None


def _value(text: str) -> Any:
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    return text


if __name__ == "__main__":
    answer(describe)
