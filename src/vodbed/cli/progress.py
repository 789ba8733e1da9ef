"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from vodbed.cli.text import aside, printable

if TYPE_CHECKING:
    from vodbed.cli.progress_bar import ProgressBar

_LOG_GAP_S = 5.0
_LOG_GAP_SHARE = 0.1  # of the time so far, so that a night's sweep logs a hundred lines


class ProgressDisplay:
    def __init__(self, quiet_s: float = 0.0) -> None:
        """Nothing is shown, and rich is not imported, for the first `quiet_s` seconds."""
        self._began = self._logged = time.monotonic()
        self._quiet_until = self._began + quiet_s
        self._bar: ProgressBar | None = None

    def show(self, what: str, fraction: float) -> None:
        now = time.monotonic()
        if now < self._quiet_until:
            return
        if not self._bar:
            from vodbed.cli.progress_bar import ProgressBar

            self._bar = ProgressBar()
        if self._bar.can_be_drawn:
            self._bar.show(printable(what), fraction)
        elif what and now - self._logged >= max(_LOG_GAP_S, _LOG_GAP_SHARE * (now - self._began)):
            self._logged = now
            minutes, seconds = divmod(round(now - self._began), 60)
            aside(f"[{minutes}:{seconds:02}] {fraction:4.0%} {printable(what)}")

    def close(self) -> None:
        """Make way for other output. The next `show` brings the bar back."""
        if self._bar and self._bar.can_be_drawn:
            self._bar.close()
