"""Loads experiments, and the topologies and catalogues that they are made of."""

import os
from collections.abc import Mapping
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.domain.topology import Topology
from vodbed.domain.video import Video
from vodbed.spec.graph_file import is_graph_file
from vodbed.spec.include import shipped
from vodbed.spec.keys import Reading, Section
from vodbed.spec.media import MEDIA, read_media
from vodbed.spec.node import Node, Place, from_python, shorten, suggest
from vodbed.spec.points import EXPERIMENT, point_reader
from vodbed.spec.study import FullDocument, Point, Study
from vodbed.spec.sweeps import Sweeps
from vodbed.spec.topologies import TOPOLOGY, read_topology
from vodbed.spec.yaml_tree import read_yaml
from vodbed.system import builtin


def load_study(name_or_path: str | Path) -> Study:
    """An experiment file, or one that ships with vodbed."""
    path = _locate(name_or_path, ["experiments"])
    return _study(read_yaml(path), path.stem)


def load_document(document: Mapping[str, object], base: Path, name: str) -> Study:
    """An experiment given as Python data. Its paths start from `base`."""
    return _study(from_python(document, Place(name, Path(base).absolute())), name)


def load_any(name_or_path: str | Path) -> Study | Topology | tuple[Video, ...]:
    """An experiment, a topology or a catalogue, whichever the file's keys show it to be."""
    path = _locate(name_or_path, ["experiments", "topologies", "media"])
    if is_graph_file(path):
        named = Node(str(path.absolute()), Place(str(path), Path.cwd()))
        try:
            return read_topology(named, Reading())
        except InputError as problem:  # a fault is in the file, not in a key that names it
            raise InputError(str(problem).removeprefix(f"{path}: file: ")) from None
    root = read_yaml(path)
    keys = set(root.value) if isinstance(root.value, dict) else set()
    kind = max(EXPERIMENT, TOPOLOGY, MEDIA, key=lambda each: len(keys & each.by_name.keys()))
    if kind is TOPOLOGY:
        return read_topology(root, Reading())
    return read_media(root, Reading()) if kind is MEDIA else _study(root, path.stem)


def _locate(name_or_path: str | Path, folders: list[str]) -> Path:
    name = os.fspath(name_or_path)
    for path in (name, f"{name}.yaml"):
        # Unlike Path's methods, these are false for a name that no file can have.
        if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112
            return Path(path)
    for folder in folders:
        if found := shipped(folder, name):
            return found
    if os.path.isdir(name):  # noqa: PTH112
        raise InputError(f"{name} is a folder: name an experiment file")
    known = [each for folder in folders for each in builtin.names(folder, ".yaml")]
    raise InputError(
        f"{name} is neither a file nor a name that ships with vodbed: {suggest(name, known)}"
    )


def _study(root: Node, default_name: str) -> Study:
    reading = Reading()
    section = Section(root, EXPERIMENT, reading)
    sweeps = Sweeps(root, EXPERIMENT)
    name = section.get("name", shorten(default_name).strip() or "experiment")
    repeats = section.get("repeats")
    choices = list(sweeps.choices())
    trees = [sweeps.choose(root, choice) for choice in choices]
    read = point_reader(section, trees, name)
    experiments = []
    for choice, tree in zip(choices, trees, strict=True):
        try:
            experiments.append(read(tree))
        except InputError as problem:
            if not experiments:
                raise
            raise InputError(f"{problem} (in the sweep, at {sweeps.describe(choice)})") from None
    # Documents come last: a default is spelt out only if every point agrees on it.
    document = FullDocument(reading, {}, str, {})
    loaded = zip(choices, experiments, trees, strict=True)
    points = tuple(Point(sweeps.values(c), each, document.plain(tree)) for c, each, tree in loaded)
    units = {sweep.key: sweep.unit or "" for sweep in sweeps.by_place.values()}
    return Study(name, repeats, points, units, root, reading, sweeps.by_place)
