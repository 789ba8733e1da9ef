"""Lets applications written for Ryu import it: each `ryu` module is os-ken's of the same name."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from os_ken import exception
from os_ken.base import app_manager

from vodbed.domain.errors import InputError


def install(folder: Path) -> None:
    """`folder` is the application's. Its modules can be imported, but hide no installed one."""
    vars(app_manager).update(RyuApp=app_manager.OSKenApp)
    vars(exception).update(RyuException=exception.OSKenException)
    sys.path.append(str(folder))
    sys.meta_path.insert(0, _Finder(folder))


class _Finder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        if package == "os_ken.app" and not PathFinder.find_spec(name, path):
            return ModuleSpec(name, _Alias(self._stock_app(last)))
        if name.partition(".")[0] == "ryu":
            real = f"os_ken{name.removeprefix('ryu')}"
            return ModuleSpec(name, _Alias(real)) if find_spec(real) else None
        return None

    def _stock_app(self, name: str) -> str:
        """os-ken dropped Ryu's example applications, so a copy beside the user's stands in."""
        if name == "wsgi":
            raise InputError(
                "it uses Ryu's web server (ryu.app.wsgi), which os-ken does not have and which "
                "nothing could reach in a run's private network: remove its REST interface"
            )
        if not PathFinder.find_spec(name, [str(self._folder)]):
            raise InputError(
                f"it imports {name}, which comes with Ryu but not with os-ken: copy "
                f"ryu/app/{name}.py from Ryu's source into {self._folder}, and change nothing else"
            )
        return name


class _Alias(Loader):
    """Gives the very same module, since a second copy would have event classes of its own."""

    def __init__(self, real: str) -> None:
        self._real = real

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._real)
