"""Reads `network`: how `run` emulates the experiment."""

import ast
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.domain.fec import Fec
from vodbed.routing.trees import TREES
from vodbed.spec.files import read_bytes
from vodbed.spec.keys import Key, Keys, Section
from vodbed.spec.node import BadValue
from vodbed.spec.units import SPAN, OneOf, Unless, flag, whole
from vodbed.system import builtin

_DEFAULT_CONTROLLER = "multicast"
_CONTROLLER_OF = {"shortest-path": _DEFAULT_CONTROLLER, "steiner": "steiner"}
_TREE_OF = {controller: tree for tree, controller in _CONTROLLER_OF.items()}


def _read_network(network: Section) -> dict[str, Any]:
    """The fields of Emulation, but for `speedup`."""
    controller, tree = _controller_and_tree(network)
    return network.values() | {"controller": controller, "tree": tree}


def _igmp_version(text: str) -> int:
    return whole(2, 3)(text.lstrip("vV"))


def _controller_and_tree(network: Section) -> tuple[Path | None, str | None]:
    """A built-in controller implies its tree, and a tree its built-in controller."""
    stated = network.get("tree")
    written = network.child("controller", _CONTROLLER_OF.get(stated or "", _DEFAULT_CONTROLLER))
    if written.text.lower().endswith(".py"):
        path, name = network.reading.file(written), None
        network.reading.load(written, _check_syntax)
        network.reading.keep_modules_beside(path)
    else:
        shipped = network.reading.once(builtin.names, "controllers", ".py")
        name = written.parse(OneOf(*shipped))
        path = shipped[name]
    built = _TREE_OF.get(name or "")
    if stated and built and stated != built:
        raise network["tree"].error(
            f"the controller {name} builds {built} trees: remove `tree`, or name another controller"
        )
    tree = network.get("tree", built or "other")
    return None if name == _DEFAULT_CONTROLLER else path, None if tree == "other" else tree


def _check_syntax(path: Path) -> None:
    """Only the controller's own process can import it, but a slip is worth finding now."""
    try:
        ast.parse(read_bytes(path, max_megabytes=1))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"{path}: this is not Python source: name an os-ken application") from None


def _read_fec(matrix: Section) -> Fec:
    fec = Fec(**matrix.values())
    if fec.size > _LARGEST_MATRIX:
        raise matrix.error(
            f"{fec.columns} columns of {fec.rows} rows are {fec.size} packets, and SMPTE 2022-1 "
            f"allows {_LARGEST_MATRIX}: lower `columns` or `rows`"
        )
    return fec


def _no_fec(text: str) -> None:
    raise BadValue("write `none`, or a matrix such as {columns: 10, rows: 5}")


_LARGEST_MATRIX = 100
_MATRIX = Keys(
    Key("columns", whole(4, 20), 10, "Video packets in a row, which gets one parity packet."),
    Key("rows", whole(4, 20), 5, "Video packets in a column, which gets one parity packet."),
    build=_read_fec,
)
_FEC = Unless("none", _no_fec), _MATRIX
_CONTROLLER = OneOf(*_TREE_OF, other=str)
_TIMING = OneOf("scheduled", "live")
_MARGIN = Unless("auto", SPAN.within(high="60s"))
NETWORK = Keys(
    Key("links", OneOf("auto", "netem", "userspace"), "auto", "What emulates delay and loss."),
    Key("switch", OneOf("auto", "kernel", "userspace"), "auto", "Where Open vSwitch forwards."),
    Key("controller", _CONTROLLER, None, "A built-in controller, or the path of an os-ken app."),
    Key("tree", OneOf(*TREES, "other"), None, "The trees on which link loads are predicted."),
    Key("igmp", _igmp_version, 3, "The version of IGMP with which hosts join groups: 2 or 3."),
    Key("repair", flag, True, "Whether receivers ask for lost packets again."),
    Key("fec", _FEC, "none", "Row and column parity on the WAN (SMPTE 2022-1).", added_later=True),
    Key("margin", _MARGIN, "auto", "Spare wall-clock time for each step from request to playback."),
    Key("capture", OneOf("headers", "whole"), "headers", "How much of each packet is recorded."),
    Key("timing", _TIMING, "scheduled", "When a request is acted on.", added_later=True),
    build=_read_network,
)
