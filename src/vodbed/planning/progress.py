"""Says how far planning has got, since a large catalogue takes many seconds."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vodbed.domain.plan import Progress, no_progress


@dataclass(frozen=True)
class Step:
    """A part of the work, which takes `progress` from `start` to `end`."""

    progress: Progress = no_progress
    what: str = ""
    start: float = 0.0
    end: float = 1.0

    def reached(self, share: float) -> None:
        self.progress(self.what, self._at(share))

    def part(self, index: int, count: int, what: str = "") -> Step:
        """One of so many equal parts, from 0. `what` adds to the description."""
        start, end = self._at(index / count), self._at((index + 1) / count)
        return replace(self, what=": ".join(filter(None, (self.what, what))), start=start, end=end)

    def _at(self, share: float) -> float:
        return self.start + (self.end - self.start) * min(share, 1.0)


UNWATCHED = Step()
