"""A process's own record of the times when it should have been running, and was not."""

from __future__ import annotations

Pause = tuple[float, float]  # from and until, on the monotonic clock

SHORTEST_S = 0.003  # waking up and one round of work take less
_MOST = 100_000


class Pauses:
    def __init__(self) -> None:
        self.longest = 0.0
        self._pauses: list[Pause] = []

    def note(self, due: float, now: float) -> None:
        """Work that was due then is being done now."""
        if now - due < SHORTEST_S:
            return
        self.longest = max(self.longest, now - due)
        pauses = self._pauses
        if len(pauses) >= _MOST:  # this overstates the pauses, but never hides one
            pauses[-1] = pauses[-1][0], now
        elif not pauses or due >= pauses[-1][1]:
            pauses.append((due, now))
        elif now - due > pauses[-1][1] - pauses[-1][0]:  # of two that overlap, the longer counts
            pauses[-1] = due, now

    def take(self) -> list[Pause]:
        """Those since the last call."""
        pauses, self._pauses = self._pauses, []
        return pauses
