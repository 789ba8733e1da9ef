"""Writes nodes' names where they cover least of the drawing."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from vodbed.report.figures.node_positions import Positions

SIZE_PT = 7.5
_GAP_PT = 4.5
_LETTER_WIDTH = 0.49  # on average, as a share of the size
_SIDES = np.array([(1, 0), (0, -1), (0, 1), (-1, 0), (1, -1), (1, 1), (-1, -1), (-1, 1)])
_ACROSS = {-1: "right", 0: "center", 1: "left"}
_UP = {-1: "top", 0: "center", 1: "bottom"}


def write_names(
    axes: Axes, names: Mapping[str, str], positions: Positions, segments: np.ndarray, scale: float
) -> None:
    """`scale` is points per unit of position. A name with no room beside its node is left out."""
    nodes = scale * np.array(list(positions.values()))
    along_links = scale * np.linspace(segments[:, 0], segments[:, 1], 25).reshape(-1, 2)
    gaps = _GAP_PT * _SIDES / np.hypot(*_SIDES.T)[:, None]
    taken: list[tuple[np.ndarray, np.ndarray]] = []
    for node, name in names.items():
        half = SIZE_PT / 2 * np.array([_LETTER_WIDTH * len(name), 1.0])
        centres = scale * positions[node] + gaps + _SIDES * half
        clashes = 20.0 * _inside(nodes, centres, half + 2.5) + _inside(along_links, centres, half)
        for centre, other_half in taken:
            clashes[_inside(centre[None], centres, half + other_half + 1) > 0] = np.inf
        best = np.argmin(clashes)
        if np.isinf(clashes[best]):
            continue
        taken.append((centres[best], half))
        text = axes.annotate(
            name, tuple(positions[node]), tuple(gaps[best]), textcoords="offset points"
        )
        text.set(size=SIZE_PT, ha=_ACROSS[_SIDES[best][0]], va=_UP[_SIDES[best][1]], zorder=4)
        text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3})


def _inside(points: np.ndarray, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
    """How many of the points lie in the box round each centre."""
    return (np.abs(points[None] - centres[:, None]) < half).all(axis=2).sum(axis=1)
