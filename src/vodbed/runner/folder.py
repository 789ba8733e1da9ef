"""Decides whether a command may write to a folder, and keeps other commands out meanwhile."""

from __future__ import annotations

import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from vodbed.domain.errors import InputError
from vodbed.results.files import DEFAULT_PARENT, hand_over, make_folder, unused_folder
from vodbed.results.layout import LOCK, MANIFEST
from vodbed.results.manifest import layout_of, read_manifest

_ELSEWHERE = "Name another folder with --out"


def fresh_folder(name: str, engine: str) -> Path:
    """Made here, so that two commands started together do not choose the same one."""
    make_folder(DEFAULT_PARENT)
    while True:
        folder = unused_folder(name, engine)
        with suppress(FileExistsError):
            folder.mkdir()
            hand_over(DEFAULT_PARENT, [folder.name])
            return folder


def nearest_existing(folder: Path | None) -> Path:
    """A folder on the disk that the results will go to."""
    wanted = (folder or DEFAULT_PARENT).absolute()
    return next(each for each in (wanted, *wanted.parents) if os.path.isdir(each))  # noqa: PTH112


def require_room(folder: Path | None, size: float) -> None:
    disk = nearest_existing(folder)
    if size > (free := shutil.disk_usage(disk).free):
        raise InputError(
            f"the captures of all points need about {size / 1e9:,.1f} GB, and {disk} has "
            f"{free / 1e9:,.1f} GB free. {_ELSEWHERE}, or take fewer points or repeats."
        )


def earlier_attempt(folder: Path, manifest: dict[str, Any]) -> dict[str, Any] | None:
    """The stored manifest if the folder is to be resumed, and None if it is free to use."""
    if not os.path.lexists(folder / MANIFEST):
        for name in sorted(layout_of(folder, manifest).own_names()):
            if os.path.lexists(folder / name):
                raise InputError(f"the results would overwrite {folder / name}. {_ELSEWHERE}.")
        return None
    try:
        stored = read_manifest(folder)
    except InputError as error:
        raise InputError(f"{folder} is in use: {error} {_ELSEWHERE}.") from None
    remedy = f"{_ELSEWHERE}, or delete this one."
    if stored["engine"] != manifest["engine"]:
        raise InputError(f"{folder} holds the results of `vodbed {stored['engine']}`. {remedy}")
    if stored["fingerprint"] != manifest["fingerprint"]:
        raise InputError(
            f"{folder} holds the results of a different experiment, or of this one before it or "
            f"one of its input files changed. {remedy}"
        )
    if stored["status"] == "finished":
        raise InputError(
            f"{folder} already holds this experiment's finished results. {remedy} "
            f"`vodbed rerun {shlex.quote(str(folder))}` repeats them and compares."
        )
    # Another NumPy may draw other requests for the schemes that a repeat still lacks.
    for package in ("vodbed", "numpy"):
        before, now = stored["versions"].get(package), manifest["versions"].get(package)
        if before != now:
            raise InputError(f"{folder} was begun with {package} {before}, not {now}. {remedy}")
    if stored.get("measures") != manifest["measures"]:
        raise InputError(
            f"{folder} was begun by a vodbed that measured differently, so its rows cannot be "
            f"compared with new ones. `vodbed report` still draws them. {remedy}"
        )
    return stored


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The kernel holds the lock, so it goes with the process however that ends."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another vodbed command is writing to {folder}. Wait for it, or use another folder."
        ) from None
    except PermissionError:
        raise InputError(f"you may not write to {folder}. Use a folder of your own.") from None
    try:
        hand_over(folder, [LOCK])
        yield
    finally:
        lock.release()
