"""A folder's files as a value that can travel between machines."""

from pathlib import Path

from vodbed.domain.errors import RunError
from vodbed.results.layout import OUTCOME
from vodbed.system.files import replacing

Archive = dict[tuple[str, ...], bytes]  # by the parts of each file's path


def pack(folder: Path) -> Archive:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).parts: path.read_bytes() for path in files}


def unpack(archive: Archive, folder: Path) -> None:
    # A scheme counts as finished once its outcome is there, so those go last.
    for parts in sorted(archive, key=lambda parts: parts[-1] == OUTCOME):
        path = folder.joinpath(*parts)
        if ".." in path.parts[len(folder.parts) :] or not path.is_relative_to(folder):
            raise RunError(f"a file from another machine was to be written outside {folder}")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(archive[parts])
