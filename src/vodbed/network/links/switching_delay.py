"""Lets a frame make up, on its next link, for the time that switching it took."""

from __future__ import annotations

# Addresses, ports, the UDP checksum and the RTP header, none of which a router changes.
_IDENTITY = slice(26, 58)
_MEMORY_S = 0.05
_EARLIEST_S = 0.0005  # rounding to a tick can send a frame before it is due


class SwitchingDelay:
    """Where links meet. It remembers, for a short while, when each frame was due there."""

    def __init__(self) -> None:
        self._recent: dict[bytes, float] = {}
        self._older: dict[bytes, float] = {}
        self._recent_since = 0.0

    def note(self, frames: list[bytes], due: float, now: float) -> None:
        """Frames that have just been sent towards it."""
        if now - self._recent_since > _MEMORY_S:
            self._older, self._recent, self._recent_since = self._recent, {}, now
        for frame in frames:
            self._recent[frame[_IDENTITY]] = due

    def due(self, frame: bytes, arrival: float) -> float:
        """When a frame that has come out of it would have, if switching took no time."""
        identity = frame[_IDENTITY]
        due = self._recent.get(identity) or self._older.get(identity, arrival)
        # A time further off is that of another frame with the same headers.
        return due if -_MEMORY_S < due - arrival < _EARLIEST_S else arrival
