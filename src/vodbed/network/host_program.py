"""Starts, watches and stops any program on an emulated host. For use inside the sandbox.

Each program is the first process of a PID namespace of its own. So when it ends, the kernel ends
all that it started, and nothing of it is left for the next scheme.
"""

from __future__ import annotations

import os
import pwd
import signal
import subprocess
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from vodbed.system.namespaces import inside
from vodbed.system.sudo import Caller

FIRST_BYTES = 900_000  # of the output are kept, and
LAST_BYTES = 100_000  # these, which say how it ended
_GRACE_S = 1.0
_OWN_PROCESSES = ("unshare", "--pid", "--fork", "--mount-proc", "--kill-child", "--")


class HostProgram:
    def __init__(
        self,
        host_pid: int,
        command: Sequence[str],
        output: Path,
        folder: Path,
        user: Caller | None = None,
    ) -> None:
        """Starts it in `folder`, as `user` if given. All that it prints goes to `output`."""
        self._was_stopped = False
        self._last_words = b""
        self._write_error: OSError | None = None
        environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
        # The sandbox's raised priority is for the nodes and the links.
        wrappers = [*_OWN_PROCESSES, "nice", "-n", str(max(-os.nice(0), 0)), "--"]
        if user:
            wrappers += _become(user, environment)
        with inside(host_pid):
            self._process = subprocess.Popen(
                [*wrappers, *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )
        self._keeper = threading.Thread(target=self._keep_output, args=(output,), daemon=True)
        self._keeper.start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    @property
    def status(self) -> int | None:
        """Its exit status, or minus the signal that killed it. None unless it ended by itself."""
        return None if self._was_stopped else self._process.poll()

    def failure(self) -> str | None:
        """How it failed, with the last line that it printed. Being stopped is no failure."""
        if not (status := self.status):
            return None
        self._keeper.join(_GRACE_S)
        ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        said = self._last_words.decode(errors="replace").strip().rpartition("\n")[2]
        said = "".join(char for char in said[:200] if char.isprintable())
        return f"{ending}: {said}" if said else ending

    def interrupt(self) -> None:
        """As Ctrl-C does, on which many programs print their totals."""
        if self.running:
            self._was_stopped = True
            self._signal(signal.SIGINT)

    def end_by(self, deadline: float) -> None:
        """Kills it if it runs past that time. Its output file is then complete."""
        try:
            self._process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self._was_stopped = True
            self._signal(signal.SIGKILL)
            self._process.wait()
        self._keeper.join(5 * _GRACE_S)
        if self._write_error:
            raise self._write_error

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, number)

    def _keep_output(self, path: Path) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as pipe, path.open("wb", buffering=0) as file:
                self._copy(pipe.fileno(), file)
        except OSError as error:
            self._write_error = error

    def _copy(self, pipe: int, file: IO[bytes]) -> None:
        size = 0
        while block := os.read(pipe, 1 << 16):
            file.write(block[: max(FIRST_BYTES - size, 0)])
            size += len(block)
            self._last_words = (self._last_words + block)[-LAST_BYTES:]
        if (left_out := size - FIRST_BYTES - LAST_BYTES) > 0:
            file.write(f"\n[{left_out:,} bytes of output are left out here]\n".encode())
        if size > FIRST_BYTES:
            file.write(self._last_words[FIRST_BYTES - size :])


def stop(programs: Iterable[HostProgram]) -> None:
    """Interrupts them all, and kills those that have not ended a second later."""
    programs = list(programs)
    for program in programs:
        program.interrupt()
    deadline = time.monotonic() + _GRACE_S
    for program in programs:
        program.end_by(deadline)


def _become(user: Caller, environment: dict[str, str]) -> list[str]:
    """The words that give up root for that user's rights. The environment becomes theirs too."""
    try:
        account = pwd.getpwuid(user.user)
    except KeyError:
        groups = "--clear-groups"
    else:
        groups = "--init-groups"
        environment.update(HOME=account.pw_dir, USER=account.pw_name, LOGNAME=account.pw_name)
    # A change of user would otherwise cancel `--kill-child`.
    ids = f"--reuid={user.user}", f"--regid={user.group}"
    return ["setpriv", *ids, groups, "--pdeathsig=keep", "--"]
