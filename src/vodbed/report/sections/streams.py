"""Time against position: every stream is a rising line, so the picture is the scheme's rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vodbed.report import style
from vodbed.report.blocks import Block
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.sections.timeline import TIME_LABEL

MOST_REQUESTS = 20  # in view
MOST_STREAMS = 500  # of one kind, in one panel
_VIEWER_COLUMNS = ["proxy", "video", "time_s", "blocked"]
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

    @property
    def where(self) -> dict[str, list[int]]:
        """Its rows of a table. Proxy 0 is the origin."""
        return {"video": [self.video], "proxy": [0, self.proxy]}

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table[list(self.where)].isin(self.where).all(axis=1)]


@dataclass(frozen=True)
class SchemeInView:
    """What one scheme did in a view."""

    streams: pd.DataFrame
    viewers: pd.DataFrame
    prefix: float


def streams_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    with_viewers = data.labels_with("viewers")
    labels = [label for label in data.labels_with("streams") if label in with_viewers]
    if not labels or (viewers := data.table("viewers", labels[0], _VIEWER_COLUMNS)).empty:
        return
    videos, topology = data.setting["videos"], data.setting["topology"]
    view = choose_view(viewers, [video["duration"] for video in videos])
    names = as_distinct_texts(data.labels)
    schemes = {names[label]: _in_view(data, label, view) for label in labels}
    video = videos[view.video - 1]["name"]
    proxy = topology["names"][topology["proxies"][view.proxy - 1]]
    caption = (
        f"Each scheme serves the same requests: the first few for “{video}” at "
        f"“{proxy}”, the busiest pair of video and proxy. Each rising line is a stream, passing "
        "through the video at playback speed. Wide bands leave the origin, and "
        "thin lines run on the client LAN. A thin line without a band comes "
        "from the cache. Origin multicasts are drawn whether or not this proxy has joined them."
    )
    if data.engine == "run":
        caption += " Streams are drawn as the simulator schedules them."
    yield figures.add("streams", draw_streams(view, schemes), caption)


def _in_view(data: ReportData, label: str, view: View) -> SchemeInView:
    prefix = 0.0
    if "settings" in data.results.tables(label, *data.point_repeat):
        settings = view.select(data.table("settings", label))
        prefix = float(settings["prefix"].max()) if "prefix" in settings else 0.0
    return SchemeInView(
        data.table("streams", label, STREAM_COLUMNS, view.where),
        data.table("viewers", label, _VIEWER_COLUMNS, view.where),
        prefix,
    )


def choose_view(viewers: pd.DataFrame, durations: list[float]) -> View:
    """The busiest video and proxy, from their first request, for as long as stays legible."""
    proxy, video = viewers.groupby(["proxy", "video"]).size().idxmax()
    here = viewers[(viewers["proxy"] == proxy) & (viewers["video"] == video)]
    times, duration = np.unique(here["time_s"]), durations[video - 1]
    span = min(2 * duration, times[-1] - times[0] + duration)
    if len(times) > MOST_REQUESTS:
        span = min(span, times[MOST_REQUESTS] - times[0])
    return View(int(proxy), int(video), times[0], times[0] + span, min(duration, span))


def draw_streams(view: View, schemes: Mapping[str, SchemeInView]) -> Figure:
    columns = 2 if len(schemes) <= 4 else 3
    height = 3.0 if len(schemes) == 1 else 2.0 if columns == 2 else 1.6
    figure, panels = style.panels(len(schemes), columns, height, sharex=True, sharey=True)
    panels[0].set(xlim=(view.start - 0.03 * (view.end - view.start), view.end), ylim=(0, view.top))
    panels[0].locator_params(nbins=4, steps=[1, 2, 2.5, 5, 10])
    for axes, (title, scheme) in zip(panels, schemes.items(), strict=True):
        axes.set_title(title)
        axes.grid(False)
        _draw_scheme(axes, view, scheme)
    for axes in panels[::columns]:
        axes.set_ylabel("Position (s)")
    for axes in panels[-columns:]:
        axes.set_xlabel(TIME_LABEL)
    style.legend(figure, style.labelled(figure, [*_KINDS, "cached prefix", *_REQUESTS]))
    return figure


def _draw_scheme(axes: Axes, view: View, scheme: SchemeInView) -> None:
    if scheme.prefix > 0:
        axes.axhspan(0, scheme.prefix, zorder=0, label="cached prefix", **_PREFIX)
    streams = scheme.streams
    in_view = (streams["ends_at_s"] > view.start) & (streams["begins_at_s"] < view.end)
    streams = streams[in_view & (streams["start_s"] < view.top)].drop_duplicates()
    kinds = streams["route"].map(_KIND_OF_ROUTE)
    for kind, look in _KINDS.items():
        ends = streams[kinds == kind][["begins_at_s", "start_s", "ends_at_s", "end_s"]]
        if len(ends):
            segments = ends.to_numpy()[:MOST_STREAMS].reshape(-1, 2, 2)
            axes.add_collection(LineCollection(list(segments), label=kind, **look), autolim=False)
    viewers = scheme.viewers[scheme.viewers["time_s"].between(view.start, view.end)]
    for blocked, (name, look) in enumerate(_REQUESTS.items()):
        times = viewers["time_s"][viewers["blocked"].astype(bool) == bool(blocked)].unique()
        if len(times):
            axes.plot(times, np.zeros(len(times)), clip_on=False, label=name, **look)
