"""Saves each figure to figures/, and hands it to the page."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path

from matplotlib.figure import Figure

from vodbed.report import style
from vodbed.report.blocks import Picture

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


class Gallery:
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
        pixels = figure.canvas.get_width_height()
        return Picture(name, TITLES[name], caption, b64encode(png).decode(), pixels)
