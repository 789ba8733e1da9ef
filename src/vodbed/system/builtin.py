"""Finds the topologies, controllers, catalogues, experiments and scripts that ship with vodbed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def folder(name: str) -> Path:
    """One of the six top-level folders: inside the wheel, or beside `src` in a checkout."""
    shipped = _PACKAGE / "shipped"
    return (shipped if shipped.is_dir() else _PACKAGE.parent.parent) / name


def names(folder_name: str, suffix: str) -> dict[str, Path]:
    """The folder's files with that suffix, by the name users give them."""
    root = folder(folder_name)
    return {
        path.relative_to(root).with_suffix("").as_posix(): path
        for path in sorted(root.rglob(f"*{suffix}"))
        if not path.name.startswith("_")
    }
