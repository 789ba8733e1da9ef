"""Where every byte went: the planned video, and all else that was captured."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vodbed.report import style
from vodbed.report.blocks import Block, Column, Table
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.measures import MEASURES
from vodbed.report.wording import number

MOST_UNFOLDED_ROWS = 24
_VIDEO = ("backbone_bytes", "origin_bytes", "wan_bytes", "client_bytes", "preload_s", "refill_s")
PLACES = {"origin": "Origin link", "wan": "Proxies' WAN links", "client": "Client LANs"}
_FILLS = {
    "headers": ("#CCCCCC", ""),
    "control": (style.BLUE, ""),
    "overshoot": (style.ORANGE, "/////"),
    "repair": (style.VERMILION, "xxxxx"),
    "parity": (style.GREEN, "|||||"),
    "refill": (style.SKY, "....."),
    "programs": ("#FFFFFF", "-----"),
}
_ONLY_IF_ANY = ("parity", "programs")  # most experiments have neither
KINDS = ("planned", *_FILLS)


def byte_count_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    video = data.detail_rows.reindex(columns=list(_VIDEO)).astype(float).dropna(axis=1, how="all")
    if data.occurs("parity_s"):
        video["parity_s"] = data.detail_rows["parity_s"].astype(float)
    if not video.empty:
        columns = [MEASURES[name].column(values) for name, values in video.items()]
        note = "Preload fills the caches before time 0, and is in no other column."
        yield Table("Video", [Column("Scheme", list(video.index))], columns, note)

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
    sizes = pd.concat(counts).rename(PLACES, level=1).fillna(0)
    sizes = sizes.drop(columns=[kind for kind in _ONLY_IF_ANY if not sizes[kind].any()])
    labels, places = zip(*sizes.index, strict=True)
    columns = [
        Column(kind.capitalize(), list(values.round().map(number)), "bytes")
        for kind, values in sizes.assign(total=sizes.sum(axis=1)).items()
    ]
    rows = [Column("Scheme", labels), Column("Place", places)]
    yield Table("Every captured byte", rows, columns, folded=len(sizes) > MOST_UNFOLDED_ROWS)


def by_place_and_kind(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table.groupby(["place", "kind"])["bytes"].sum().unstack(fill_value=0)
    kinds = list(dict.fromkeys((*KINDS, *sizes.columns)))
    return sizes.reindex(index=list(PLACES), columns=kinds, fill_value=0).astype(float)


def draw_overhead(counts: Mapping[str, pd.DataFrame]) -> Figure:
    """`counts` holds `by_place_and_kind` for each name."""
    figure, panels = style.panels(
        len(PLACES), 3, 0.7 + 0.22 * len(counts), sharex=True, sharey=True
    )
    rows = np.arange(len(counts))
    for axes, (place, title) in zip(panels, PLACES.items(), strict=True):
        sizes = pd.DataFrame([count.loc[place] for count in counts.values()], index=rows)
        shares = 100 * sizes.div(sizes["planned"].where(sizes["planned"] > 0), axis=0).fillna(0)
        left = np.zeros(len(rows))
        for kind, (colour, hatch) in _FILLS.items():
            if shares[kind].any():
                look = {"color": colour, "hatch": hatch} | style.BAR_OUTLINE
                axes.barh(rows, shares[kind], 0.7, left, label=kind, **look)
                left = left + shares[kind].to_numpy()
        axes.set(title=title, xlabel="Extra (% of planned bytes)")
        axes.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
    panels[0].set_xlim(left=0)
    style.name_rows(panels, list(counts))
    style.legend(figure, style.labelled(figure, KINDS))
    return figure
