"""One point of an experiment, validated, with defaults filled in.

Units are seconds, bytes, bits per second, requests per second and fractions. Proxies and videos
are numbered from 0 here, and from 1 wherever users see them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from vodbed.domain.fec import Fec
from vodbed.domain.program import Program
from vodbed.domain.topology import Topology
from vodbed.domain.video import Video


@dataclass(frozen=True)
class Demand:
    """Poisson requests at one proxy."""

    rate: float
    popularity: tuple[float, ...]  # each video's share, summing to 1


@dataclass(frozen=True)
class DailyCycle:
    """The rate is multiplied by 1 + swing × cos(2π (t − peak) / period)."""

    period: float = 86400.0
    swing: float = 0.5
    peak: float = 0.0


@dataclass(frozen=True)
class FlashCrowd:
    """For `duration` from `start`, one video (or all, if None) is requested `factor` × as often."""

    start: float
    duration: float
    factor: float
    video: int | None = None


@dataclass(frozen=True)
class PopularityShift:
    """Each `every` seconds, each video takes the share of the one `by` places before it."""

    every: float
    by: int = 1


@dataclass(frozen=True)
class Interaction:
    """How often a playing viewer does each thing, per second."""

    pause_rate: float = 0.0
    mean_pause: float = 30.0
    seek_rate: float = 0.0
    leave_rate: float = 0.0
    # Points of a curve: a share of the video, from 0 to 1, and the share still watching there.
    retention: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class RandomWorkload:
    duration: float
    demands: tuple[Demand, ...]  # one per proxy
    daily: DailyCycle | None = None
    flash_crowds: tuple[FlashCrowd, ...] = ()
    shift: PopularityShift | None = None
    interaction: Interaction | None = None


@dataclass(frozen=True)
class LoggedWorkload:
    log: Path
    columns: dict[str, str] = field(default_factory=dict)  # our column name to the file's
    date_format: str | None = None
    encoding: str | None = None
    duration: float | None = None  # None: until the last request
    format: str | None = None  # None: detected, as is the separator
    separator: str | None = None
    spread: str | None = None  # client or random: how one site's requests reach the proxies
    video_pattern: str | None = None
    segment: float | str = "auto"  # seconds of video in an HLS or DASH segment, auto or none
    session_gap: float | None = None
    counted: tuple[str, ...] = ()  # of proxy and video, those whose number the log gave


@dataclass(frozen=True)
class Cost:
    """Wang's prices. A multicast to n proxies costs n^exponent unicasts, or max(1, beta × n)."""

    server: float = 1.0
    client: float = 0.0
    beta: float | None = None
    exponent: float = 0.8


@dataclass(frozen=True)
class SchemeChoice:
    label: str  # unique in the experiment; any text
    scheme: str  # a built-in name, or the absolute path of the user's file
    parameters: dict[str, float | str]  # every parameter of the scheme; may still be "auto"
    cache: tuple[float, ...] | None = None  # bytes at each proxy; None is unlimited
    allocator: str = "optimal"  # for `prefix: auto`: optimal, trimming, proportional, whole-videos
    grain: float | None = None  # seconds of video that the allocator hands out at a time
    reallocate: float | None = None  # seconds between reallocations from observed requests
    place: str = field(default="", compare=False)  # the file, line and key of its entry


@dataclass(frozen=True)
class Emulation:
    """Settings that only `run` uses, except that `tree` and `fec` also shape predicted traffic."""

    speedup: float | None = None  # None is auto
    links: str = "auto"  # auto, netem, userspace
    switch: str = "auto"  # auto, kernel, userspace
    controller: Path | None = None  # an os-ken app; None is the built-in `multicast`
    tree: str | None = "shortest-path"  # or steiner; None if the user's app does not say
    igmp: int = 3
    repair: bool = True
    margin: float | None = None  # wall-clock slack of each stage of the lead; None is auto
    capture: str = "headers"  # headers, whole
    fec: Fec | None = None  # parity on the WAN
    timing: str = "scheduled"  # scheduled, live

    @property
    def live(self) -> bool:
        return self.timing == "live"


@dataclass(frozen=True)
class Player:
    buffer: float = 1.0  # seconds of video that it gathers before it plays on


@dataclass(frozen=True)
class Experiment:
    name: str
    seed: int
    topology: Topology
    videos: tuple[Video, ...]
    workload: RandomWorkload | LoggedWorkload
    schemes: tuple[SchemeChoice, ...]
    cost: Cost = Cost()
    emulation: Emulation = Emulation()
    player: Player = Player()
    programs: tuple[Program, ...] = ()
    search: bool = True  # whether the simulator may improve on the formulas' `auto` settings
