"""Start-up delay in a live run: what each viewer measured, beside what the settings predict.

The prediction is for links that neither lose nor queue. It adds up the LAN's round trip, the
scheme's wait, the time in which the player's buffer fills at playback speed, and whatever part of
the WAN's round trips the cache does not hide.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import pandas as pd

from vodbed.domain import wire
from vodbed.domain.experiment import Experiment
from vodbed.domain.records import Hold, Join, Route, Stream, Tuning, Viewer
from vodbed.emulation.live_timing import path_delays
from vodbed.nodes.flow import SAME_TIME
from vodbed.nodes.live.log import ProxyLog, Reason
from vodbed.nodes.playback import Playback
from vodbed.nodes.timing import Live
from vodbed.simulation.trace import Trace


class _Supply(NamedTuple):
    """Video from the origin. Position p is planned for `offset + p`, and comes `late` after it."""

    offset: float
    start: float
    end: float
    late: float


def viewer_columns(playbacks: Sequence[Playback], predicted: dict[int, float]) -> pd.DataFrame:
    rows = [(each.request + 1, each.start_delay, predicted.get(each.request)) for each in playbacks]
    table = pd.DataFrame(rows, columns=["request", "start_delay_s", "predicted_start_delay_s"])
    return table.astype(float).round(4).astype({"request": int})


def summary_columns(viewers: pd.DataFrame) -> dict[str, Any]:
    """Over the viewers who started to play."""
    started = viewers.dropna(subset="start_delay_s")
    columns = {}
    for name in ("start_delay", "predicted_start_delay"):
        delays = started[f"{name}_s"].dropna()
        for statistic, value in (("mean", delays.mean()), ("p95", delays.quantile(0.95))):
            columns[f"{name}_{statistic}_s"] = round(float(value), 4) if len(delays) else None
    return columns


def predict(
    experiment: Experiment, trace: Trace, logs: Sequence[ProxyLog], live: Live
) -> dict[int, float]:
    """By request."""
    changes = path_delays(experiment.topology)
    predicted: dict[int, float] = {}
    for proxy, log in enumerate(logs):
        name = experiment.topology.proxies[proxy]
        delays = [(time, by_proxy[name]) for time, by_proxy in changes if name in by_proxy]
        predicted |= dict(_AtProxy(experiment, trace, proxy, log, live, delays).start_delays())
    return predicted


class _AtProxy:
    def __init__(
        self,
        experiment: Experiment,
        trace: Trace,
        proxy: int,
        log: ProxyLog,
        live: Live,
        delays: list[tuple[float, tuple[float, float]]],
    ) -> None:
        self._experiment, self._trace, self._proxy = experiment, trace, proxy
        self._log, self._live, self._delays = log, live, delays
        self._supplies: defaultdict[int, list[_Supply]] = defaultdict(list)
        for video, supply in sorted([*self._fetches(), *self._multicasts()]):
            self._supplies[video].append(supply)
        self._lasting: defaultdict[int, list[Hold]] = defaultdict(list)
        for hold in trace.at(proxy, Hold):
            if hold.start == hold.since == 0 and hold.offset is None:
                self._lasting[hold.video].append(hold)
        self._tunings: defaultdict[int, list[Tuning]] = defaultdict(list)
        for tuning in trace.at(proxy, Tuning):
            self._tunings[tuning.viewer.id].append(tuning)
        self._head_starts = {s.video for reason, s in log.added if reason is Reason.HEAD_START}

    def start_delays(self) -> Iterator[tuple[int, float]]:
        lan = self._experiment.topology.lans[self._proxy]
        for viewer in self._trace.at(self._proxy, Viewer):
            if not viewer.blocked and viewer.start < viewer.end and viewer.offset < inf:
                yield viewer.id, lan.up.delay + self._ready(viewer) - viewer.time + lan.down.delay

    def _ready(self, viewer: Viewer) -> float:
        """When the proxy sends the packet that fills the viewer's buffer."""
        video = self._experiment.videos[viewer.video]
        first = video.ts_packet_at(viewer.start)
        wanted = max(video.ts_packet_at(viewer.start + self._experiment.player.buffer), first + 1)
        end = min(video.position_of(wire.chunks_until(wanted) * wire.CHUNK_TS_PACKETS), viewer.end)
        holds = self._lasting[viewer.video]
        cached = max((hold.end for hold in holds if hold.until > viewer.time), default=0.0)
        ready = viewer.time
        if viewer.origin_streams:  # until the answer comes, only a head start is sent
            head_start = viewer.video in self._head_starts and end <= cached
            ready += min(sum(self._delay(viewer.time)), end if head_start else inf)
        for tuning in self._tunings[viewer.id]:
            stream = tuning.stream
            start, stop = max(tuning.start, viewer.start), min(tuning.end, stream.end, end)
            if tuning.kept and start < stop:
                supplied = self._supplied(stream, max(start, cached), stop)
                ready = max(ready, stream.offset + stop, supplied)
        return ready

    def _supplied(self, stream: Stream, start: float, end: float) -> float:
        """When the origin has brought that range of a LAN stream."""
        supplies = self._supplies[stream.video]
        # One that is further ahead than the longest lag has come in time.
        low = bisect_left(supplies, (stream.offset - self._live.lag,))
        high = bisect_right(supplies, (stream.offset + SAME_TIME,))
        useful = [
            each for each in supplies[low:high] if max(each.start, start) < min(each.end, end)
        ]
        # A stream with supplies of its own cannot borrow from others that carry the same video.
        own = [each for each in useful if each.offset > stream.offset - SAME_TIME]
        arrivals = [each.offset + each.late + min(each.end, end) for each in own or useful]
        return (max if own else min)(arrivals, default=-inf)

    def _fetches(self) -> Iterator[tuple[int, _Supply]]:
        for stream in self._trace.at(self._proxy, Stream):
            if decided := self._log.fetches.get(stream.id):
                comes = decided.time + (1 + decided.consulted) * sum(self._delay(decided.time))
                late = max(comes - stream.offset - stream.start, 0.0)
                yield stream.video, _Supply(stream.offset, stream.start, stream.end, late)

    def _multicasts(self) -> Iterator[tuple[int, _Supply]]:
        """A proxy takes a broadcast without joining it, so the log is what names those."""
        starts = {join.stream.id: join.start for join in self._trace.at(self._proxy, Join)[::-1]}
        for stream in self._trace.origin:
            decided = self._log.joins.get(stream.id)
            if decided is None or (stream.route is Route.GROUP and stream.id not in starts):
                continue
            start = starts.get(stream.id, self._log.late_joins.get(stream.id, stream.start))
            down, up = self._delay(decided.time)
            join_time = self._live.paths[self._proxy].join_time(stream.route)
            comes = decided.time + decided.consulted * (up + down) + join_time + down
            late = max(comes - stream.offset - start, down * stream.always_on)
            yield stream.video, _Supply(stream.offset, start, stream.end, late)

    def _delay(self, time: float) -> tuple[float, float]:
        return self._delays[max(bisect_right(self._delays, (time, (inf, inf))) - 1, 0)][1]
