"""An incoming stream whose sender may run ahead of the scheme's plan, or behind it."""

from __future__ import annotations

from math import inf

from vodbed.domain.wire import CHUNK_TS_PACKETS
from vodbed.nodes.receiver import Inflow
from vodbed.nodes.timing import Clock


class LiveInflow(Inflow):
    """Judges what is overdue by the stream's own pace, so that lateness is not taken for loss."""

    def expect(self, clock: Clock, lag: float, delay: float, linger: float = 0.0) -> None:
        """Until a packet shows better, the sender is taken to run `lag` behind the plan.

        `delay` is the path's least. The stream is kept for `linger` after its end.
        """
        self._clock, self._lag, self._delay, self._linger = clock, lag, delay, linger
        self._furthest = 0
        self.most_early = -inf

    @property
    def ends_at(self) -> float:
        return self.offset + self.end + max(self._lag, 0.0) + self._linger

    def chunks_due(self, time: float) -> int:
        position = time - self.offset - self._lag
        if position >= self.end:
            return self.end_chunk
        return self.video.ts_packet_at(position) // CHUNK_TS_PACKETS

    def note_pace(self, end_ts_packet: int, now: float) -> None:
        if end_ts_packet > self._furthest:
            self._furthest = end_ts_packet
            late = self._clock.video_time(now) - self.offset - self.video.position_of(end_ts_packet)
            self._lag = late - self._delay
            self.most_early = max(self.most_early, -late)
