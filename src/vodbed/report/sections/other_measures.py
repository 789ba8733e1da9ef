"""What the schemes ask of links, caches and viewers, besides their cost."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.figure_files import FigureFiles
from vodbed.report.measurements import Measurements
from vodbed.report.sections.cost import slice_picture
from vodbed.report.tables import columns_of, table_of_means

MOST_PANELS = 6
_TABLES = {
    "Links": (
        *("origin_bps", "origin_mean_bps", "origin_peak_bps", "client_bps", "client_mean_bps"),
        *("cost", "joins", "join_rate"),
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
_LOSS = ("repair_s", "lan_repair_s", "lost_s", "damaged_frames")
_DRAWN_IN_SWEEPS = (
    *("blocking", "repair_s", "lost_s", "stalls", "origin_peak_bps", "cache_mean_bytes"),
    *("byte_hit_ratio", "startup_mean_s", "client_buffer_s", "join_rate"),
)


def other_measure_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    def occurs(name: str) -> bool:
        return bool(data.estimate(name)["value"].fillna(0).any())

    if data.is_sweep and (measures := list(filter(occurs, _DRAWN_IN_SWEEPS))):
        caption = "Other measures across the sweep. Those that are zero throughout are not drawn."
        yield slice_picture(data, figures, "measures", measures[:MOST_PANELS], caption)
    for title, names in _TABLES.items():
        yield from table_of_means(data, title, columns_of(data, names), _NOTES.get(title, ""))
    if any(map(occurs, _LOSS)):
        yield from table_of_means(data, "Loss and repair", columns_of(data, _LOSS))
