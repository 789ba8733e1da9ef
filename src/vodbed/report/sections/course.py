"""How a run went from moment to moment: its rates, and its streams one by one."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.figures.streams import STREAM_COLUMNS, Scene, View, choose_view, draw_streams
from vodbed.report.figures.timeline import coarsened, draw_timeline
from vodbed.report.findings import Findings
from vodbed.report.gallery import Gallery
from vodbed.report.wording import seconds

MOST_EVENTS = 50
_VIEWER_COLUMNS = ["proxy", "video", "time_s", "blocked"]


def timeline_blocks(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    rates = {
        findings.figure_names[label]: (
            findings.labels.index(label),
            coarsened(table) if findings.engine == "run" else table,
        )
        for label, table in findings.tables("rates").items()
    }
    if not rates:
        return
    events = [event["time"] for event in findings.setting["topology"]["events"]][:MOST_EVENTS]
    caption = "Video leaving the origin, in bits per second of video time"
    if any(table["cache_bytes"].any() for _, table in rates.values()):
        caption += ", and the bytes in all caches" + " (simulated)" * (findings.engine == "run")
    caption += (
        f". Requests arrive until {seconds(findings.setting['duration'])}; "
        "streams then run to their ends."
    )
    caption += " Values are means over short spans, so peaks can be higher."
    if events:
        caption += " Dashed upright lines mark changes to links."
    yield gallery.add("timeline", draw_timeline(rates, events), caption)


def streams_blocks(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    with_viewers = findings.labels_with("viewers")
    labels = [label for label in findings.labels_with("streams") if label in with_viewers]
    if not labels or (viewers := findings.table("viewers", labels[0], _VIEWER_COLUMNS)).empty:
        return
    videos, topology = findings.setting["videos"], findings.setting["topology"]
    view = choose_view(viewers, [video["duration"] for video in videos])
    scenes = {findings.figure_names[label]: _scene(findings, label, view) for label in labels}
    video = videos[view.video - 1]["name"]
    proxy = topology["names"][topology["proxies"][view.proxy - 1]]
    caption = (
        f"Each scheme serves the same requests: the first few for “{video}” at "
        f"“{proxy}”, the busiest pair of video and proxy. Each rising line is a stream, passing "
        "through the video at playback speed. Wide bands leave the origin and are what the "
        "backbone pays for; thin lines run on the client LAN. A thin line without a band comes "
        "from the cache. Origin multicasts are drawn whether or not this proxy has joined them."
    )
    if findings.engine == "run":
        caption += " Streams are drawn as the simulator schedules them."
    yield gallery.add("streams", draw_streams(view, scenes), caption)


def _scene(findings: Findings, label: str, view: View) -> Scene:
    prefix = 0.0
    if "settings" in findings.results.tables(label, *findings.trial):
        settings = view.select(findings.table("settings", label))
        prefix = float(settings["prefix"].max()) if "prefix" in settings else 0.0
    return Scene(
        view.select(findings.table("streams", label, STREAM_COLUMNS)),
        view.select(findings.table("viewers", label, _VIEWER_COLUMNS)),
        prefix,
    )
