"""A LAN's client host: makes its viewers' requests, and checks what each of them receives."""

from __future__ import annotations

import os
from collections import deque
from typing import Any

from vodbed.domain.wire import LAN_PROXY_ADDRESS
from vodbed.nodes.job import ClientJob
from vodbed.nodes.messages import Ask, StreamState, TuningState, ViewerState
from vodbed.nodes.node import Node, map_file
from vodbed.nodes.playback import Playback, Reception, ViewerPlayback
from vodbed.nodes.receiver import Receiver


class Client(Node):
    reception_type = Reception

    def __init__(self, job: ClientJob) -> None:
        super().__init__(job, {LAN_PROXY_ADDRESS: job.timing.lan})
        self._job = job
        self._requests = deque(job.requests)
        self._receiver = Receiver(LAN_PROXY_ADDRESS, job.timing.lan, job.timing, self.counts)
        self._streams: dict[int, Reception] = {}
        self._watchers: dict[int, ViewerPlayback] = {}
        self._played: list[Playback] = []
        self._judge_at = 0.0
        self._worst_late = 0.0
        self._sample: tuple[int, int] | None = None
        if job.sample:
            flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
            self._sample = job.sample[0], os.open(job.sample[1], flags, 0o666)

    def start(self, epoch: float) -> None:
        super().start(epoch)
        self._receiver.clock = self.clock(self.timing.lan.send)

    def step(self, now: float) -> float:
        self._request(now)
        for _, message in self.control.receive():
            match message:
                case StreamState():
                    self._on_stream(message)
                case ViewerState():
                    self._on_viewer(message)
                case TuningState():
                    self._on_tuning(message)
                case _:
                    self.counts["malformed"] += 1
        self.control.flush(now)
        if self._receiver.step(now):
            return now
        if now >= self._judge_at:
            self._judge_at = now + self.timing.margin
            self._judge_finished(now)
        return now + self._receiver.tick

    def status(self) -> dict[str, Any]:
        late_s = max(self._worst_late, self._receiver.worst_late)
        return {"busy": len(self._requests) + len(self._watchers), "late_s": late_s}

    def report(self) -> dict[str, Any]:
        unfinished = [watcher.judge(self._job.buffer) for watcher in self._watchers.values()]
        return {**super().report(), "playbacks": self._played + unfinished}

    def close(self) -> None:
        super().close()
        self._receiver.close()
        if self._sample:
            os.close(self._sample[1])

    def _request(self, now: float) -> None:
        clock = self.clock(0)
        while self._requests and (due := clock.wall(self._requests[0].time)) <= now:
            request = self._requests.popleft()
            self._worst_late = max(self._worst_late, now - due - self.timing.tick)
            self.control.send(LAN_PROXY_ADDRESS, Ask(request.id, request.time, *request[3:]))

    def _on_stream(self, state: StreamState) -> None:
        if state.id in self._streams:
            self._streams[state.id].resize(state.end)
            return
        stream = state.as_stream(self._job.index)
        flow = self.reception_type(stream, self.videos[state.video], self._job.proxies)
        checksums = map_file(self._job.checksums[state.video]).cast("I")
        flow.attach(checksums, self.clock(self.timing.lead))
        if flow.group:
            self._receiver.groups.join(flow.group)
        self._streams[state.id] = self._receiver.flows[flow.ssrc] = flow

    def _on_viewer(self, state: ViewerState) -> None:
        watcher = self._watchers.setdefault(
            state.id, ViewerPlayback(state, self.videos[state.video])
        )
        watcher.state = state

    def _on_tuning(self, state: TuningState) -> None:
        watcher = self._watchers.get(state.viewer)
        if watcher is None:
            return
        known = watcher.tunings.get(state.id)
        if flow := known[1] if known else self._streams.get(state.stream):
            watcher.tunings[state.id] = state, flow
            if self._sample and state.viewer == self._sample[0] and not flow.saved:
                flow.saved = self._sample[1], flow.video.ts_packet_at(state.start)

    def _judge_finished(self, now: float) -> None:
        player = self.clock(self.timing.lead)
        played, given_up = (
            player.video_time(now),
            player.video_time(now - self.timing.give_up_after),
        )
        for request, watcher in list(self._watchers.items()):
            ends_at = watcher.state.offset + watcher.state.end
            if watcher.state.blocked or watcher.state.end <= watcher.state.start:
                ends_at = played
            if ends_at <= given_up or (ends_at <= played and not watcher.missing()):
                self._finish(self._watchers.pop(request))
        receiving = self._receiver.flows
        self._streams = {key: flow for key, flow in self._streams.items() if flow.ssrc in receiving}

    def _finish(self, watcher: ViewerPlayback) -> None:
        self._played.append(watcher.judge(self._job.buffer))
