"""What the nodes of a live run write down, for the simulator to be run on afterwards."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from vodbed.domain.records import Stream


class Reason(StrEnum):
    """Why a proxy opened a stream that its scheme did not."""

    LATE_JOIN = "late join"  # what went by before the proxy could be on a multicast's tree
    EXTENSION = "extension"  # of a stream that the origin may have finished sending
    HEAD_START = "head start"  # the prefix, for a viewer whose request waits for the origin half


class Decided(NamedTuple):
    time: float  # as the scheme saw it
    consulted: bool  # the decision had to wait for the origin half's answer


@dataclass
class ProxyLog:
    requests: dict[int, float] = field(default_factory=dict)  # the time that each was given
    fetches: dict[int, Decided] = field(default_factory=dict)  # by stream
    joins: dict[int, Decided] = field(default_factory=dict)  # by the origin's stream
    late_joins: dict[int, float] = field(default_factory=dict)  # the position joined at instead
    # The same for a proxy that comes back: the stream, and the planned and the real position.
    late_returns: list[tuple[int, float, float]] = field(default_factory=list)
    late_leaves: dict[tuple[int, float], float] = field(default_factory=dict)  # by planned end
    added: list[tuple[Reason, Stream]] = field(default_factory=list)
    moved_ends: dict[int, float] = field(default_factory=dict)  # seconds past the scheme's end
    early_s: float = 0.0  # the most that video came ahead of the scheme's plan


@dataclass
class OriginLog:
    requests: dict[int, float] = field(default_factory=dict)  # the time that its half was given
    stops: dict[int, float] = field(default_factory=dict)  # where each multicast really stopped
