"""Drives a group of proxies through their requests, one proxy after another.

Given the origin's answers, no proxy depends on another, just as in a run, where each is a process.
So groups may be driven anywhere and in any order. A worker process imports only this module, which
therefore keeps clear of pandas and scipy.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import repeat, takewhile
from math import inf
from typing import Any

import numpy as np

from vodbed.domain.errors import SchemeError
from vodbed.domain.records import Hold, Join, ProxySetup, Release, Request, Stream, Tuning, Viewer
from vodbed.domain.video import Video
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.driver import ProxyDriver
from vodbed.schemes.machinery.timers import Timers
from vodbed.simulation.rows import Part, part_of, piece_of
from vodbed.simulation.trace import Integers, Rows, by_kind
from vodbed.workload.requests import ACTIONS

REQUESTS_AT_ONCE = 40_000
_VIDEO_LENGTHS_TO_FINISH = 10
_MAX_LATE_TIMERS = 100_000

Answer = tuple[Stream, ...]


@dataclass(frozen=True)
class Group:
    """All that is needed to drive some proxies."""

    scheme: type[Scheme]
    videos: Sequence[Video]
    setups: Mapping[int, ProxySetup]  # by proxy
    viewers_stop: bool
    horizon: float
    requests: Rows  # by proxy, then by time; `action` is a place in ACTIONS
    answers: Sequence[Answer]  # the origin's, each once
    answer_of: Integers  # for each request, a place in `answers`


def drive_group(group: Group) -> tuple[Part, list[Release]]:
    releases: list[Release] = []
    with collector_paused():
        return part_of(_drive_proxies(group, releases)), releases


def _drive_proxies(group: Group, releases: list[Release]) -> Iterator[Part]:
    proxies = group.requests["proxy"].copy()
    for proxy in group.setups:
        first, last = proxies.searchsorted([proxy, proxy + 1]).tolist()
        yield from _drive_proxy(group, proxy, range(first, last), releases)
        gc.collect(0)  # a driver and its schemes refer to each other


def _drive_proxy(group: Group, proxy: int, rows: range, releases: list[Release]) -> Iterator[Part]:
    driver = ProxyDriver(group.scheme, proxy, group.videos, group.setups[proxy], group.viewers_stop)
    longest = max(video.duration for video in group.videos)
    kept, taken_at = by_kind([]), 0.0
    for first in rows[::REQUESTS_AT_ONCE]:
        if driver.now > taken_at + longest:
            taken_at = driver.now
            yield piece_of(proxy, _take_finished(_collect(driver, kept), driver.now - longest))
        batch = slice(first, min(first + REQUESTS_AT_ONCE, rows.stop))
        answers = map(group.answers.__getitem__, group.answer_of[batch].tolist())
        for request, answer in zip(requests_in(group.requests[batch]), answers, strict=True):
            driver.request(request, answer)
    finish(driver, group.horizon)
    releases += driver.releases
    yield piece_of(proxy, _collect(driver, kept))


def _collect(driver: ProxyDriver, kept: dict[type, list[Any]]) -> dict[type, list[Any]]:
    for kind, records in by_kind(driver.created).items():
        kept[kind] += records
    driver.created, driver.changed = [], []
    return kept


def _take_finished(kept: dict[type, list[Any]], before: float) -> dict[type, list[Any]]:
    """Takes out what had ended by then, so that a busy proxy need not keep all its records.

    Streams are taken only from the front, which keeps them in order.
    """

    def ended(stream: Stream) -> bool:
        return stream.offset + stream.end < before

    def has_left(viewer: Viewer) -> bool:
        never_plays = viewer.offset == inf and (viewer.blocked or viewer.stopped)
        return (viewer.time if never_plays else viewer.offset + viewer.end) < before

    taken: dict[type, list[Any]] = {Stream: list(takewhile(ended, kept[Stream]))}
    del kept[Stream][: len(taken[Stream])]
    tests: dict[type, Any] = {
        Viewer: has_left,
        Tuning: lambda tuning: has_left(tuning.viewer),
        Hold: lambda hold: hold.until < before,
        Join: lambda join: ended(join.stream),
    }
    for kind, is_finished in tests.items():
        records, kept[kind], taken[kind] = kept[kind], [], []
        for record in records:
            (taken if is_finished(record) else kept)[kind].append(record)
    return taken


def requests_in(rows: Rows) -> Iterator[Request]:
    columns = {name: rows[name].tolist() for name in Request._fields}
    columns["action"] = np.array(ACTIONS, object)[rows["action"]].tolist()
    # Unlike `Request(...)`, this runs no Python for each row.
    return map(tuple.__new__, repeat(Request), zip(*columns.values(), strict=True))


def horizon_of(duration: float, videos: Sequence[Video]) -> float:
    return duration + _VIDEO_LENGTHS_TO_FINISH * max(video.duration for video in videos)


def finish(driver: Timers, horizon: float) -> None:
    driver.advance(horizon)
    for _ in range(_MAX_LATE_TIMERS):
        if driver.next_timer == inf:
            return
        driver.advance(driver.next_timer)
    raise SchemeError(
        f"timers are still being set at {driver.now:g} s, long after the last viewer: "
        "stop setting them when nobody is watching"
    )


@contextmanager
def collector_paused() -> Iterator[None]:
    """Records live to the end, so the garbage collector would only scan them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
