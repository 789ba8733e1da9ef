"""`vodbed doctor`: what this machine has, what it lacks, and how to get it."""

import os
import shlex
import shutil
import sys
from importlib.util import find_spec

from vodbed.network import requirements
from vodbed.network.requirements import Lack, works_in_namespaces
from vodbed.video import tools

_LINUX_PACKAGES = {"mininet": "mininet", "os_ken": "os-ken", "scapy": "scapy"}


def run() -> int:
    vodbed = shutil.which(sys.argv[0]) or "vodbed"
    lacks = requirements.missing(f"{shlex.quote(os.path.abspath(vodbed))} run EXPERIMENT")  # noqa: PTH100
    if sys.platform == "linux":
        lacks += _missing_encoder() + _missing_packages()
        for name, is_usable, otherwise in _features():
            print(f"{name:<16} {'yes' if is_usable else f'no: {otherwise}'}")
        print()
    for lack in lacks:
        print(f"Missing: {lack.what}\n  {lack.remedy}")
    if lacks:
        print("\n`vodbed run` cannot work yet. `vodbed model` and `vodbed simulate` can.")
        return 1
    print("Everything that `vodbed run` needs is here.")
    return 0


def _features() -> list[tuple[str, bool, str]]:
    """Each is tried, since a module that is not loaded yet may load on demand."""
    return [
        ("root", os.geteuid() == 0, "runs use a user namespace"),
        ("user namespaces", works_in_namespaces("true", as_user=True), "runs need root"),
        (str(requirements.TUN), requirements.tun_usable(), "the userspace switch needs it"),
        (
            "netem",
            works_in_namespaces("tc", "qdisc", "add", "dev", "lo", "root", "netem"),
            "links are emulated in userspace",
        ),
        (
            "kernel switch",
            works_in_namespaces("ovs-dpctl", "add-dp", "trial"),
            "Open vSwitch forwards in userspace",
        ),
        ("ping", bool(requirements.find("ping")), "`vodbed shell` wants it (iputils-ping)"),
        ("nginx", bool(requirements.find_nginx()), "`server: nginx` needs it (scripts/setup)"),
    ]


def _missing_encoder() -> list[Lack]:
    if shutil.which("ffmpeg") and " libx264 " not in tools.run("ffmpeg", "-encoders").stdout:
        return [Lack("this ffmpeg has no H.264 encoder", tools.INSTALL_FFMPEG)]
    return []


def _missing_packages() -> list[Lack]:
    absent = " ".join(name for module, name in _LINUX_PACKAGES.items() if not find_spec(module))
    remedy = f"run: {shlex.quote(sys.executable)} -m pip install {absent}"
    return [Lack(f"Python packages: {absent}", remedy)] if absent else []
