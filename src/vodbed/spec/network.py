"""Reads `network` and `speedup`: how `run` emulates the experiment."""

from __future__ import annotations

import ast
from pathlib import Path

from vodbed import builtin
from vodbed.errors import InputError
from vodbed.experiment import Emulation
from vodbed.network.trees import TREES
from vodbed.spec.files import read_bytes
from vodbed.spec.node import Node
from vodbed.spec.section import Reading, Section
from vodbed.spec.units import NUMBER, SPAN, flag, one_of, unless, whole

KEYS = ("links", "switch", "controller", "tree", "igmp", "repair", "margin", "capture")
_DEFAULT_CONTROLLER = "multicast"
_CONTROLLER_OF = {"shortest-path": _DEFAULT_CONTROLLER, "steiner": "steiner"}
_TREE_OF = {controller: tree for tree, controller in _CONTROLLER_OF.items()}


def read_emulation(node: Node, speedup: Node, reading: Reading) -> Emulation:
    network = Section(node, KEYS, reading)
    controller, tree = _controller_and_tree(network)
    return Emulation(
        speedup=speedup.parse(unless("auto", _speedup)),
        links=network.get("links", one_of("auto", "netem", "userspace"), "auto"),
        switch=network.get("switch", one_of("auto", "kernel", "userspace"), "auto"),
        controller=controller,
        tree=tree,
        igmp=network.get("igmp", _igmp_version, 3),
        repair=network.get("repair", flag, True),
        margin=network.get("margin", unless("auto", SPAN.within(high="60s")), "auto"),
        capture=network.get("capture", one_of("headers", "whole"), "headers"),
    )


def _speedup(text: str) -> float:
    return NUMBER.within("0.01", "10000")(text.rstrip("xX× "))


def _igmp_version(text: str) -> int:
    return whole(2, 3)(text.lstrip("vV"))


def _controller_and_tree(network: Section) -> tuple[Path | None, str | None]:
    """A built-in controller implies its tree, and a tree its built-in controller."""
    stated = network.optional("tree", one_of(*TREES, "other"))
    written = network.child("controller", _CONTROLLER_OF.get(stated or "", _DEFAULT_CONTROLLER))
    if written.text.lower().endswith(".py"):
        path, name = network.reading.file(written), None
        network.reading.load(written, _check_syntax)
    else:
        shipped = network.reading.once(builtin.names, "controllers", ".py")
        name = written.parse(one_of(*shipped))
        path = shipped[name]
    built = _TREE_OF.get(name or "")
    if stated and built and stated != built:
        raise network["tree"].error(
            f"the controller {name} builds {built} trees: remove `tree`, or name another controller"
        )
    tree = network.child("tree", built or "other").parse(one_of(*TREES, "other"))
    return None if name == _DEFAULT_CONTROLLER else path, None if tree == "other" else tree


def _check_syntax(path: Path) -> None:
    """Only the controller's own process can import it, but a slip is worth finding now."""
    try:
        ast.parse(read_bytes(path, max_megabytes=1))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"{path}: this is not Python source: name an os-ken application") from None
