"""A folder that is written whole or not at all, and never over anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.results.files import hand_over, make_folder
from vodbed.results.layout import LOCK
from vodbed.system.files import remove

_SCRATCH = ".partial"


def require_empty(folder: Path) -> None:
    """What a killed command left behind does not count."""
    if folder.is_dir() and any(entry.name not in (_SCRATCH, LOCK) for entry in folder.iterdir()):
        raise InputError(f"{folder} is not empty. Delete it, or name a new folder with --out.")


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose entries move to the empty `folder` if the block ends well."""
    require_empty(folder)
    make_folder(folder)
    scratch = folder / _SCRATCH
    remove(scratch)
    try:
        scratch.mkdir()
        yield scratch
        require_empty(folder)
        names = [entry.replace(folder / entry.name).name for entry in list(scratch.iterdir())]
    finally:
        remove(scratch)
    hand_over(folder, names)
