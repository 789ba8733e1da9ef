"""What a `Topo` file sees in place of Mininet: classes that record a graph and build nothing.

So the file loads on any system, and a script that would start a network never does.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ClassVar

_STAR_NAMES = (
    "CLI Controller CPULimitedHost Host Intf Link Node OVSController OVSKernelSwitch OVSSwitch "
    "RemoteController Switch TCLink UserSwitch dumpNodeConnections info setLogLevel"
)


class Topo:
    most: ClassVar[int] = sys.maxsize  # nodes and links

    def __init__(self, *args: Any, **params: Any) -> None:
        self.hopts, self.sopts, self.lopts = (params.pop(f"{kind}opts", {}) for kind in "hsl")
        self.node_options: dict[Any, dict[str, Any]] = {}
        self.link_options: list[tuple[Any, Any, dict[str, Any]]] = []
        self.build(*args, **params)

    def build(self, *args: Any, **params: Any) -> None:
        pass

    def addNode(self, name: Any, **options: Any) -> Any:
        self._check_size()
        self.node_options[name] = options
        return name

    def addHost(self, name: Any, **options: Any) -> Any:
        return self.addNode(name, **(options or self.hopts))

    def addSwitch(self, name: Any, **options: Any) -> Any:
        return self.addNode(name, isSwitch=True, **(options or self.sopts))

    def addLink(
        self,
        node1: Any,
        node2: Any,
        port1: Any = None,
        port2: Any = None,
        key: Any = None,
        **options: Any,
    ) -> None:
        self._check_size()
        self.link_options.append((node1, node2, options or self.lopts))

    def isSwitch(self, name: Any) -> bool:
        return bool(self.node_options[name].get("isSwitch"))

    def nodeInfo(self, name: Any) -> dict[str, Any]:
        return self.node_options[name]

    def linkInfo(self, a: Any, b: Any, key: Any = None) -> dict[str, Any]:
        return next(options for *ends, options in self.link_options if ends in ([a, b], [b, a]))

    def nodes(self, sort: bool = True) -> list[Any]:
        return sorted(self.node_options, key=natural) if sort else list(self.node_options)

    def switches(self, sort: bool = True) -> list[Any]:
        return [name for name in self.nodes(sort) if self.isSwitch(name)]

    def hosts(self, sort: bool = True) -> list[Any]:
        return [name for name in self.nodes(sort) if not self.isSwitch(name)]

    def links(self, sort: bool = False) -> list[tuple[Any, Any]]:
        links = [(a, b) for a, b, _ in self.link_options]
        return sorted(links, key=natural) if sort else links

    def _check_size(self) -> None:
        if len(self.node_options) + len(self.link_options) > self.most:
            raise ValueError(f"a topology has at most {self.most:,} nodes and links")


class SingleSwitchTopo(Topo):
    def build(self, k: int = 2, **_options: Any) -> None:
        switch = self.addSwitch("s1")
        for number in irange(1, k):
            self.addLink(self.addHost(f"h{number}"), switch)


class LinearTopo(Topo):
    def build(self, k: int = 2, n: int = 1, **_options: Any) -> None:
        for place in irange(1, k):
            switch = self.addSwitch(f"s{place}")
            for number in irange(1, n):
                self.addLink(self.addHost(f"h{place}" if n == 1 else f"h{number}{switch}"), switch)
            if place > 1:
                self.addLink(switch, f"s{place - 1}")


class TreeTopo(Topo):
    def build(self, depth: int = 1, fanout: int = 2) -> None:
        counts = {"s": 0, "h": 0}

        def subtree(levels: int) -> str:
            kind = "s" if levels else "h"
            counts[kind] += 1
            root = (self.addSwitch if levels else self.addHost)(f"{kind}{counts[kind]}")
            for _ in range(fanout if levels else 0):
                self.addLink(root, subtree(levels - 1))
            return root

        subtree(depth)


class NetworkWanted(BaseException):
    """Stops a script where it would make a network. Holds the `Topo` that it gave, if any."""


class Mininet:
    def __init__(self, topo: Topo | None = None, *_args: Any, **_options: Any) -> None:
        raise NetworkWanted(topo)


class _Unused:
    """Any other class or function of Mininet: it can be called and subclassed."""

    def __init__(self, *_args: Any, **_options: Any) -> None:
        pass


def irange(first: int, last: int) -> range:
    return range(first, last + 1)


def natural(name: Any) -> list[Any]:
    """A key that sorts h2 before h10."""
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]


_PROVIDED = {
    each.__name__: each
    for each in (Topo, SingleSwitchTopo, LinearTopo, TreeTopo, Mininet, irange, natural)
}


class _Module(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [*_PROVIDED, *_STAR_NAMES.split()]
        if name.startswith("__") or (name.endswith("Topo") and name not in _PROVIDED):
            raise AttributeError(f"vodbed has no stand-in for Mininet's {name}")
        if self.__name__ == "mininet":
            return _Module(f"mininet.{name}")
        return _PROVIDED.get(name, _Unused)


class StandInFinder:
    """Put first in `sys.meta_path`, it answers every import of Mininet."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] != "mininet":
            return None
        return ModuleSpec(name, _Loader(), is_package=True)


class _Loader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Module(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass
