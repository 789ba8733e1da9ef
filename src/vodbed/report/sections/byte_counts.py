"""Where every byte went."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block, Cell, Row, Table
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.figures.overhead import PLACES, by_place_and_kind, draw_overhead
from vodbed.report.measurements import Measurements
from vodbed.report.measures import MEASURES
from vodbed.report.wording import number

MOST_UNFOLDED_ROWS = 24
_VIDEO = ("backbone_bytes", "origin_bytes", "wan_bytes", "client_bytes", "preload_s", "refill_s")


def byte_count_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    video = data.trial_rows.reindex(columns=list(_VIDEO)).astype(float).dropna(axis=1, how="all")
    if not video.empty:
        measures = [MEASURES[name] for name in video.columns]
        rows = [
            Row([label], [Cell(m.write(v)) for m, v in zip(measures, values, strict=True)])
            for label, values in video.iterrows()
        ]
        headings = [Cell(measure.title, measure.heading_unit) for measure in measures]
        note = "Preload fills the caches before time 0, and is in no other column."
        yield Table("Video", ["Scheme"], headings, rows, note)

    counts = {label: by_place_and_kind(table) for label, table in data.tables("bytes").items()}
    if not counts:
        return
    caption = (
        "What the captures hold besides the video that the scheme planned. Overshoot is video "
        "that arrived unwanted, from joining a group early or leaving it late."
    )
    names = as_distinct_texts(data.labels)
    titled = {names[label]: count for label, count in counts.items()}
    yield figures.add("overhead", draw_overhead(titled), caption)
    kinds = list(dict.fromkeys(kind for count in counts.values() for kind in count.columns))
    rows = [
        Row([label, PLACES[place]], [Cell(number(round(each))) for each in (*sizes, sizes.sum())])
        for label, count in counts.items()
        for place, sizes in count.reindex(columns=kinds, fill_value=0).iterrows()
    ]
    headings = [Cell(kind.capitalize(), "bytes") for kind in (*kinds, "total")]
    folded = len(rows) > MOST_UNFOLDED_ROWS
    yield Table("Every captured byte", ["Scheme", "Place"], headings, rows, folded=folded)
