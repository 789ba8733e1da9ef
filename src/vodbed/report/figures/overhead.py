"""What was captured besides the video that the scheme planned."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vodbed.report import style

PLACES = {"origin": "Origin link", "wan": "Proxies' WAN links", "client": "Client LANs"}
_FILLS = {
    "headers": ("#CCCCCC", ""),
    "control": (style.BLUE, ""),
    "overshoot": (style.ORANGE, "/////"),
    "repair": (style.VERMILION, "xxxxx"),
    "refill": (style.SKY, "....."),
}
KINDS = ("planned", *_FILLS)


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
    keys: dict[str, Artist] = {}
    for axes, (place, title) in zip(panels, PLACES.items(), strict=True):
        sizes = pd.DataFrame([count.loc[place] for count in counts.values()], index=rows)
        shares = 100 * sizes.div(sizes["planned"].where(sizes["planned"] > 0), axis=0).fillna(0)
        left = np.zeros(len(rows))
        for kind, (colour, hatch) in _FILLS.items():
            if shares[kind].any():
                look = {"color": colour, "hatch": hatch} | style.BAR_OUTLINE
                keys[kind] = axes.barh(rows, shares[kind], 0.7, left, **look)[0]
                left = left + shares[kind].to_numpy()
        axes.set(title=title, xlabel="Extra (% of planned bytes)")
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
    panels[0].set_xlim(left=0)
    panels[0].set_yticks(rows, list(counts))
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    style.legend(figure, [(keys[kind], kind) for kind in _FILLS if kind in keys])
    return figure
