"""Imports a user's application, and explains one that cannot work.

Run as a module, it does only that, for `vodbed check`.
"""

from __future__ import annotations

import inspect
import sys
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.ofproto import ofproto_v1_3

from vodbed.control import ryu_names
from vodbed.domain.errors import InputError
from vodbed.system.ask import answer, blame
from vodbed.system.pipe import Line

MODULE = "vodbed_controller"


def load_app(path: Path) -> type[OSKenApp]:
    sys.dont_write_bytecode = True  # root must leave nothing in the user's folder
    ryu_names.install(path.parent)
    loader = SourceFileLoader(MODULE, str(path))
    spec = spec_from_file_location(MODULE, path, loader=loader)
    assert spec
    module = sys.modules[MODULE] = module_from_spec(spec)
    try:
        loader.exec_module(module)
    except Exception as error:
        remedy = ": install it, or put it beside the file" * isinstance(error, ModuleNotFoundError)
        raise InputError(blame(error, path) + remedy) from error
    app = _main_class(path, [each for _, each in inspect.getmembers(module, inspect.isclass)])
    versions = app.OFP_VERSIONS
    if versions is not None and ofproto_v1_3.OFP_VERSION not in versions:
        spoken = " and ".join(f"1.{number - 1}" for number in versions)
        raise InputError(
            f"{path}: {app.__name__} speaks OpenFlow {spoken}, and vodbed's switches speak 1.3: "
            "use the application's version for 1.3 (Ryu's end in _13.py), or port it and set "
            "OFP_VERSIONS = [ofproto_v1_3.OFP_VERSION]"
        )
    return app


def _main_class(path: Path, classes: list[type[Any]]) -> type[OSKenApp]:
    """Of the file's applications, the one that no other extends or has as a context."""
    apps = {each for each in classes if issubclass(each, OSKenApp) and each.__module__ == MODULE}
    apps -= {used for app in apps for used in (*app.__mro__[1:], *app._CONTEXTS.values())}
    if len(apps) != 1:
        raise InputError(
            f"{path} must define one subclass of OSKenApp, not {len(apps)} "
            "(RyuApp is the same class)"
        )
    return apps.pop()


def _try(question: Line) -> Line:
    return {"name": load_app(Path(question["app"])).__name__}


if __name__ == "__main__":
    answer(_try)
