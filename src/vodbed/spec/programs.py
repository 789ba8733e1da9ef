"""The `programs` key: commands to run on the emulated hosts, and the addresses that they name."""

import re

from vodbed.domain import wire
from vodbed.domain.program import Program
from vodbed.domain.topology import ORIGIN, Topology, client_id, proxy_id, proxy_name
from vodbed.spec.keys import REQUIRED, Key, Keys, ListOf, Reading, Section
from vodbed.spec.node import BadValue, Node, quote
from vodbed.spec.units import TIME, find_index

MAX_PROGRAMS = 200
PROGRAM = Keys(
    Key("host", str, REQUIRED, "Where it runs: `origin`, `proxy 1` or `client 1`."),
    Key("run", ListOf(str), REQUIRED, "The program and its arguments. `{proxy 1}` is an address."),
    Key("time", TIME, None, "When it starts, in video time. By default, before the workload."),
)
_HOST = re.compile(r"origin|(proxy|client)(?: +([^{}]+)|(\d+))", re.IGNORECASE)
_ADDRESS = re.compile(rf"\{{(?P<host>{_HOST.pattern})\}}", re.IGNORECASE)


def read_programs(node: Node, topology: Topology, reading: Reading) -> tuple[Program, ...]:
    entries = node.items()
    if len(entries) > MAX_PROGRAMS:
        raise node.error(f"a run starts at most {MAX_PROGRAMS} programs: list fewer")
    return tuple(
        _read_program(number, Section(entry, PROGRAM, reading), topology)
        for number, entry in enumerate(entries, 1)
    )


def _read_program(number: int, entry: Section, topology: Topology) -> Program:
    hosts = _Hosts(topology)
    host = entry["host"].parse(hosts.find)
    peers = []

    def address(match: re.Match[str]) -> str:
        peers.append(hosts.find(match["host"]))
        return hosts.address(peers[-1], seen_from=host)

    command = tuple(
        word.parse(lambda text: _ADDRESS.sub(address, text)) for word in _words(entry["run"])
    )
    place = entry["run"].place
    return Program(
        number,
        host,
        hosts.name(host),
        command,
        peers=tuple(dict.fromkeys(peers)),
        time=entry.get("time"),
        folder=place.folder.absolute(),
        place=str(place),
    )


def _words(run: Node) -> list[Node]:
    words = run.items()
    for word in words:
        if not isinstance(word.value, str):
            raise word.error('each word of a command is text: put it in quotes, as in "{proxy 1}"')
        if "\0" in word.value:
            raise word.error("a command cannot hold a null character: remove it")
    if not words or not words[0].text.strip():
        raise run.error("the command is empty: write one, such as [iperf, -s]")
    if len(words) == 1 and " " in words[0].text and "/" not in words[0].text.split()[0]:
        raise run.error(
            f"no shell splits {quote(words[0].text)} into words: write a list, such as [iperf, -s]"
        )
    return words


class _Hosts:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology

    def find(self, text: str) -> str:
        """The id of the host that a user means."""
        match = _HOST.fullmatch(text.strip())
        if not match:
            raise BadValue(
                f"{quote(text)} is not a host: write `origin`, or `proxy` or `client` and then a "
                "proxy's number or name, as in `proxy 1`"
            )
        if not match[1]:
            return ORIGIN
        names = [self._topology.names[proxy] for proxy in self._topology.proxies]
        index = find_index(match[2] or match[3], names, "proxy")
        return proxy_id(index) if match[1].lower() == "proxy" else client_id(index)

    def name(self, host: str) -> str:
        if host == ORIGIN:
            return "the origin"
        proxy = proxy_name(self._topology, self._index(host))
        return f"the client of {proxy}" if self._is_client(host) else proxy

    def address(self, host: str, seen_from: str) -> str:
        """A proxy has one address on the WAN and another on its LAN, and does not route."""
        pair = host, seen_from
        if not any(map(self._is_client, pair)):
            return wire.ORIGIN_ADDRESS if host == ORIGIN else wire.proxy_address(self._index(host))
        if ORIGIN in pair or self._index(host) != self._index(seen_from):
            raise BadValue(
                f"{self.name(seen_from)} cannot reach {self.name(host)}, since a client host is "
                "linked to its own proxy alone: run the program on that proxy, or send to it"
            )
        return wire.LAN_CLIENT_ADDRESS if self._is_client(host) else wire.LAN_PROXY_ADDRESS

    def _is_client(self, host: str) -> bool:
        return any(lan.b == host for lan in self._topology.lans)

    def _index(self, host: str) -> int:
        return next(n for n, lan in enumerate(self._topology.lans) if host in (lan.a, lan.b))
