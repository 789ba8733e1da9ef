"""A run's private network, mount and PID namespaces.

The sandbox's first process is the only one that needs ending: the kernel then kills the rest and
removes every interface. That process ends itself when its parent does, however the parent ends.
"""

import os
import resource
import select
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vodbed.network.requirements import in_namespaces, search_path
from vodbed.system.children import Child, Children, python
from vodbed.system.namespaces import call, ip, set_sysctls

NO_IPV6 = {"ipv6/conf/all/disable_ipv6": 1, "ipv6/conf/default/disable_ipv6": 1}
_PRIORITY = -10
_SWITCH_FOLDERS = ("/var/lib/openvswitch", "/etc/openvswitch", "/usr/local/etc/openvswitch", "/mnt")


@contextmanager
def started(children: Children, module: str, pass_fds: tuple[int, ...] = ()) -> Iterator[Child]:
    """Run a module as the first process of a new sandbox. It must call `furnish`."""
    # Numerical libraries would otherwise start a thread per core in every process.
    environment = {**os.environ, "PATH": search_path(), "OPENBLAS_NUM_THREADS": "1"}
    child = children.start(
        "the sandbox",
        in_namespaces(*python(module)),
        env=environment,
        start_new_session=True,
        pass_fds=pass_fds,
    )
    try:
        yield child
    finally:
        _end(child)


def _end(child: Child) -> None:
    """`unshare` exits after its child, and that exits after everything else in the sandbox."""
    assert child.process.stdin
    child.process.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        child.process.wait(5)
    child.kill()


def interrupt(child: Child) -> None:
    """Pass Ctrl-C on to the sandbox's first process. `unshare` itself ignores it."""
    os.killpg(child.process.pid, signal.SIGINT)


def set_up(orders: int) -> Path:
    """Call first in the sandbox. Returns a private folder that vanishes with it."""
    if os.getpid() != 1:
        raise SystemExit("this must be the first process of a sandbox")
    threading.Thread(target=_exit_at_hangup, args=(orders,), daemon=True).start()
    most_files = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with suppress(OSError):  # other work on the machine should wait for the run, where root may ask
        os.nice(_PRIORITY)
        Path("/proc/self/autogroup").write_text(str(_PRIORITY))
    folder = next(Path(name) for name in _SWITCH_FOLDERS if Path(name).is_dir())
    call("mount", "-n", "-t", "tmpfs", "vodbed", str(folder))
    call("mount", "-n", "-t", "sysfs", "sysfs", "/sys")
    set_sysctls(NO_IPV6)
    ip("link set lo up")
    return folder


def _exit_at_hangup(descriptor: int) -> None:
    watch = select.poll()
    watch.register(descriptor, select.POLLHUP)
    watch.poll()
    os._exit(0)
