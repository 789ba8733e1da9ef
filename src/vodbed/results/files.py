"""The JSON files and folders of results, which are left to the user who called sudo."""

import json
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from vodbed.domain.errors import InputError
from vodbed.results.layout import slug
from vodbed.system.files import replacing
from vodbed.system.sudo import caller, give_to_caller

DEFAULT_PARENT = Path("results")


def write_json(path: Path, content: Any) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, indent=1, default=_plain) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise damaged(path, error) from None
    if not isinstance(content, dict):
        raise damaged(path, "it holds no JSON object")
    return content


def damaged(path: Path, cause: Exception | str) -> InputError:
    reason = getattr(cause, "strerror", None) or cause
    return InputError(f"{path} cannot be read: {reason}. Copy the folder again, or make it anew.")


def unused_folder(name: str, command: str) -> Path:
    """results/NAME-COMMAND-N, with the first N that is not there."""
    folders = (DEFAULT_PARENT / f"{slug(name)}-{command}-{number}" for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def make_folder(folder: Path) -> None:
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot make the folder {folder}: {reason}. Choose another.") from None
    for made in missing:
        give_to_caller(made)


def hand_over(folder: Path, names: Iterable[str]) -> None:
    """Give these entries of the folder, with all that they hold, to the user behind sudo."""
    if caller() is None:
        return
    for top in (folder / name for name in names):
        give_to_caller(top)
        if not top.is_symlink():
            for parent, folders, files in os.walk(top):
                for name in folders + files:
                    give_to_caller(Path(parent, name))


def _plain(value: Any) -> Any:
    """NumPy's scalars and arrays, which engines leave in their summaries, as Python's."""
    return value.tolist()
