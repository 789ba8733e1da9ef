"""What the schemes ask of links, caches and viewers, besides their cost."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.charts import charts
from vodbed.report.figure_files import FigureFiles
from vodbed.report.measurements import Measurements
from vodbed.report.tables import columns_of, table_of_means

MOST_PANELS = 6
_TABLES = {
    "Links": (
        *("backbone_bps", "origin_mean_bps", "origin_peak_bps", "client_bps", "client_mean_bps"),
        *("joins", "join_rate"),
    ),
    "Caches, over all proxies": (
        *("byte_hit_ratio", "prefix_bytes", "cache_mean_bytes", "cache_peak_bytes"),
    ),
    "Viewers": (
        *("requests", "blocking", "intact", "stalls", "startup_mean_s", "startup_max_s"),
        *("lead_s", "client_buffer_s", "client_streams"),
    ),
}
_NOTES = {
    "Links": "Rates are per second of video time.",
    "Viewers": "The wait is a scheme's own start-up delay. A run adds a lead to it (video time).",
    "Caches, over all proxies": "The byte hit ratio is 1 − bytes reaching proxies ÷ bytes played. "
    "It is negative when proxies are sent more than their viewers play.",
}
_LOSS = ("lost_s", "damaged_frames", "stalls", "stall_s", "stall_ratio")
_REPAIR = ("repair_s", "lan_repair_s")
_DRAWN_IN_SWEEPS = (
    *("startup_mean_s", "repair_s", "origin_peak_bps", "cache_mean_bytes", "byte_hit_ratio"),
    *("client_buffer_s", "join_rate"),
)


def damage_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    """Nothing, if every viewer was served in full and on time."""
    stalls = "stall_s" if data.has("stall_s") else "stalls"
    if measures := list(filter(data.occurs, ("lost_s", stalls, "blocking"))):
        caption = "Lost video and stalls are summed over viewers." * (measures != ["blocking"])
        yield from charts(data, figures, "viewers", measures, caption)
        columns = columns_of(data, ("requests", "blocking", "intact", *_LOSS))
        yield from table_of_means(data, "Blocking, loss and stalls", columns)


def other_measure_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    if data.is_sweep:
        measures = list(filter(data.occurs, _DRAWN_IN_SWEEPS))[:MOST_PANELS]
        caption = "Those that are zero throughout are not drawn."
        yield from charts(data, figures, "measures", measures, caption, in_full=False)
    for title, names in _TABLES.items():
        yield from table_of_means(data, title, columns_of(data, names), _NOTES.get(title, ""))
    if any(map(data.occurs, _REPAIR)):
        yield from table_of_means(data, "Repair", columns_of(data, _REPAIR))
