"""Finding and running ffmpeg, ffprobe and ffmpeg-python."""

import re
import shlex
import shutil
import subprocess
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from vodbed.domain.errors import RunError

INSTALL_FFMPEG = "install ffmpeg with libx264 (on Debian or Ubuntu: sudo apt-get install ffmpeg)"


def ffmpeg_python() -> ModuleType:
    """The ffmpeg-python module. Unrelated packages install themselves under the same name."""
    if own := _own_module():
        raise RunError(f"your file {own} is hiding the package ffmpeg-python; rename or move it")
    try:
        import ffmpeg
    except ImportError:
        problem = "the Python package ffmpeg-python cannot be imported"
    else:
        if hasattr(ffmpeg, "merge_outputs"):
            return ffmpeg
        problem = "another Python package named ffmpeg is hiding ffmpeg-python"
    pip = f"{shlex.quote(sys.executable)} -m pip"
    raise RunError(
        f"{problem}; run: {pip} uninstall -y ffmpeg python-ffmpeg"
        f" && {pip} install --force-reinstall ffmpeg-python"
    )


def _own_module() -> str | None:
    """A module of the user's that `import ffmpeg` would run, as in the working directory."""
    spec = PathFinder.find_spec("ffmpeg")
    if not spec or not spec.origin:
        return None
    path = Path(spec.origin)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    if is_installed or path.with_name("_ffmpeg.py").exists():  # which ffmpeg-python has
        return None
    return f"./{path.relative_to(Path.cwd())}" if path.is_relative_to(Path.cwd()) else str(path)


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise RunError(f"{name} was not found; {INSTALL_FFMPEG}")
    return path


def run(name: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [program(name), "-hide_banner", *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def file_url(path: str | Path) -> str:
    """A name that ffmpeg cannot take for an option or for another protocol."""
    return f"file:{Path(path).absolute()}"


def log_lines(log: str) -> list[str]:
    """ffmpeg's messages without the memory addresses that differ from run to run."""
    return [re.sub(r" @ (0x)?[0-9a-f]+\]", "]", line) for line in log.splitlines() if line.strip()]
