"""When each part of the pipeline acts. All nodes read one monotonic clock."""

from dataclasses import dataclass

from vodbed.domain.fec import Fec
from vodbed.domain.records import Route
from vodbed.domain.video import Video
from vodbed.domain.wire import CHUNK_BYTES

PRELOAD_TICK_S = 0.02  # at most, since each window of a preload waits for one
BURST_CHUNKS = 32  # a fast stream does not wait out the whole batch time


@dataclass(frozen=True)
class Hop:
    """The path from a sender to its receivers. Times are wall-clock seconds."""

    send: float  # how long after a request's stamp the sender acts on it
    overdue: float  # how long after that a packet that has not come counts as lost
    reorder: float  # how long a gap may be jitter rather than loss
    retry: float  # between two NACKs for a packet
    tries: int  # NACKs for a packet; 0 turns repair off
    resend: float  # between two sendings of a control message
    copies: int  # of each control message and NACK, to outlast a burst of loss
    fec: Fec | None = None  # the parity that goes with its video

    @property
    def repair_time(self) -> float:
        return self.overdue + self.tries * self.retry


@dataclass(frozen=True)
class Path:
    """Between the origin and one proxy, in live timing."""

    hop: Hop
    down: float  # the least delay from the origin
    up: float  # and back
    message: float  # the longest that a control message takes
    advance: float  # how early the origin sends, if it can, so that video and repair come in time
    join: float  # from joining a group until what leaves the origin reaches the proxy

    def join_time(self, route: Route) -> float:
        """A proxy always gets a broadcast, so it can still take what is on its way."""
        return self.join if route is Route.GROUP else -self.down


@dataclass(frozen=True)
class Live:
    """What live timing has in place of a lead."""

    paths: tuple[Path, ...]  # by proxy
    lag: float  # the most that a LAN stream runs behind its scheme's plan, if nothing is lost
    decision: float  # the longest from a request until its client knows what was decided
    overtime: float  # how much later than simulated beforehand the last viewer may finish


@dataclass(frozen=True)
class Timing:
    """Each stage handles video time t at wall time `epoch + stage + t / speedup`."""

    speedup: float
    margin: float  # the slack in every stage
    tick: float  # between two looks at the video socket
    batch: float  # a stream's packets gather for at most this long before they are sent
    origin_decides: float
    proxy_decides: float
    wan: Hop
    lan: Hop
    lead: float  # viewers play
    give_up_after: float  # how long after its deadline missing video is given up
    packet_rate: float = 1.0  # the most that reaches one proxy or client in a second
    group_batch: float = 0.0  # as `batch`, for the multicasts that proxies join
    notice: float = 0.0  # the least time from a proxy's opening a stream to its first packet
    live: Live | None = None

    def group_chunks(self, video: Video) -> int:
        """A multicast's batches end at multiples of this, so that a proxy can join just in time."""
        slowest = min(video.scene_bitrates, default=video.bitrate) if self.group_batch else 0
        chunks = int(self.group_batch * self.speedup * slowest / 8 / CHUNK_BYTES)
        return min(max(chunks, 1), BURST_CHUNKS)


@dataclass(frozen=True)
class Clock:
    """Converts between wall time and the video time of one stage."""

    zero: float
    speedup: float

    def video_time(self, wall: float) -> float:
        return (wall - self.zero) * self.speedup

    def wall(self, video_time: float) -> float:
        return self.zero + video_time / self.speedup
