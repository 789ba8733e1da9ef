"""What each node is told before a scheme runs. No node is told what another will decide."""

from dataclasses import dataclass
from pathlib import Path

from vodbed.domain.records import ProxySetup, Request
from vodbed.domain.video import Video
from vodbed.nodes.timing import Timing


@dataclass(frozen=True)
class Job:
    session: int  # in every control message, so that none from an earlier scheme is obeyed
    timing: Timing
    videos: tuple[Video, ...]
    proxies: int


@dataclass(frozen=True)
class OriginJob(Job):
    scheme: str
    setups: tuple[ProxySetup, ...]
    files: tuple[Path, ...]
    workload_end: float


@dataclass(frozen=True)
class ProxyJob(Job):
    scheme: str
    index: int
    setup: ProxySetup
    join_ahead: float  # wall-clock seconds from joining a group to being on its tree
    preload_window: int  # chunks asked for and not yet received


@dataclass(frozen=True)
class ClientJob(Job):
    index: int
    requests: tuple[Request, ...]
    checksums: tuple[Path, ...]
    sample: tuple[int, Path] | None  # a request whose video is saved, and where
    buffer: float  # seconds of video that a stalled player gathers
