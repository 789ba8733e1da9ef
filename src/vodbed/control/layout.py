"""What the controller is told about the network: its switches, links and hosts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from vodbed.domain.topology import ORIGIN


class Host(NamedTuple):
    name: str
    switch: str
    port: int
    ip: str
    mac: str


class Trunk(NamedTuple):
    """A link between two switches."""

    a: str
    a_port: int
    b: str
    b_port: int
    delay: float
    cost: float


@dataclass(frozen=True)
class Layout:
    switches: dict[str, int]  # datapath ids, by name
    links: tuple[Trunk, ...]
    hosts: tuple[Host, ...]  # the origin and the proxies
    igmp: int = 3  # the version of the controller's queries

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Layout:
        links = tuple(Trunk(**link) for link in document["links"])
        hosts = tuple(Host(**host) for host in document["hosts"])
        return cls(document["switches"], links, hosts, document["igmp"])

    @cached_property
    def origin(self) -> Host:
        return next(host for host in self.hosts if host.name == ORIGIN)

    @cached_property
    def names(self) -> dict[int, str]:
        """Switches' names, by datapath id."""
        return {dpid: name for name, dpid in self.switches.items()}

    @cached_property
    def host_at(self) -> dict[tuple[str, int], Host]:
        return {(host.switch, host.port): host for host in self.hosts}

    @cached_property
    def port_towards(self) -> dict[tuple[str, str], int]:
        """By a switch and its neighbour, the first one's port."""
        forwards = {(link.a, link.b): link.a_port for link in self.links}
        return forwards | {(link.b, link.a): link.b_port for link in self.links}
