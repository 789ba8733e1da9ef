"""Old module names that users' schemes, controllers and scripts import, and where each is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "vodbed.catalogue": "vodbed.domain.video",
    "vodbed.errors": "vodbed.domain.errors",
    "vodbed.network.trees": "vodbed.routing.trees",
    "vodbed.schemes.base": "vodbed.schemes.machinery.base",
    "vodbed.schemes.cache": "vodbed.schemes.machinery.cache",
    "vodbed.schemes.cdc_space": "vodbed.schemes.cdc.released_space",
    "vodbed.schemes.driver": "vodbed.schemes.machinery.driver",
    "vodbed.schemes.parameters": "vodbed.schemes.machinery.parameters",
    "vodbed.schemes.prefixes": "vodbed.schemes.machinery.prefixes",
    "vodbed.schemes.records": "vodbed.domain.records",
    "vodbed.schemes.registry": "vodbed.schemes.machinery.registry",
    "vodbed.schemes.replacement": "vodbed.schemes.cdc.replacement",
    "vodbed.schemes.windows": "vodbed.schemes.machinery.windows",
}


class MovedModules:
    """An import hook: an old name gives the very module that has the new one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
