"""Reads manifest.json, which says what a results folder holds and in which format."""

from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.results.files import damaged, read_json
from vodbed.results.layout import MANIFEST, Layout

FORMAT = 1
# Raised when a column is added or measured differently, so that no folder mixes old and new rows.
MEASURES = 2
ENGINES = ("model", "simulate", "run")

# A shape is a type; [shape] for a list; {str: shape} for any keys; or each key's own shape.
_PROVENANCE = {
    "versions": {str: str},
    "machine": {
        **dict.fromkeys(("host", "system", "architecture"), str),
        **dict.fromkeys(("cores", "memory_bytes"), int | None),
    },
}
_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("name", "engine", "status", "fingerprint"), str),
    **dict.fromkeys(("started", "ended", "error"), str | None),
    **dict.fromkeys(("points", "repeats", "planned", "done"), int),
    "swept": {str: str},
    "labels": {str: str},
    **_PROVENANCE,
    "others": [_PROVENANCE],
    "faults": [{"label": str, "point": int, "repeat": int, "cause": str, "remedy": str}],
    "notes": [{"label": str | None, "point": int | None, "repeat": int | None, "text": str}],
}


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        lack = f"holds no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {lack}. Name the folder that model, simulate or run wrote.")
    manifest = read_json(path)
    version = manifest.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{folder} holds results in format {version}, and this vodbed reads format {FORMAT}. "
            "Upgrade vodbed to open them."
        )
    if version != FORMAT or manifest.get("engine") not in ENGINES:
        raise InputError(f"{path} was not written by vodbed's model, simulate or run.")
    shapes = _FIELDS if manifest.get("command") is None else {**_FIELDS, "command": [str]}
    for field, shape in shapes.items():
        if field not in manifest or not _fits(manifest[field], shape):
            raise damaged(path, f"`{field}` is missing or of the wrong kind")
    for name in manifest["labels"].values():
        if name in ("", "..") or Path(name).name != name:
            raise damaged(path, f"{name!r} is not a folder's name")
    return manifest


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(each, shape[0]) for each in value)
    if not isinstance(shape, dict):
        return isinstance(value, shape)
    if not isinstance(value, dict):
        return False
    if str in shape:
        return all(_fits(each, shape[str]) for each in value.values())
    return all(key in value and _fits(value[key], each) for key, each in shape.items())


def layout_of(folder: Path, manifest: dict[str, Any]) -> Layout:
    return Layout(folder, bool(manifest["swept"]) or manifest["repeats"] > 1, manifest["labels"])
