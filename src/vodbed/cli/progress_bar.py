"""The progress bar of a terminal."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column


class ProgressBar:
    def __init__(self) -> None:
        self._bar = Progress(
            BarColumn(30),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn(
                "{task.description}",
                markup=False,
                table_column=Column(no_wrap=True, overflow="ellipsis", ratio=1),
            ),
            console=Console(stderr=True),
            transient=True,
            expand=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1.0)

    @property
    def can_be_drawn(self) -> bool:
        return self._bar.console.is_interactive

    def show(self, what: str, fraction: float) -> None:
        # At its total, rich would stop the clock for good.
        self._bar.update(self._task, description=what, completed=fraction * 0.9999)
        self._bar.start()

    def close(self) -> None:
        self._bar.stop()
