"""Control messages. Each travels as a JSON list: its name, then its fields."""

from math import inf
from typing import Any, NamedTuple

from vodbed.domain.records import Route, Stream, Tuning, Viewer


class Ask(NamedTuple):
    """Client to proxy: a viewer's request."""

    id: int
    time: float
    video: int
    viewer: int
    action: str
    position: float


class Consult(NamedTuple):
    """Proxy to origin: a request, for a scheme whose cycles span proxies."""

    id: int
    time: float
    video: int
    viewer: int
    action: str
    position: float


class Leave(NamedTuple):
    """Proxy to origin: a `Release` of one of its multicasts."""

    stream: int
    position: float
    viewers: int


class Answer(NamedTuple):
    """Origin to proxy: one of the multicasts for that request. `stream` is -1 if it has none."""

    id: int
    stream: int
    route: str
    video: int
    start: float
    end: float
    offset: float
    always_on: bool = False
    part: int = 0
    parts: int = 1


class Preload(NamedTuple):
    """Proxy to origin: send these TS packets of a prefix at once."""

    video: int
    first_ts_packet: int
    end_ts_packet: int


class StreamState(NamedTuple):
    """Proxy to origin or client: a stream is opened, or its end has moved."""

    id: int
    route: str
    video: int
    start: float
    end: float
    offset: float

    @classmethod
    def of(cls, stream: Stream) -> "StreamState":
        span = stream.start, stream.sent_to, stream.offset
        return cls(stream.id, stream.route, stream.video, *span)

    def as_stream(self, owner: int) -> Stream:
        return Stream(self.id, owner, Route(self.route), *self[2:])


class ViewerState(NamedTuple):
    """Proxy to client: what a viewer plays, and when."""

    id: int
    video: int
    start: float
    end: float
    offset: float
    blocked: bool

    @classmethod
    def of(cls, viewer: Viewer) -> "ViewerState":
        return cls(viewer.id, viewer.video, viewer.start, viewer.end, viewer.offset, viewer.blocked)


class TuningState(NamedTuple):
    """Proxy to client: a viewer records part of a stream."""

    id: int
    viewer: int
    stream: int
    start: float
    end: float
    kept: bool

    @classmethod
    def of(cls, tuning: Tuning) -> "TuningState":
        ids = tuning.id, tuning.viewer.id, tuning.stream.id
        return cls(*ids, tuning.start, tuning.end, tuning.kept)


Message = Ask | Consult | Leave | Answer | Preload | StreamState | ViewerState | TuningState

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in Message.__args__}
_WORDS = {"route": tuple(Route), "action": ("play", "pause", "resume", "seek", "leave")}
_UNBOUNDED = {(ViewerState, "offset"), (TuningState, "end")}
_LARGEST = 1e15


def to_list(message: Message) -> list[Any]:
    return [type(message).__name__, *message]


def from_list(fields: Any, videos: int) -> Message:
    """Raises ValueError unless `fields` is a whole, well-typed message about a known video."""
    if not isinstance(fields, list) or not fields or str(fields[0]) not in _KINDS:
        raise ValueError("not a message")
    kind = _KINDS[fields[0]]
    for name, value in zip(kind._fields, fields[1:], strict=True):
        if not _fits(kind, name, value) or (name == "video" and not 0 <= value < videos):
            raise ValueError(f"bad {name}")
    return kind(*fields[1:])


def _fits(kind: Any, name: str, value: Any) -> bool:
    wanted = kind.__annotations__[name]
    if wanted is str:
        return value in _WORDS[name]
    if type(value) is not wanted and (wanted, type(value)) != (float, int):
        return False
    return abs(value) < _LARGEST or (value == inf and (kind, name) in _UNBOUNDED)
