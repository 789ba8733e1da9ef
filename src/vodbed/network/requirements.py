"""What `vodbed run` needs of a machine, and how to get what is missing."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from vodbed.domain.errors import InputError, RunError
from vodbed.domain.program import Program
from vodbed.video import tools

# Each program, with the Debian and Ubuntu package that holds it.
PROGRAMS = {
    "bash": "bash",
    "unshare": "util-linux",
    "nsenter": "util-linux",
    "setpriv": "util-linux",
    "mount": "mount",
    "ip": "iproute2",
    "tc": "iproute2",
    "ethtool": "ethtool",
    "ifconfig": "net-tools",
    "mnexec": "mininet",
    "ovsdb-server": "openvswitch-switch",
    "ovsdb-tool": "openvswitch-switch",
    "ovs-vswitchd": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
    "ovs-ofctl": "openvswitch-switch",
    "ovs-appctl": "openvswitch-switch",
    "ovs-dpctl": "openvswitch-switch",
    "ffmpeg": "ffmpeg",
    "ffprobe": "ffmpeg",
}
TUN = Path("/dev/net/tun")
_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/sbin", "/sbin")
_CONTAINER = "in a container, start it with --privileged"


@dataclass(frozen=True)
class Lack:
    what: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.what}; {self.remedy}"


def require() -> None:
    if lacks := missing():
        lines = "".join(f"\n  {lack}" for lack in lacks)
        raise RunError(f"this machine cannot emulate a network yet:{lines}")


def require_programs(programs: Iterable[Program]) -> None:
    """Each of an experiment's programs must be installed, or be a file that can be run."""
    for program in programs:
        name = program.command[0]
        if "/" not in name:
            if not find(name):
                raise InputError(
                    f"{program.place}: the program {name!r} is not installed: install it, or give "
                    "its path, as in ./my-script"
                )
        elif not os.path.isfile(path := program.folder / name):  # noqa: PTH113, never raises
            raise InputError(
                f"{program.place}: there is no file {name!r}: paths start from {program.folder}"
            )
        elif not os.access(path, os.X_OK):
            raise InputError(
                f"{program.place}: {name!r} cannot be run: use chmod +x {shlex.quote(str(path))}"
            )


def find_nginx() -> str | None:
    """`scripts/setup` puts the program beside vodbed's own, so that no service comes with it."""
    return shutil.which("nginx", path=Path(sys.prefix, "bin")) or find("nginx")


def require_nginx(place: str) -> str:
    if not (nginx := find_nginx()):
        raise InputError(
            f"{place}: `server: nginx` needs nginx, which is not installed: run scripts/setup, or "
            "put an nginx on the PATH"
        )
    return os.path.abspath(nginx)  # noqa: PTH100


def missing(command: str | None = None) -> list[Lack]:
    """Takes milliseconds. A remedy may repeat `command`: by default, the one that is running."""
    if sys.platform != "linux":
        remedy = "use the virtual machine (vagrant up), or `vodbed simulate`, which runs anywhere"
        return [Lack("emulation needs Linux", remedy)]
    lacks = _missing_programs()
    if find("unshare"):
        lacks += _missing_rights(command or shlex.join([sys.executable, *sys.orig_argv[1:]]))
    try:
        tools.ffmpeg_python()
    except RunError as error:
        lacks.append(Lack(*str(error).split("; ", 1)))
    return lacks


def search_path() -> str:
    """PATH with the system's folders, which Debian leaves off an ordinary user's."""
    return os.pathsep.join(dict.fromkeys([*os.get_exec_path(), *_SYSTEM_FOLDERS]))


def find(program: str) -> str | None:
    return shutil.which(program, path=search_path())


def in_namespaces(*command: str, as_user: bool = False) -> list[str]:
    """The command, as the first process of new namespaces in which it is root."""
    user = ["--user", "--map-root-user"] if as_user or os.geteuid() != 0 else []
    namespaces = ["--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
    return ["unshare", *user, *namespaces, *command]


def works_in_namespaces(*command: str, as_user: bool = False) -> bool:
    try:
        tried = subprocess.run(
            in_namespaces(*command, as_user=as_user),
            env={**os.environ, "PATH": search_path()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
    except OSError:
        return False
    return tried.returncode == 0


def tun_usable() -> bool:
    try:
        os.close(os.open(TUN, os.O_RDWR))
    except OSError:
        return False
    return True


def _missing_programs() -> list[Lack]:
    absent = [program for program in PROGRAMS if not find(program)]
    if not absent:
        return []
    packages = " ".join(dict.fromkeys(PROGRAMS[program] for program in absent))
    sudo = "" if os.geteuid() == 0 else "sudo "
    remedy = f"on Debian or Ubuntu, run: {sudo}apt-get install {packages}"
    return [Lack(f"not installed: {', '.join(absent)}", remedy)]


def _missing_rights(command: str) -> list[Lack]:
    is_root = os.geteuid() == 0
    use_sudo = f"run: sudo {command}"
    if not works_in_namespaces("true"):
        if is_root:
            return [Lack("root may not make network namespaces here", _CONTAINER)]
        return [Lack("you are not root, and user namespaces are not allowed here", use_sudo)]
    if not tun_usable():
        remedy = f"run: modprobe tun ({_CONTAINER})" if is_root else use_sudo
        return [Lack(f"the switch cannot open {TUN}", remedy)]
    return []
