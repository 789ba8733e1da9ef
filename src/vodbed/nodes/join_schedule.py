"""A proxy's time on the origin's multicasts: it joins just in time, and leaves when it is done."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count
from math import inf
from weakref import WeakKeyDictionary

from vodbed.domain import wire
from vodbed.domain.records import Join
from vodbed.nodes.receiver import Inflow, Receiver


class JoinSchedule:
    def __init__(self, receiver: Receiver, proxies: int) -> None:
        self._receiver = receiver
        self._proxies = proxies
        self._joins: WeakKeyDictionary[Inflow, list[Join]] = WeakKeyDictionary()
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._leaving: list[Inflow] = []  # until their last wanted packet has come

    @property
    def next_due(self) -> float:
        return self._due[0][0] if self._due else inf

    def covers(self, join: Join) -> bool:
        """Whether the proxy needs to do no more for it, since it takes that multicast anyway."""
        flow = self._flow(join)
        if flow and not flow.left_early:
            self._joins[flow].append(join)
            return True
        return join.start >= join.end

    def add(self, join: Join, start: float, when: float, receive: Callable[[], Inflow]) -> None:
        """Take the multicast from position `start`, and join its group at wall time `when`."""
        if self._flow(join):  # what was wanted before the proxy left may still be on its way
            self._at(when, lambda: self._come_back(join, start, receive))
            return
        flow = self._begin(join, start, receive)
        self._at(when, lambda: self._enter(flow))

    def cut(self, join: Join) -> None:
        """Call when the join has been given an end."""
        flow = self._flow(join)
        joins = self._joins[flow] if flow else []
        end = max((each.end for each in joins if each.start < each.end), default=0.0)
        if flow and join in joins and end < flow.end:
            flow.leave_at(end)
            self._leaving.append(flow)

    def join_due(self, now: float) -> None:
        while self._due and self._due[0][0] <= now:
            heapq.heappop(self._due)[2]()

    def leave_finished(self) -> None:
        for flow in self._leaving:
            if flow.is_over and flow.group:
                self._receiver.groups.leave(flow.group)
        self._leaving = [flow for flow in self._leaving if flow.left_early and not flow.is_over]

    def _begin(self, join: Join, start: float, receive: Callable[[], Inflow]) -> Inflow:
        flow = receive()
        flow.skip_to(start)
        self._joins[flow] = [join]
        self.cut(join)
        return flow

    def _enter(self, flow: Inflow) -> None:
        if flow.group and not flow.is_over:
            self._receiver.groups.join(flow.group)

    def _come_back(self, join: Join, start: float, receive: Callable[[], Inflow]) -> None:
        if self.covers(join):
            return
        flow = self._flow(join)
        if flow and not flow.is_over:  # the gap is too short to leave for
            flow.left_early = False
            flow.resize(join.stream.end)
            self._joins[flow].append(join)
            self.cut(join)
            return
        self._leaving = [each for each in self._leaving if each is not flow]
        fresh = self._begin(join, start, receive)
        if flow:
            fresh.missing, fresh.unasked = flow.missing, flow.unasked  # repairs may yet come
        self._enter(fresh)

    def _flow(self, join: Join) -> Inflow | None:
        return self._receiver.flows.get(wire.ssrc(join.stream, self._proxies))

    def _at(self, when: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._due, (when, next(self._order), action))
