"""The engine's side of the sandbox."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vodbed.domain.errors import RunError
from vodbed.emulation.sandbox_messages import BuiltNetwork, NetworkSpec, NodeReports, SchemeJobs
from vodbed.network import sandbox
from vodbed.system.children import Child, Children
from vodbed.system.pipe import pack, unpack

_BUILD_S = 600
_SILENCE_S = 180  # the sandbox gives up on its own processes long before this


class SandboxClient:
    built: BuiltNetwork

    def __init__(self, children: Children, child: Child) -> None:
        self._children = children
        self._child = child

    def build(self, network_spec: NetworkSpec) -> None:
        self._child.order("build", network_spec=pack(network_spec))
        self.built = unpack(self._children.expect([self._child], "built", _BUILD_S)[0]["result"])

    def play(
        self, scheme_jobs: SchemeJobs, progress: Callable[[float, float | None], None]
    ) -> NodeReports:
        """`progress` gets the fraction done and, after the preload, the nodes' epoch."""
        self._child.order("play", scheme_jobs=pack(scheme_jobs))
        heard_at = time.monotonic()
        while not (played := self._child.take("played")):
            if self._children.listen(1):
                heard_at = time.monotonic()
            elif time.monotonic() > heard_at + _SILENCE_S:
                raise RunError(f"the sandbox has not answered for {_SILENCE_S} s")
            while news := self._child.take("progress"):
                progress(min(max(news["fraction"], 0), 1), news.get("epoch"))
        return unpack(played["result"])

    def prompt(self, network_spec: NetworkSpec, terminal: tuple[int, int]) -> None:
        """Returns when the user leaves. Ctrl-C is passed on, to stop the command in hand."""
        self._child.order("prompt", network_spec=pack(network_spec), terminal=terminal)
        before = signal.signal(signal.SIGINT, lambda *_: sandbox.interrupt(self._child))
        try:
            while not self._child.take("left"):
                self._children.listen(1)
        finally:
            signal.signal(signal.SIGINT, before)


@contextmanager
def open_sandbox(pass_fds: tuple[int, ...] = ()) -> Iterator[SandboxClient]:
    children = Children()
    with sandbox.started(children, "vodbed.emulation.sandbox_main", pass_fds) as child:
        yield SandboxClient(children, child)
