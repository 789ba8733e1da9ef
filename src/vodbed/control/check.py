"""What `vodbed check` finds out about a user's controller, without building a network."""

from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from vodbed.domain.experiment import Experiment
from vodbed.system import builtin
from vodbed.system.ask import ask

MAX_SECONDS = 60


def check_controller(experiment: Experiment) -> Iterator[str]:
    """Yields notes, and raises InputError for an application that cannot work."""
    path, topology = experiment.emulation.controller, experiment.topology
    if path is None or path in builtin.names("controllers", ".py").values():
        return
    if not find_spec("os_ken"):
        yield f"{path.name} was not loaded, since os-ken is installed only on Linux"
        return
    yield f"{path.name}: the controller {_load(path, path.stat().st_mtime_ns)} loads"
    source = path.read_bytes()
    has_loops = len(topology.links) > len(topology.routers) + len(topology.lans)
    if has_loops and b"OFPP_FLOOD" in source and b"stplib" not in source:
        yield (
            f"{path.name} floods packets, and the topology has loops, round which they may go "
            "for ever: use a star or a tree"
        )


@cache
def _load(path: Path, _modified: int) -> str:
    return ask("vodbed.control.loading", {"app": str(path)}, path, MAX_SECONDS)["name"]
