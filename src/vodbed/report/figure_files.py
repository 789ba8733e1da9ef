"""Saves each figure to figures/, and hands it to the page."""

from __future__ import annotations

from base64 import b64encode
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from vodbed.report import style
from vodbed.report.blocks import Picture

LARGEST_INLINE_BYTES = 300_000
TITLES = {
    "cost": "Backbone cost",
    "saving": "Saving",
    "downstream": "Cost beyond the origin",
    "measures": "Cache and viewers",
    "network": "Topology",
    "timeline": "Backbone rate and cache use",
    "streams": "Streams",
    "overhead": "Bytes beyond the plan",
}


class FigureFiles:
    def __init__(self, folder: Path) -> None:
        """Clears the figures of an earlier report, which may show results that are now invalid."""
        self._folder = folder
        if folder.is_symlink():
            folder.unlink()
        for name in TITLES:
            for suffix in ("png", "pdf"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)

    def add(self, name: str, figure: Figure, caption: str) -> Picture:
        png = style.save(figure, self._folder, name).read_bytes()
        if len(png) > LARGEST_INLINE_BYTES:
            png = _in_fewer_colours(png)
        pixels = figure.canvas.get_width_height()
        return Picture(name, TITLES[name], caption, b64encode(png).decode(), pixels)


def _in_fewer_colours(png: bytes) -> bytes:
    """About a quarter of the size. Only the page's copy is treated so."""
    image = Image.open(BytesIO(png)).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    # Averaging leaves the background just off white.
    image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
    smaller = BytesIO()
    image.save(smaller, "png")
    return smaller.getvalue()
