"""Finds the modules that a user's Python file imports from its own folder."""

import ast
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.spec.files import read_bytes

MAX_MODULES = 500
_STOCK_APPS = ("ryu.app.", "os_ken.app.")  # which os-ken lacks, and so are looked for beside


def modules_beside(path: Path) -> list[Path]:
    """Those that its `import` statements name, and theirs in turn. A package counts whole."""
    found = [path]
    for module in found:
        for name in _imported(module):
            package = path.parent / name
            files = [path.parent / f"{name}.py"]
            if any(package.glob("*.py")):
                files += sorted(islice(package.rglob("*.py"), MAX_MODULES + 1))
            found += [file for file in files if file.is_file() and file not in found]
            if len(found) > MAX_MODULES + 1:
                raise InputError(
                    f"{path}: it imports more than {MAX_MODULES} files from its folder: "
                    "install the large packages instead"
                )
    return found[1:]


def _imported(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(read_bytes(path, max_megabytes=20))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return  # importing it will say what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (package + alias.name for alias in node.names):
                parts = name.split(".")
                if name.startswith(_STOCK_APPS):
                    yield parts[2]
                elif parts[0] not in ("ryu", "os_ken", "mininet", "vodbed"):
                    yield parts[0]
