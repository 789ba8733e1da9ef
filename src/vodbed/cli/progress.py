"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from vodbed.cli.text import aside, printable

_LOG_GAP_S = 5.0
_LOG_GAP_SHARE = 0.1  # of the time so far, so that a night's sweep logs a hundred lines


class ProgressDisplay:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._began = self._logged = time.monotonic()
        self._bar: Progress | None = None
        if console.is_interactive:
            what = Column(no_wrap=True, overflow="ellipsis", ratio=1)
            self._bar = Progress(
                BarColumn(30),
                TaskProgressColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.description}", markup=False, table_column=what),
                console=console,
                transient=True,
                expand=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("", total=1.0)

    def show(self, what: str, fraction: float) -> None:
        if self._bar:
            # At its total, rich would stop the clock for good.
            self._bar.update(self._task, description=printable(what), completed=fraction * 0.9999)
            self._bar.start()
            return
        now = time.monotonic()
        if what and now - self._logged >= max(_LOG_GAP_S, _LOG_GAP_SHARE * (now - self._began)):
            self._logged = now
            minutes, seconds = divmod(round(now - self._began), 60)
            aside(f"[{minutes}:{seconds:02}] {fraction:4.0%} {printable(what)}")

    def close(self) -> None:
        """Make way for other output. The next `show` brings the bar back."""
        if self._bar:
            self._bar.stop()
