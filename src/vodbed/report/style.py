"""The look that the report and the papers' figures share.

    with style.paper_look():
        figure, (axes,) = style.panels(1)
        axes.plot(x, y, label="MPatch", **style.series(0))
        style.legend(figure)
        style.save(figure, folder, "cost")

Figures are drawn at their printed size, without pyplot, so nothing depends on a display or on
the user's own matplotlib settings.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullLocator

from vodbed.report.figure_text import fonts_for
from vodbed.report.wording import number

PAGE_WIDTH_IN = 7.0
COLUMN_WIDTH_IN = 3.4
DPI = 200
_KEY_WIDTH_IN = 0.57  # a legend entry, less its text

# Okabe and Ito's palette, which stays distinct under every common colour blindness. Its yellow is
# too pale for lines on white and is left out.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK = "#E69F00", "#56B4E9", "#000000"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
PALE_BLUE = "#A6D4F0"
GREY, PALE = "#666666", "#E4E4E4"
BAR_OUTLINE: dict[str, Any] = {"edgecolor": "#333333", "linewidth": 0.4}
LOAD_COLOURS = "viridis_r"  # darker is more, in grey too

# The three cycles have coprime lengths, so that no two series look alike, with or without colour.
_MARKERS = ("o", "s", "^", "D", "v", "P", "<", "h", ">")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 8),
    "grid.color": PALE,
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # TrueType: publishers refuse the default, Type 3
}


@contextmanager
def paper_look(texts: Iterable[str] = ()) -> Iterator[None]:
    """Draw and save inside this. `texts` are users' names, which may need further fonts."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS)
        mpl.rcParams["font.family"] = fonts_for(texts)
        yield


def series(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a figure's index-th line, as arguments for `plot`."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def panels(
    count: int, columns: int = 2, height: float = 2.3, width: float = PAGE_WIDTH_IN, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A grid of `count` panels, each row `height` inches. `sharing` is sharex and sharey."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = Figure(figsize=(width, rows * height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for index in range(count, len(grid)):
        grid[index].remove()
        grid[index - columns].xaxis.set_tick_params(labelbottom=True)
    return figure, grid[:count]


def log_axis(axis: Axis, span: float) -> None:
    """Make an axis logarithmic, with plain numbers. `span` is its largest value over its least."""
    axis.axes.set(**{f"{'x' if axis is axis.axes.xaxis else 'y'}scale": "log"})
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span <= 300 else (1,), numticks=7))
    axis.set_major_formatter(lambda value, _: number(value))
    axis.set_minor_locator(NullLocator())


def name_rows(panels: Sequence[Axes], names: Sequence[str]) -> None:
    """Name rows 0, 1, 2... from the top down, in panels that share their y axis."""
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    for axes in panels:
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)


def labelled(figure: Figure, order: Sequence[str] = ()) -> list[tuple[Artist, str]]:
    """Legend entries for all that was drawn with a label; or for those in `order`, in it."""
    found: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found.update(zip(labels, handles, strict=True))
    return [(found[label], label) for label in order or found if label in found]


def legend(figure: Figure, entries: Sequence[tuple[Artist, str]] | None = None) -> None:
    """Add a legend below the panels, by default of all that is labelled, and grow to hold it."""
    if entries is None:
        entries = labelled(figure)
    if not entries:
        return
    width, height = figure.get_size_inches()
    handles, labels = [handle for handle, _ in entries], [label for _, label in entries]
    widths = np.array([_KEY_WIDTH_IN + _width_in(figure, label) for label in labels])
    rows = 1
    while rows < len(widths) and np.maximum.reduceat(widths, _tops(widths, rows)).sum() > width:
        rows += 1
    figure.set_size_inches(width, height + 0.1 + 0.19 * rows)
    # Labels are set afterwards because some matplotlib versions drop those that begin with "_".
    box = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=ceil(len(entries) / rows)
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def _width_in(figure: Figure, label: str) -> float:
    return Text(text=label, figure=figure).get_window_extent().width / figure.dpi


def _tops(widths: np.ndarray, rows: int) -> list[int]:
    """The entry at the top of each column, as matplotlib deals them out."""
    return [each[0] for each in np.array_split(np.arange(len(widths)), ceil(len(widths) / rows))]


def lay_out(figure: Figure) -> None:
    """Fix the panels' places, which savefig would work out for each format, and space the ticks."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    for axes in figure.axes:
        left, right = sorted(axes.get_xlim())
        ticks = zip(axes.get_xticks(), axes.get_xticklabels(), strict=False)
        shown = {x: text for x, text in ticks if left <= x <= right and not text.get_rotation()}
        boxes = [text.get_window_extent().padded(0.03 * figure.dpi) for text in shown.values()]
        step = 1
        while any(a.overlaps(b) for a, b in pairwise(boxes[::step])):
            step += 1
        if step > 1:
            texts = [text.get_text() for text in shown.values()]
            axes.set_xticks(list(shown)[::step], texts[::step])


def save(figure: Figure, folder: Path, name: str) -> Path:
    """Write NAME.pdf and NAME.png, the same bytes for the same figure. Returns the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    lay_out(figure)
    png, pdf = folder / f"{name}.png", folder / f"{name}.pdf"
    for path in (png, pdf):
        path.unlink(missing_ok=True)  # never write through a link in someone else's folder
    figure.savefig(png, dpi=DPI)
    figure.savefig(pdf, dpi=DPI, metadata={"CreationDate": None})
    return png
