"""What a scheme declares about itself: the keys it takes and what it asks of viewers."""

from dataclasses import dataclass
from math import inf
from typing import Literal


@dataclass(frozen=True)
class Parameter:
    """A key of the scheme's entry in an experiment file. Times are video seconds."""

    name: str
    kind: Literal["time", "count", "number", "word"]
    default: float | str
    help: str
    words: tuple[str, ...] = ()  # allowed in place of a value, such as "auto"
    positive: bool = False  # zero is refused too
    alias: str | None = None  # another key that users may write in its place


@dataclass(frozen=True)
class Limits:
    """The most that a scheme asks of any viewer. The audit holds it to these."""

    streams: float = inf  # received at once
    buffer: float = inf  # seconds received ahead of playback
    wait: float = inf  # seconds from request to playback


PREFIX = Parameter("prefix", "time", 0.0, "cached start of each video", words=("auto",))
THRESHOLD = Parameter(
    "threshold", "time", "auto", "how long after its start a cycle takes viewers", words=("auto",)
)
MIN_PREFIX = Parameter(
    "min_prefix", "time", 0.0, "what `prefix: auto` gives every video before it weighs popularity"
)
SLOT = Parameter("slot", "time", 10.0, "length of a batching interval", positive=True)
PREFIX_SLOT = Parameter(
    "slot",
    "time",
    10.0,
    "length of a batching interval, and of the cached prefix",
    words=("auto",),
    positive=True,
    alias="prefix",
)
WINDOW = Parameter(
    "window", "time", "auto", "how long a regular stream takes later batches", words=("auto",)
)
SERVER = Parameter(
    "server", "word", "vodbed", "what serves the video in `run`", words=("vodbed", "nginx")
)
GRID = Parameter(
    "grid",
    "word",
    "fixed",
    "slots count from time 0, or from each request that opens a window",
    words=("fixed", "restarted"),
)
