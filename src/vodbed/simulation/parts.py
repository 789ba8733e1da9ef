"""Simulates a scheme in parts, so that only a few proxies' records are objects at any time.

The origin half answers all requests first, and the proxies then follow in groups. The groups depend
on the requests alone, so results are the same on any number of cores.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Request
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.driver import OriginDriver
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation import drive
from vodbed.simulation.drive import Answer, Group, collector_paused, finish, horizon_of
from vodbed.simulation.event_loop import named_errors, simulate_trace
from vodbed.simulation.rows import Part, part_of, pieces_of, stream_rows
from vodbed.simulation.trace import Integers, Rows, Trace, rows_of
from vodbed.workload.requests import ACTIONS, has_stops

# Makes the calls, here or in other processes, and yields their results in order.
Calls = Callable[[Iterable[Callable[[], Any]]], Generator[Any, None, None]]

FEWEST_TO_SHARE = 100_000  # requests; fewer are done by the time that workers have started


class Parts(NamedTuple):
    """A trace as rows."""

    origin: Rows  # its multicasts, by id
    groups: list[Part]  # of consecutive proxies


def one_by_one(calls: Iterable[Callable[[], Any]]) -> Generator[Any, None, None]:
    return (call() for call in calls)


def simulate_parts(
    plan: Plan,
    scheme_plan: SchemePlan,
    calls: Calls = one_by_one,
    done: Callable[[float], None] = lambda share: None,
) -> Parts:
    """`done` hears what share of the groups is done, while there are more to come."""
    scheme = builtin_schemes().get(scheme_plan.choice.scheme)
    if scheme is None:
        # A user's scheme is audited whole, and may keep state that its proxies share.
        return parts_of(plan, simulate_trace(plan, scheme_plan))
    if len(plan.requests) < FEWEST_TO_SHARE:
        calls = one_by_one
    with collector_paused(), named_errors(scheme_plan):
        return _drive(scheme, plan, scheme_plan, calls, done)


def parts_of(plan: Plan, trace: Trace) -> Parts:
    """The same parts, from a scheme that was driven whole."""
    groups = _groups(plan.requests["proxy"].to_numpy(), len(trace.proxies))
    return Parts(stream_rows(trace.origin), [part_of(pieces_of(trace, each)) for each in groups])


def _groups(proxy_of_request: Integers, proxies: int) -> list[range]:
    counts = np.bincount(proxy_of_request, minlength=proxies)
    _, firsts = np.unique((counts.cumsum() - counts) // drive.REQUESTS_AT_ONCE, return_index=True)
    return [range(*ends) for ends in pairwise([*firsts.tolist(), proxies])]


def _drive(
    scheme: type[Scheme],
    plan: Plan,
    scheme_plan: SchemePlan,
    calls: Calls,
    done: Callable[[float], None],
) -> Parts:
    videos, setups, requests = plan.experiment.videos, scheme_plan.proxies, plan.requests
    stops = not scheme.interactive and has_stops(requests)
    horizon = horizon_of(plan.duration, videos)
    columns = _columns(requests)
    answers: list[Answer] = [()]
    origin, answer_of = None, np.zeros(len(requests), np.int32)
    if scheme.origin_half:
        origin = OriginDriver(scheme.origin_half, videos, setups, plan.duration, stops)
        answers = _ask_origin(origin, columns, answer_of)
        finish(origin, horizon)

    def group_of(proxies: range) -> Group:
        proxy = columns["proxy"]
        rows = np.flatnonzero((proxies.start <= proxy) & (proxy < proxies.stop))
        rows = rows[proxy[rows].argsort(kind="stable")]
        given, places = np.unique(answer_of[rows], return_inverse=True)
        return Group(
            scheme,
            videos,
            {each: setups[each] for each in proxies},
            stops,
            horizon,
            _take(columns, rows),
            [answers[each] for each in given.tolist()],
            places,
        )

    parts: list[Part] = []
    groups = _groups(columns["proxy"], len(setups))
    with closing(calls(partial(drive.drive_group, group_of(each)) for each in groups)) as results:
        for part, releases in results:
            parts.append(part)
            if origin and origin.audiences:
                for release in releases:
                    origin.audiences.release(release)
            if len(parts) < len(groups):
                done(len(parts) / len(groups))
    return Parts(stream_rows(origin.created if origin else []), parts)


def _ask_origin(origin: OriginDriver, columns: dict[str, Rows], answer_of: Rows) -> list[Answer]:
    """Returns the distinct answers, and fills in each request's place among them."""
    places: dict[Answer, int] = {}
    for first in range(0, len(answer_of), drive.REQUESTS_AT_ONCE):
        batch = slice(first, first + drive.REQUESTS_AT_ONCE)
        answers = map(origin.answer, drive.requests_in(_take(columns, batch)))
        answer_of[batch] = [places.setdefault(answer, len(places)) for answer in answers]
    return list(places)


def _columns(requests: pd.DataFrame) -> dict[str, Rows]:
    """Views of the table's columns, with each action as its place in ACTIONS."""
    action = np.zeros(len(requests), np.int8)
    for place, name in enumerate(ACTIONS):
        action[(requests["action"] == name).to_numpy(bool)] = place
    return {
        name: action if name == "action" else requests[name].to_numpy() for name in Request._fields
    }


def _take(columns: dict[str, Rows], rows: Integers | slice) -> Rows:
    return rows_of(**{name: column[rows] for name, column in columns.items()})
