"""The map of a sweep over two keys: each point in the colour of its cheapest scheme."""

from collections.abc import Mapping, Sequence
from math import ceil
from string import ascii_uppercase

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from vodbed.report import style
from vodbed.report.figure_text import as_distinct_texts, as_text
from vodbed.report.winners import Cell, WinnerMap
from vodbed.report.wording import UNKNOWN, capitalised, percent, seconds

# Beyond these numbers of columns or rows, a cell has no room for its figures, or for its letters.
MOST_WITH_FIGURES, MOST_WITH_LETTERS = 7, 16
_MOST_TICKS = 12
_TINT = 0.45  # pale enough for black text

Marks = Mapping[str, tuple[str, tuple[float, float, float]]]  # each label's letter and colour


def draw_winners(
    found: WinnerMap, labels: Sequence[str], settings: Sequence[tuple[str, ...]]
) -> Figure:
    """A panel for each of these settings of the other keys."""
    columns, rows = found.ticks(found.x), found.ticks(found.y)
    height = 0.8 + min(0.52 * len(rows), 3.6)
    width = style.PAGE_WIDTH_IN if len(settings) > 1 else 5.0
    figure, grid = style.panels(len(settings), 2, height, width)
    marks = {label: (_letter(index), _colour(index)) for index, label in enumerate(labels)}
    size = max(len(columns), len(rows))
    for axes, setting in zip(grid, settings, strict=True):
        for cell in found.panels[setting]:
            _draw_cell(axes, cell, marks, size)
        for axis, key, ticks in ((axes.xaxis, found.x, columns), (axes.yaxis, found.y, rows)):
            step = ceil(len(ticks) / _MOST_TICKS)
            axis.set_ticks(range(0, len(ticks), step), list(map(as_text, ticks[::step])))
            axis.set_label_text(as_text(capitalised(key.name)))
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5))
        axes.set_title("\n".join(as_text(capitalised(line), 36) for line in setting))
        axes.grid(False)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    shown = {label for each in settings for cell in found.panels[each] for label in cell.winners}
    names = as_distinct_texts(labels)
    entries = [
        (Patch(facecolor=colour), f"{letter}: {names[label]}")
        for label, (letter, colour) in marks.items()
        if label in shown
    ]
    style.legend(figure, entries)
    return figure


def _draw_cell(axes: Axes, cell: Cell, marks: Marks, size: int) -> None:
    """A tie is a stripe for each scheme."""
    left, foot = cell.x - 0.5, cell.y - 0.5
    tied = [marks[label] for label in marks if label in cell.winners]
    for place, (_, colour) in enumerate(tied):
        stripe = Rectangle((left + place / len(tied), foot), 1 / len(tied), 1, facecolor=colour)
        axes.add_artist(stripe)
    axes.add_artist(Rectangle((left, foot), 1, 1, fill=False, edgecolor="white", linewidth=1.5))
    if size > MOST_WITH_LETTERS:
        return
    letters = "=".join(letter for letter, _ in tied)
    lines = [letters if len(letters) <= 28 // size else "=" if len(tied) > 1 else letters]
    if size <= MOST_WITH_FIGURES:
        if cell.runner_up:
            lines.append(f"−{percent(cell.saving, 0 if cell.saving >= 0.095 else 1)}")
        if cell.wait > 0:
            lines.append(f"wait {seconds(cell.wait)}" if size <= 4 else seconds(cell.wait))
    text = "\n".join(lines) or UNKNOWN
    axes.text(cell.x, cell.y, text, ha="center", va="center", size=9.5 if size <= 5 else 8)


def _letter(index: int) -> str:
    """A to Z, then AA."""
    rounds, place = divmod(index, len(ascii_uppercase))
    return (_letter(rounds - 1) if rounds else "") + ascii_uppercase[place]


def _colour(index: int) -> tuple[float, float, float]:
    """A tint of the scheme's colour in the other charts."""
    red, green, blue = (1 - _TINT * (1 - each) for each in to_rgb(style.series(index)["color"]))
    return red, green, blue
