"""Acting inside a host's network namespace, and running the system's tools."""

import ctypes
import fcntl
import os
import socket
import struct
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from vodbed.domain.errors import RunError

_CLONE_NEWNET = 0x40000000
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_IFREQ = struct.Struct("16sH22x")
_libc = ctypes.CDLL(None, use_errno=True)


class Namespace:
    """The network namespace of a process, which stands for its host."""

    def __init__(self, pid: int | str) -> None:
        self._descriptor = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)

    def enter(self) -> None:
        """Sockets that this thread opens from now on, and what it starts, belong to that host."""
        if _libc.setns(self._descriptor, _CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    def close(self) -> None:
        os.close(self._descriptor)


@contextmanager
def inside(pid: int) -> Iterator[None]:
    """Enter that host's namespace, and come back."""
    with closing(Namespace("thread-self")) as home, closing(Namespace(pid)) as host:
        host.enter()
        try:
            yield
        finally:
            home.enter()


def is_running(pid: int, interface: str) -> bool:
    with inside(pid), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        request = fcntl.ioctl(sock, _SIOCGIFFLAGS, _IFREQ.pack(interface.encode(), 0))
    return bool(_IFREQ.unpack(request)[1] & _IFF_RUNNING)


def set_sysctls(settings: Mapping[str, int | str]) -> None:
    for name, value in settings.items():
        path = Path("/proc/sys/net", name)
        if not name.startswith("ipv6") or path.exists():  # some kernels are built without IPv6
            path.write_text(str(value))


def call(*argv: str, stdin: str = "") -> str:
    done = subprocess.run(argv, input=stdin, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"`{' '.join(argv[:6])}` failed: {done.stderr.strip()}")
    return done.stdout


def ip(*commands: str) -> None:
    call("ip", "-batch", "-", stdin="".join(f"{command}\n" for command in commands))
