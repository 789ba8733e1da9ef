"""Saves each figure to figures/, and hands it to the page."""

from base64 import b64encode
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from vodbed.report import style
from vodbed.report.blocks import Picture, Png
from vodbed.report.own_files import TITLES, remove_figures

PHONE_WIDTH_IN = 3.9


class FigureFiles:
    def __init__(self, folder: Path) -> None:
        """Clears the figures of an earlier report, which may show results that are now invalid."""
        self._folder = folder
        remove_figures(folder)

    def add(self, name: str, figure: Figure, caption: str, all_colours: bool = False) -> Picture:
        """`name` is one of TITLES, and may go on with a dash and the one measure that is drawn."""
        style.save(figure, self._folder, name)
        wide = _for_page(figure, all_colours)
        narrow = _for_page(figure, all_colours) if _stack(figure) else None
        return Picture(name, TITLES[name.partition("-")[0]], caption, wide, narrow)


def _stack(figure: Figure) -> bool:
    """Redraw the panels in one column for a phone, unless they share a colour bar."""
    panels = figure.axes
    if any(axes.get_label() == "<colorbar>" for axes in panels):
        return False
    entries = [
        (handle, text.get_text())
        for legend in figure.legends
        for handle, text in zip(legend.legend_handles, legend.texts, strict=True)
        if handle
    ]
    figure.legends.clear()
    height = 0.75 + min(axes.bbox.height for axes in panels) / figure.dpi
    figure.set_size_inches(PHONE_WIDTH_IN, height * len(panels))
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(len(panels), 1)
    x_label, y_label = panels[-1].get_xlabel(), ""
    for row, axes in enumerate(panels):
        y_label = axes.get_ylabel() or y_label
        axes.set_subplotspec(grid[row])
        axes.set(xlabel=axes.get_xlabel() or x_label, ylabel=y_label)
        axes.tick_params(labelbottom=True, labelleft=True)
    style.legend(figure, entries)
    style.lay_out(figure)
    figure.canvas.draw()
    return True


def _for_page(figure: Figure, all_colours: bool) -> Png:
    """The figure as last drawn. A chart needs only 256 colours, and a quarter of the size."""
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba()))  # type: ignore[attr-defined]
    image = image.convert("RGB")
    if not all_colours:
        image = image.quantize(method=Image.Quantize.FASTOCTREE)
        # Averaging leaves the background just off white.
        image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
    image.save(png := BytesIO(), "png")
    return Png(b64encode(png.getvalue()).decode(), *image.size)
