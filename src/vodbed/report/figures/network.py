"""The topology, with the video bytes that each scheme put on each link."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vodbed.domain.topology import ORIGIN
from vodbed.report import style, wording
from vodbed.report.figure_text import as_text
from vodbed.report.figures.node_names import write_names
from vodbed.report.figures.node_positions import Positions, is_router

MOST_NAMES = 32  # across the page
MOST_WRITTEN_LOADS = 14  # likewise
_MARGIN = 0.06
_WRITTEN_LOAD: dict[str, Any] = {
    "size": 7.5,
    "ha": "center",
    "va": "center",
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1},
}
_IDLE: dict[str, Any] = {"color": "#999999", "linewidth": 0.6, "linestyle": ":"}
_NODES: dict[str, dict[str, Any]] = {
    "origin": {"marker": "*", "markersize": 11, "markerfacecolor": style.VERMILION},
    "router": {"marker": "o", "markersize": 4, "markerfacecolor": "white"},
    "proxy": {"marker": "s", "markersize": 4.5, "markerfacecolor": style.SKY},
}
_EDGE: dict[str, Any] = {"linestyle": "", "markeredgecolor": style.BLACK, "markeredgewidth": 0.5}

Loads = Mapping[tuple[str, str], float]  # bytes, by the link's ends


def draw_network(
    topology: Mapping[str, Any], positions: Positions, geographic: bool, loads: Mapping[str, Loads]
) -> Figure:
    """A panel for each title in `loads`, on one scale; or the bare topology if it is empty."""
    ends = [(link["a"], link["b"]) for link in topology["links"]]
    segments = np.array([(positions[a], positions[b]) for a, b in ends])
    count = max(1, len(loads))
    columns = min(count, 2 if count <= 4 else 3 if count <= 9 else 4)
    extent = np.ptp(segments.reshape(-1, 2), axis=0) + 2 * _MARGIN
    width = style.PAGE_WIDTH_IN if count > 1 else 5.0
    height = 0.3 + min(extent[1] / extent[0], 1.0) * (width - 0.8) / columns
    figure, panels = style.panels(count, columns, height, width)
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], **look, **_EDGE), kind) for kind, look in _NODES.items()
    ]
    routers = [node for node in positions if is_router(node)]
    kinds = {"router": routers, "proxy": topology["proxies"], "origin": [ORIGIN]}
    for axes in panels:
        axes.set_axis_off()
        axes.set(
            xlim=(-_MARGIN, extent[0] - _MARGIN), ylim=(-_MARGIN, extent[1] - _MARGIN), aspect=1
        )
        _draw_nodes(axes, kinds, positions)
    # Where routers are places, they are what a reader looks for; elsewhere it is the proxies.
    named = routers if geographic or len(ends) >= len(positions) else topology["proxies"]
    if len(named) <= MOST_NAMES // columns and columns < 4:
        names = {node: as_text(topology["names"][node], 18) for node in named}
        write_names(panels[0], names, positions, segments, 72 * (height - 0.3) / extent[1])
    if not loads:
        panels[0].add_collection(LineCollection(list(segments), color=style.GREY, linewidth=0.8))
    else:
        sizes = np.array([[each.get(link, 0.0) for link in ends] for each in loads.values()])
        for axes, title in zip(panels, loads, strict=True):
            axes.set_title(title, size=9.5 if columns < 3 else 12 - columns)
        _draw_loads(figure, panels, columns, segments, sizes)
        if not sizes.all():
            entries.append((Line2D([], [], **_IDLE), "carried no video"))
    style.legend(figure, entries)
    return figure


def _draw_loads(
    figure: Figure, panels: list[Axes], columns: int, segments: np.ndarray, sizes: np.ndarray
) -> None:
    divisor, unit = wording.scale(sizes.max(), "B")
    sizes = sizes / divisor
    most = sizes.max() or 1.0
    least = max(sizes[sizes > 0].min(initial=most), most / 1e4)
    norm = LogNorm(least, most, clip=True) if most > 10 * least else Normalize(0, most)
    # The palest yellows would vanish on white.
    colours = ListedColormap(mpl.colormaps[style.LOAD_COLOURS](np.linspace(0.2, 1, 128)))
    for axes, row in zip(panels, sizes, strict=True):
        used = np.argsort(row)[np.sort(row) > 0]
        shade = np.asarray(norm(row[used])) if len(used) else np.empty(0)
        thinnest = 0.5 if len(segments) > 60 else 0.9
        axes.add_collection(LineCollection(list(segments[row <= 0]), **_IDLE))
        axes.add_collection(
            LineCollection(
                list(segments[used]), colors=colours(shade), linewidths=thinnest + 3 * shade**1.5
            )
        )
        if len(segments) <= MOST_WRITTEN_LOADS // columns:
            for (x, y), size in zip(segments.mean(axis=1), row, strict=True):
                axes.text(x, y, wording.number(size, 3), **_WRITTEN_LOAD)
    rows = ceil(len(panels) / columns)
    bar = figure.colorbar(
        ScalarMappable(norm, colours), ax=panels, shrink=min(0.9, 1.2 / rows), aspect=30, pad=0.02
    )
    bar.set_label(f"Video on the link ({unit})")
    if isinstance(norm, LogNorm):
        style.log_axis(bar.ax.yaxis, most / least)


def _draw_nodes(axes: Axes, kinds: Mapping[str, list[str]], positions: Positions) -> None:
    for kind, nodes in kinds.items():
        look = dict(_NODES[kind])
        look["markersize"] *= max(0.4, min(1.0, (25 / len(nodes)) ** 0.5))
        axes.plot(*np.array([positions[node] for node in nodes]).T, zorder=3, **look, **_EDGE)
