"""Runs the `vodbed` command of this tree or of release 0.1.0, which is the baseline for speed."""

import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

RELEASE_COMMIT = "c59810c"
RELEASE_NAME = "vodbed 0.1.0"
THIS_TREE = Path(__file__).resolve().parents[1]


@contextmanager
def released_tree() -> Iterator[Path]:
    """The release's files, from git. Compiled first, as an installed copy would be."""
    argv = ["git", "-C", str(THIS_TREE), "archive", RELEASE_COMMIT]
    archive = subprocess.run(argv, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"this benchmark needs a git clone that has commit {RELEASE_COMMIT}")
    with tempfile.TemporaryDirectory() as name:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(name, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", f"{name}/src"], check=True)
        yield Path(name)


def start_python(tree: Path, *arguments: str, **options: Any) -> subprocess.Popen:
    """Python with `tree`'s vodbed on its path. `-m vodbed` runs the command."""
    environment = {**os.environ, "PYTHONPATH": str(tree / "src")}
    return subprocess.Popen([sys.executable, *arguments], env=environment, **options)
