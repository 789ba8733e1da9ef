"""Time against position: every stream is a rising line, so the picture is the scheme's rule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from vodbed.report import style
from vodbed.report.figures.timeline import TIME_LABEL

MOST_REQUESTS = 20  # in view
MOST_STREAMS = 500  # of one kind, in one panel
STREAM_COLUMNS = ["proxy", "route", "video", "start_s", "end_s", "begins_at_s", "ends_at_s"]

# What comes from the origin is a wide band, so that the LAN stream relaying it can lie on top.
_KINDS: dict[str, dict[str, Any]] = {
    "origin multicast": {"color": style.ORANGE, "linewidth": 4.5},
    "origin unicast": {"color": style.PALE_BLUE, "linewidth": 3.2},
    "LAN multicast": {"color": style.BLACK, "linewidth": 1.1},
    "LAN unicast": {"color": style.BLUE, "linewidth": 0.9, "linestyle": (0, (2.5, 1.2))},
}
_KIND_OF_ROUTE = {
    "group": "origin multicast",
    "broadcast": "origin multicast",
    "fetch": "origin unicast",
    "refill": "origin unicast",
    "multicast": "LAN multicast",
    "unicast": "LAN unicast",
}
_REQUESTS: dict[str, dict[str, Any]] = {
    "request": {"marker": "^", "color": style.BLACK, "linestyle": "", "markersize": 3},
    "blocked request": {"marker": "x", "color": style.VERMILION, "linestyle": "", "zorder": 4},
}
_PREFIX: dict[str, Any] = {"facecolor": "#E3F1EA", "edgecolor": "#9CC9B4", "linewidth": 0.5}


@dataclass(frozen=True)
class View:
    """One video at one proxy, both numbered from 1, for a span of time."""

    proxy: int
    video: int
    start: float
    end: float
    top: float  # the furthest position shown

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["video"] == self.video) & table["proxy"].isin((0, self.proxy))]


@dataclass(frozen=True)
class Scene:
    """What one scheme did in a view."""

    streams: pd.DataFrame
    viewers: pd.DataFrame
    prefix: float


def choose_view(viewers: pd.DataFrame, durations: list[float]) -> View:
    """The busiest video and proxy, from their first request, for as long as stays legible."""
    proxy, video = viewers.groupby(["proxy", "video"]).size().idxmax()
    here = viewers[(viewers["proxy"] == proxy) & (viewers["video"] == video)]
    times, duration = np.unique(here["time_s"]), durations[video - 1]
    span = min(2 * duration, times[-1] - times[0] + duration)
    if len(times) > MOST_REQUESTS:
        span = min(span, times[MOST_REQUESTS] - times[0])
    return View(int(proxy), int(video), times[0], times[0] + span, min(duration, span))


def draw_streams(view: View, scenes: Mapping[str, Scene]) -> Figure:
    columns = 2 if len(scenes) <= 4 else 3
    height = 3.0 if len(scenes) == 1 else 2.0 if columns == 2 else 1.6
    figure, panels = style.panels(len(scenes), columns, height, sharex=True, sharey=True)
    panels[0].set(xlim=(view.start - 0.03 * (view.end - view.start), view.end), ylim=(0, view.top))
    for axis in (panels[0].xaxis, panels[0].yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    keys: dict[str, Artist] = {}
    for axes, (title, scene) in zip(panels, scenes.items(), strict=True):
        axes.set_title(title)
        axes.grid(False)
        keys |= _draw_scene(axes, view, scene)
    for axes in panels[::columns]:
        axes.set_ylabel("Position (s)")
    for axes in panels[-columns:]:
        axes.set_xlabel(TIME_LABEL)
    order = [*_KINDS, "cached prefix", *_REQUESTS]
    style.legend(figure, [(keys[name], name) for name in order if name in keys])
    return figure


def _draw_scene(axes: Axes, view: View, scene: Scene) -> dict[str, Artist]:
    keys: dict[str, Artist] = {}
    if scene.prefix > 0:
        axes.axhspan(0, scene.prefix, zorder=0, **_PREFIX)
        keys["cached prefix"] = Patch(**_PREFIX)
    streams = scene.streams
    in_view = (streams["ends_at_s"] > view.start) & (streams["begins_at_s"] < view.end)
    streams = streams[in_view & (streams["start_s"] < view.top)].drop_duplicates()
    kinds = streams["route"].map(_KIND_OF_ROUTE)
    for kind, look in _KINDS.items():
        ends = streams[kinds == kind][["begins_at_s", "start_s", "ends_at_s", "end_s"]]
        if len(ends):
            segments = ends.to_numpy()[:MOST_STREAMS].reshape(-1, 2, 2)
            axes.add_collection(LineCollection(list(segments), **look), autolim=False)
            keys[kind] = Line2D([], [], solid_capstyle="butt", **look)
    viewers = scene.viewers[scene.viewers["time_s"].between(view.start, view.end)]
    for blocked, (name, look) in enumerate(_REQUESTS.items()):
        times = viewers["time_s"][viewers["blocked"].astype(bool) == bool(blocked)].unique()
        if len(times):
            (keys[name],) = axes.plot(times, np.zeros(len(times)), clip_on=False, **look)
    return keys
