"""The table of requests that every workload becomes."""

from __future__ import annotations

from itertools import dropwhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.plan import Plan

if TYPE_CHECKING:  # `vodbed check` makes no table, and does not wait for pandas
    import pandas as pd

MAX_REQUESTS = 10_000_000
ACTIONS = ("play", "pause", "resume", "seek", "leave")
PLAY, PAUSE, RESUME, SEEK, LEAVE = range(len(ACTIONS))

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Drawn(NamedTuple):
    requests: pd.DataFrame  # the fields of `Request`; `viewer` is the id of the viewer's play
    duration: float
    rates: Floats  # mean plays per second, by proxy and video
    notes: tuple[str, ...] = ()


class Events(NamedTuple):
    """Requests in any order, but with each viewer's own in the order in which they happen."""

    time: Floats
    proxy: Ints
    video: Ints
    play: Ints  # the row of the viewer's play
    action: Ints
    position: Floats

    def take(self, rows: NDArray[Any]) -> Events:
        columns: list[Any] = [column[rows] for column in self]
        return Events(*columns)

    @classmethod
    def plays(cls, time: Floats, proxy: Ints, video: Ints) -> Events:
        count = len(time)
        return cls(time, proxy, video, np.arange(count), np.full(count, PLAY), np.zeros(count))


def to_microseconds(seconds: Floats) -> Floats:
    return np.rint(seconds * 1e6) / 1e6 + 0.0  # adding 0.0 turns −0.0 into 0.0


def in_time_order(events: Events) -> pd.DataFrame:
    """Ties go by proxy, video and the viewer's start, and so never by the order of a log's rows."""
    import pandas as pd

    time = to_microseconds(events.time)
    position = to_microseconds(events.position)
    order = np.argsort(time, kind="stable")
    same = np.diff(time[order]) == 0
    places = np.flatnonzero(np.append(same, False) | np.append(False, same))
    tied = np.sort(order[places])
    play = events.play[tied]
    moment = np.empty(len(order), np.int64)
    moment[order] = np.cumsum(np.append(False, ~same))[: len(order)]
    sizes = [int(each.max(initial=0)) + 1 for each in (moment, events.proxy, events.video)]
    major = np.ravel_multi_index((moment[tied], events.proxy[tied], events.video[tied]), sizes)
    # The sort is stable, so minor keys that are in order already need no pass.
    minor = dropwhile(lambda key: (key[1:] >= key[:-1]).all(), (play, position[play], time[play]))
    order[places] = tied[np.lexsort((*minor, major))]

    ids = np.empty(len(order), np.int64)
    ids[order] = np.arange(len(order))
    return pd.DataFrame(
        {
            "id": ids[order],
            "time": time[order],
            "proxy": events.proxy[order],
            "video": events.video[order],
            "viewer": ids[events.play[order]],
            "action": pd.Index(ACTIONS).take(events.action[order]),
            "position": position[order],
        }
    )


def has_stops(requests: pd.DataFrame) -> bool:
    """Whether anyone watches other than from start to end."""
    return bool(((requests["action"] != "play") | (requests["position"] > 0)).any())


def request_table(plan: Plan) -> pd.DataFrame:
    """As users see them, numbered from 1. Read as a request log, it gives the same requests."""
    import pandas as pd

    requests = plan.requests
    return pd.DataFrame(
        {
            "request": requests["id"] + 1,
            "time": requests["time"],
            "proxy": requests["proxy"] + 1,
            "video": requests["video"] + 1,
            "viewer": requests["viewer"] + 1,
            "action": requests["action"],
            "position": requests["position"],
        }
    )
