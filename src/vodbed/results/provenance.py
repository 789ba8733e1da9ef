"""The versions and the machine that results came from."""

import json
import os
import platform
import re
import shutil
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from vodbed.video.recipe import ENCODING

VIDEO_ENCODING = "video_encoding"  # the version of vodbed's own way of making a video's bytes
Provenance = dict[str, dict[str, Any]]  # `versions` and `machine`

_PACKAGES = ("vodbed", "numpy", "scipy", "pandas", "pyarrow", "networkx", "pyyaml", "matplotlib")
_EMULATION_PACKAGES = ("mininet", "os-ken", "scapy", "ffmpeg-python")
_EMULATION_PROGRAMS = {
    "ffmpeg": ("ffmpeg", "-version"),
    "openvswitch": ("ovs-vswitchd", "--version"),
    "mnexec": ("mnexec", "-v"),
    "iproute2": ("ip", "-V"),
}
_CHECKOUT = Path(__file__).resolve().parents[3]


@cache
def provenance(engine: str) -> Provenance:
    versions: dict[str, str | None] = {"python": platform.python_version()}
    for package in (*_PACKAGES, *(_EMULATION_PACKAGES if engine == "run" else ())):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    versions["vodbed_commit"] = _commit()
    if engine == "run":
        versions |= {name: _version_of(*command) for name, command in _EMULATION_PROGRAMS.items()}
        versions[VIDEO_ENCODING] = str(ENCODING)
    versions["kernel"] = platform.release()
    machine = {
        "host": platform.node(),
        "system": platform.system(),
        "architecture": platform.machine(),
        "cores": os.cpu_count(),
        "memory_bytes": _memory_bytes(),
    }
    return {"versions": {name: text for name, text in versions.items() if text}, "machine": machine}


def _commit() -> str | None:
    """From the checkout that vodbed runs in, or from pip's record of an install by git URL."""
    if (_CHECKOUT / ".git").exists() and (_CHECKOUT / "src" / "vodbed").is_dir():
        git = ("git", "--no-optional-locks", "-C", str(_CHECKOUT))
        commit = _output(*git, "rev-parse", "HEAD")
        changed = commit and _output(*git, "status", "--porcelain", "--untracked-files=no")
        return f"{commit}-modified" if changed else commit
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("vodbed").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def _version_of(program: str, flag: str) -> str | None:
    # An ordinary user's PATH leaves out the folders that hold Open vSwitch.
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin:/usr/local/sbin")
    first_line = _output(path, flag).partition("\n")[0] if path else ""
    number = re.search(r"\d+\.\d[^\s,]*", first_line)
    return number[0] if number else first_line


def _output(*command: str) -> str:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace").strip()


def _memory_bytes() -> int | None:
    if not hasattr(os, "sysconf"):
        return None
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
