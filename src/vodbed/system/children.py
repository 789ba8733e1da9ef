"""Starts processes, exchanges JSON lines with them, and notices when one dies or freezes."""

from __future__ import annotations

import os
import select
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from vodbed.domain.errors import RunError
from vodbed.system.pipe import Line, LineReader, encode

_LOOK_EVERY_S = 1.0
_GIVING_WAY = 3  # steps of niceness: half the share


def python(module: str) -> list[str]:
    """-P keeps a file in the working directory from shadowing a module."""
    return [sys.executable, "-P", "-m", module]


class Child:
    def __init__(self, name: str, argv: Sequence[str], **options: Any) -> None:
        self.name = name
        self.events: deque[Line] = deque()
        self._errors = os.fdopen(os.memfd_create("stderr"), "rb")
        self.process = subprocess.Popen(
            argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors, **options
        )
        assert self.process.stdin and self.process.stdout
        self.reader = LineReader(self.process.stdout.fileno())
        self._orders = self.process.stdin.fileno()
        os.set_blocking(self._orders, False)
        self.unsent = memoryview(b"")
        self.was_stopped = False

    def send(self, line: Line) -> None:
        """Never blocks: a frozen child must not freeze its parent."""
        self.unsent = memoryview(bytes(self.unsent) + encode(line))
        self.flush()

    def order(self, command: str, **fields: Any) -> None:
        self.send({"command": command, **fields})

    def flush(self) -> None:
        with suppress(BlockingIOError, BrokenPipeError):
            self.unsent = self.unsent[os.write(self._orders, self.unsent) :]

    def take(self, event: str) -> Line | None:
        for line in self.events:
            if line["event"] == event:
                self.events.remove(line)
                return line
        return None

    def run_in_real_time(self, priority: int = 1) -> None:
        """Have it run ahead of all ordinary processes, where root may ask for that."""
        for thread in Path(f"/proc/{self.process.pid}/task").iterdir():
            with suppress(PermissionError, ProcessLookupError):
                os.sched_setscheduler(int(thread.name), os.SCHED_RR, os.sched_param(priority))

    def give_way(self) -> None:
        """Have it wait for its siblings when the cores are short."""
        priority = os.getpriority(os.PRIO_PROCESS, 0) + _GIVING_WAY
        with suppress(ProcessLookupError):
            os.setpriority(os.PRIO_PROCESS, self.process.pid, priority)

    def is_stopped(self) -> bool:
        with suppress(OSError):
            status = Path(f"/proc/{self.process.pid}/stat").read_text()
            return status.rpartition(")")[2].split()[0] == "T"
        return False

    def how_it_ended(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(2)
        code = self.process.returncode or 0
        ending = f"was killed by {signal.Signals(-code).name}" if code < 0 else "died"
        size = os.fstat(self._errors.fileno()).st_size
        said = os.pread(self._errors.fileno(), 2000, max(size - 2000, 0)).decode(errors="replace")
        last_line = said.strip().rpartition("\n")[2]
        return f"{ending}: {last_line}" if last_line and code >= 0 else ending

    def kill(self) -> None:
        with self.process, self._errors:
            self.process.kill()


class Children:
    """Every wait here raises RunError, naming the child, as soon as any child fails."""

    def __init__(self) -> None:
        self._by_descriptor: dict[int, Child] = {}
        self._poll = select.poll()
        self._look_at = 0.0

    def start(self, name: str, argv: Sequence[str], **options: Any) -> Child:
        child = Child(name, argv, **options)
        self._by_descriptor[child.reader.descriptor] = child
        self._poll.register(child.reader.descriptor, select.POLLIN)
        return child

    def expect(self, children: Iterable[Child], event: str, timeout: float) -> list[Line]:
        """Each child's next event of that kind. `timeout` is for the wait since the last one."""
        replies = []
        for child in children:
            deadline = time.monotonic() + timeout
            while (reply := child.take(event)) is None:
                overdue = time.monotonic() > deadline
                if not self.listen(0.05) and overdue:
                    raise RunError(
                        f"{child.name} has not answered for {timeout:.0f} s: it is frozen, or the "
                        "machine is overloaded"
                    )
            replies.append(reply)
        return replies

    def ask(
        self, children: Sequence[Child], command: str, event: str, timeout: float
    ) -> list[Line]:
        for child in children:
            child.order(command)
        return self.expect(children, event, timeout)

    def sleep_until(self, wall: float) -> None:
        while (left := wall - time.monotonic()) > 0:
            self.listen(min(left, _LOOK_EVERY_S))

    def wait_for(self, condition: Callable[[], bool], what: str, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                raise RunError(f"{what} within {timeout:.0f} s")
            self.listen(0.002)

    def listen(self, timeout: float) -> bool:
        """Wait that long at most for any child to speak. True if one did."""
        for child in self._by_descriptor.values():
            if child.unsent:
                child.flush()
                timeout = min(timeout, 0.001)
        ready = self._poll.poll(timeout * 1000)
        for descriptor, _ in ready:
            self._read(self._by_descriptor[descriptor])
        if time.monotonic() > self._look_at:
            self._look_at = time.monotonic() + _LOOK_EVERY_S
            self._look_for_frozen()
        return bool(ready)

    def _read(self, child: Child) -> None:
        try:
            lines = child.reader.read()
        except EOFError:
            raise RunError(f"{child.name} {child.how_it_ended()}") from None
        for line in lines:
            if line["event"] == "failed":
                raise RunError(line.get("message") or f"{child.name} failed: {line['reason']}")
            child.events.append(line)

    def _look_for_frozen(self) -> None:
        for child in self._by_descriptor.values():
            stopped = child.is_stopped()
            if stopped and child.was_stopped:
                raise RunError(f"{child.name} is frozen: something sent it SIGSTOP")
            child.was_stopped = stopped
