"""How a run went from moment to moment: its rates, and its streams one by one."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.figures.streams import STREAM_COLUMNS, Scene, View, choose_view, draw_streams
from vodbed.report.figures.timeline import coarsened, draw_timeline
from vodbed.report.measurements import Measurements
from vodbed.report.wording import seconds

MOST_EVENTS = 50
_VIEWER_COLUMNS = ["proxy", "video", "time_s", "blocked"]


def timeline_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    names = as_distinct_texts(data.labels)
    rates = {
        names[label]: (
            data.labels.index(label),
            coarsened(table) if data.engine == "run" else table,
        )
        for label, table in data.tables("rates").items()
    }
    if not rates:
        return
    events = [event["time"] for event in data.setting["topology"]["events"]][:MOST_EVENTS]
    caption = "Video leaving the origin, in bits per second of video time"
    if any(table["cache_bytes"].any() for _, table in rates.values()):
        caption += ", and the bytes in all caches" + " (simulated)" * (data.engine == "run")
    caption += (
        f". Requests arrive until {seconds(data.setting['duration'])}; "
        "streams then run to their ends."
    )
    caption += " Values are means over short spans, so peaks can be higher."
    if events:
        caption += " Dashed upright lines mark changes to links."
    yield figures.add("timeline", draw_timeline(rates, events), caption)


def streams_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    with_viewers = data.labels_with("viewers")
    labels = [label for label in data.labels_with("streams") if label in with_viewers]
    if not labels or (viewers := data.table("viewers", labels[0], _VIEWER_COLUMNS)).empty:
        return
    videos, topology = data.setting["videos"], data.setting["topology"]
    view = choose_view(viewers, [video["duration"] for video in videos])
    names = as_distinct_texts(data.labels)
    scenes = {names[label]: _scene(data, label, view) for label in labels}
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
    yield figures.add("streams", draw_streams(view, scenes), caption)


def _scene(data: Measurements, label: str, view: View) -> Scene:
    prefix = 0.0
    if "settings" in data.results.tables(label, *data.point_repeat):
        settings = view.select(data.table("settings", label))
        prefix = float(settings["prefix"].max()) if "prefix" in settings else 0.0
    return Scene(
        view.select(data.table("streams", label, STREAM_COLUMNS)),
        view.select(data.table("viewers", label, _VIEWER_COLUMNS)),
        prefix,
    )
