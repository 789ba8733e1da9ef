"""Acting inside a host's network namespace, and running the system's tools."""

import ctypes
import os
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from vodbed.errors import RunError

_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


@contextmanager
def inside(pid: int) -> Iterator[None]:
    """Sockets that this thread opens and processes that it starts belong to that host."""
    with (
        Path("/proc/thread-self/ns/net").open() as home,
        Path(f"/proc/{pid}/ns/net").open() as host,
    ):
        _enter(host.fileno())
        try:
            yield
        finally:
            _enter(home.fileno())


def _enter(descriptor: int) -> None:
    if _libc.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def set_sysctls(settings: Mapping[str, int]) -> None:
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
