"""Topologies and catalogues that are kept in files of their own, and changes made on top."""

from pathlib import Path

from vodbed.spec.keys import Keys, Reading, find_file, missing_file
from vodbed.spec.node import Node, quote, suggest
from vodbed.spec.sweeps import Sweeps
from vodbed.spec.yaml_tree import read_yaml
from vodbed.system import builtin

MAX_BASES = 8
_ADDED_TO = ("nodes", "links")  # other lists replace the base's


def shipped(folder: str, name: str) -> Path | None:
    """The file of that name among those that come with vodbed."""
    return builtin.names(folder, ".yaml").get(name.strip().lower().removesuffix(".yaml"))


def included(node: Node, keys: Keys, reading: Reading, depth: int = 0) -> Node:
    """The mapping that a name, a path, or keys with a `base` stand for."""
    folder = keys.folder
    if depth > MAX_BASES:
        raise node.error(f"more than {MAX_BASES} bases in a row: does a file name itself?")
    if isinstance(node.value, str):
        with_suffix = Node(f"{node.text}.yaml", node.place)
        path = find_file(node) or find_file(with_suffix) or shipped(folder, node.text)
        if path is None:
            if "." in node.text or "/" in node.text:
                raise missing_file(node)
            raise node.error(
                f"{quote(node.text)} is neither a file nor one of the built-in {folder}: "
                + suggest(node.text, builtin.names(folder, ".yaml"))
            )
        root = reading.once(read_yaml, path, node.place.keys)
        if not isinstance(root.value, dict):
            raise root.error("keys are expected in this file: write `key: value` lines")
        for place in Sweeps(root, keys).by_place:
            raise place.error("only the experiment file can sweep: give one value here")
        reading.expansions[node.place] = root
        node = root
    if not isinstance(node.value, dict) or "base" not in node.value:
        return node
    changes = dict(node.value)
    base = included(changes.pop("base"), keys, reading, depth + 1)
    if not isinstance(base.value, dict):
        raise base.error(f"give the name or path of one of the {folder}")
    return _merged(base, Node(changes, node.place))


def _merged(base: Node, changes: Node) -> Node:
    if not (isinstance(base.value, dict) and isinstance(changes.value, dict)):
        return changes
    entries = dict(base.value)
    for key, change in changes.value.items():
        if key not in entries:
            entries[key] = change
        elif key in _ADDED_TO:
            entries[key] = Node(entries[key].items() + change.items(), change.place)
        else:
            entries[key] = _merged(entries[key], change)
    return Node(entries, changes.place)
