"""Reads manifest.json, which says what a results folder holds and in which format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vodbed.errors import InputError
from vodbed.results.files import damaged, read_json
from vodbed.results.layout import MANIFEST, Layout

FORMAT = 1
ENGINES = ("model", "simulate", "run")

_FIELDS = {
    "name": str,
    "engine": str,
    "status": str,
    "fingerprint": str,
    "points": int,
    "repeats": int,
    "planned": int,
    "done": int,
    "swept": dict,
    "labels": dict,
    "versions": dict,
    "machine": dict,
    "others": list,
    "faults": list,
    "notes": list,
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
    for field, kind in _FIELDS.items():
        if not isinstance(manifest.get(field), kind):
            raise damaged(path, f"`{field}` is missing or of the wrong kind")
    for name in manifest["labels"].values():
        if not isinstance(name, str) or name in ("", "..") or Path(name).name != name:
            raise damaged(path, f"{name!r} is not a folder's name")
    return manifest


def layout_of(folder: Path, manifest: dict[str, Any]) -> Layout:
    return Layout(folder, bool(manifest["swept"]) or manifest["repeats"] > 1, manifest["labels"])
