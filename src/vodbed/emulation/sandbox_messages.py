"""What passes between the engine and the sandbox."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from vodbed.domain.experiment import Emulation
from vodbed.domain.program import Program
from vodbed.domain.topology import Topology
from vodbed.nodes.job import ClientJob, OriginJob, ProxyJob
from vodbed.nodes.live.log import OriginLog, ProxyLog
from vodbed.nodes.playback import Playback
from vodbed.system.pauses import Pause
from vodbed.system.sudo import Caller

SAMPLE_VIDEO = "viewer.ts"
_MOST_PROXIES_APART = 16


@dataclass(frozen=True)
class NetworkSpec:
    """The network to build."""

    topology: Topology
    settings: Emulation
    seed: int
    lossy: bool
    wan_packet_rate: float  # peak packets a second on the busiest WAN link
    proxy_packet_rate: float  # and on the busiest interface of any proxy
    emulated_packet_rate: float = 0.0  # and summed over the links that need the emulator

    @property
    def is_large(self) -> bool:
        return is_large(self.topology, self.settings)


def is_large(topology: Topology, settings: Emulation) -> bool:
    """Nodes then share processes, and links a trunk. In live timing no node may wait its turn."""
    return len(topology.lans) > _MOST_PROXIES_APART and not settings.live


@dataclass(frozen=True)
class RoundTrip:
    path: str
    configured: float
    measured: float
    agrees: bool
    slowed_by_switching: bool  # it agrees only once that is allowed for


@dataclass(frozen=True)
class BuiltNetwork:
    links: str
    switch: str
    round_trips: list[RoundTrip]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ProgramJobs:
    programs: tuple[Program, ...] = ()
    user: Caller | None = None  # found outside the sandbox, since within it everyone is root
    round_trip: float = 0.0  # the longest between two hosts


@dataclass(frozen=True)
class ProgramEnding:
    how: Literal["finished", "stopped", "failed", "not started"]
    status: int | None = None
    failure: str = ""


@dataclass(frozen=True)
class SchemeJobs:
    """One scheme to play."""

    origin: OriginJob
    proxies: tuple[ProxyJob, ...]
    clients: tuple[ClientJob, ...]
    folder: Path
    ends_at: float  # video time
    stop_if_late: bool  # the engine will try again more slowly, so there is no point in going on
    programs: ProgramJobs = field(default_factory=ProgramJobs)


@dataclass
class NodeReports:
    """What the processes and the kernel say of a scheme. No traffic figure comes from here."""

    epoch: float = 0.0  # video time 0, on the captures' clock
    playbacks_by_proxy: list[list[Playback]] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    late_s: dict[str, float] = field(default_factory=dict)  # by process
    dropped: Counter[str] = field(default_factory=Counter)  # unconfigured losses, by place
    uncaptured: Counter[str] = field(default_factory=Counter)  # packets, by capture
    programs: list[ProgramEnding] = field(default_factory=list)
    # Each process's pauses, in seconds from the epoch: those that all video passes through, and
    # then each proxy's own.
    shared_pauses: list[list[Pause]] = field(default_factory=list)
    own_pauses: list[list[list[Pause]]] = field(default_factory=list)
    origin_log: OriginLog = field(default_factory=OriginLog)  # this and the next in live timing
    proxy_logs: list[ProxyLog] = field(default_factory=list)

    @property
    def playbacks(self) -> list[Playback]:
        return [each for playbacks in self.playbacks_by_proxy for each in playbacks]


@dataclass(frozen=True, kw_only=True)
class NginxJobs(SchemeJobs):
    """The nodes of the origin and the proxies get no request, and only note any pauses."""

    nginx: str
    segment_s: float


@dataclass
class NginxReports(NodeReports):
    failures: list[str] = field(default_factory=list)
    cache_peak: int = 0  # bytes of files, at all proxies together


def output_name(program: Program) -> str:
    name = re.sub(r"[^\w.-]", "_", Path(program.command[0]).name, flags=re.ASCII)
    return f"program-{program.number}-{name[:40]}.txt"
