"""A client host in live timing: its viewers start to play as soon as they can."""

from __future__ import annotations

from itertools import takewhile
from math import inf
from typing import Any

from vodbed.domain.records import Route
from vodbed.nodes.client import Client
from vodbed.nodes.job import ClientJob
from vodbed.nodes.live.inflow import LiveInflow
from vodbed.nodes.messages import StreamState, ViewerState
from vodbed.nodes.playback import Reception, ViewerPlayback


class LiveReception(Reception, LiveInflow):
    def arrived(self, first_ts_packet: int, end_ts_packet: int, now: float) -> None:
        self.note_pace(end_ts_packet, now)
        super().arrived(first_ts_packet, end_ts_packet, now)


class LiveClient(Client):
    reception_type = LiveReception

    def __init__(self, job: ClientJob) -> None:
        super().__init__(job)
        assert job.timing.live
        self._live = job.timing.live
        self._asked_at: dict[int, float] = {}
        self._finished: list[ViewerPlayback] = []
        self._sample_video = -1
        self._sample_told_by = inf  # by then the saved viewer knows which streams it is to record

    def report(self) -> dict[str, Any]:
        self._played = [watcher.judge(self._job.buffer) for watcher in self._finished]
        return super().report()

    def _request(self, now: float) -> None:
        clock = self.clock(0)
        for request in takewhile(lambda each: clock.wall(each.time) <= now, self._requests):
            self._asked_at[request.id] = clock.video_time(now)
            if self._sample and request.id == self._sample[0]:
                self._sample_video, self._sample_told_by = request.video, now + self._live.decision
        super()._request(now)
        if self._sample_told_by < inf:
            self._save_multicasts(now)

    def _save_multicasts(self, now: float) -> None:
        """A viewer records the LAN's multicasts of its video until it is told which it needs."""
        assert self._sample
        watcher = self._watchers.get(self._sample[0])
        tuned = [flow for _, flow in watcher.tunings.values()] if watcher else []
        told = now > self._sample_told_by
        for flow in self._streams.values():
            ours = flow.route is Route.MULTICAST and flow.video.index == self._sample_video
            if ours and flow not in tuned:
                flow.saved = None if told else (self._sample[1], 0)
        if told:
            self._sample_told_by = inf

    def _on_stream(self, state: StreamState) -> None:
        known = state.id in self._streams
        super()._on_stream(state)
        flow, live = self._streams[state.id], self._live
        if not known and isinstance(flow, LiveReception):
            flow.expect(self.clock(0), live.lag, 0.0, live.decision)

    def _on_viewer(self, state: ViewerState) -> None:
        super()._on_viewer(state)
        self._watchers[state.id].asked_at = self._asked_at.get(state.id)

    def _judge_finished(self, now: float) -> None:
        super()._judge_finished(now - self._live.decision)

    def _finish(self, watcher: ViewerPlayback) -> None:
        """Working out its stalls would hold up the other viewers, so that waits for the end."""
        self._finished.append(watcher)
