"""Qin, He, Li and Hu: adaptive batched patch caching"""

from collections.abc import Iterator

import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import MARGIN, Claim, below, close, span
from ._drawing import plot
from ._tables import across, cached_minutes, tidy

SCHEMES = {"bpc": "BPC", "abpc": "ABPC"}
FIGURES = {
    "patches": ("patches", "Patches in a window (min)"),
    "rate": ("origin_rate", "Backbone rate (streams)"),
    "buffer": ("cached", "Mean cache use (min of video)"),
}


def analyse(bench: Bench) -> Iterator[Claim]:
    model = tidy(bench.model("papers/qin/rate")).assign(cached=cached_minutes)
    length = model["length_s"].iloc[0]
    simulated = with_patches(bench.simulate("papers/qin/rate"), length).assign(
        cached=cached_minutes
    )
    table = pd.concat([model, simulated])
    if captured := bench.run("papers/qin/emulated"):
        small = with_patches(captured, length)
        rate = small["rate"] * small["length_s"] / length
        table = pd.concat([table, small.assign(rate=rate, window=20)])

    for name, (y, label) in FIGURES.items():
        groups = table.dropna(subset=y).groupby("window")
        figure, panels = style.panels(len(groups))
        for axes, (window, rows) in zip(panels, groups, strict=True):
            plot(axes, rows, "rate", y, SCHEMES)
            style.log_axis(axes.xaxis, 100)
            axes.set(title=f"{window:g} min window", xlabel="Requests/min", ylabel=label)
            axes.set_ylim(bottom=0)
        bench.save(figure, f"qin-{name}")
    yield from patch_claims(simulated)
    yield from rate_claims(model)


def with_patches(results: Results, paper_length: float) -> pd.DataFrame:
    """What the origin sent beyond its regular streams, for each of them, in the paper's minutes."""
    table = tidy(results)
    regular = []
    for row in table.itertuples():
        streams = results.table("streams", row.label, row.point).query("route == 'fetch'")
        # No patch reaches the end: a window is at least a slot shorter than the video.
        regular.append((streams["end_s"] >= row.length_s).sum())
    videos = table["origin_s"] / table["length_s"] / regular - 1
    return table.assign(patches=videos * paper_length / 60)


def patch_claims(table: pd.DataFrame) -> Iterator[Claim]:
    patches = across(table, "label", "patches", "rate", "window")
    yield Claim(
        "Fig. 3",
        "ABPC fetches fewer patches than BPC, at every rate and window",
        f"{span(1 - patches['abpc'] / patches['bpc'], '%')} fewer",
        below(patches["abpc"], patches["bpc"]),
    )
    busiest = table["rate"].max()
    share = patches.loc[busiest].div(patches.loc[busiest].index, axis="index")
    yield Claim(
        "Fig. 3",
        "At high rates ABPC's patches approach zero, and BPC's the window",
        f"{span(share['abpc'], '%')} and {span(share['bpc'], '%')} of the window, "
        f"at {busiest:g} requests/min",
        (share["abpc"] < MARGIN) & close(share["bpc"], 1),
    )


def rate_claims(table: pd.DataFrame) -> Iterator[Claim]:
    rate, cached = (across(table, "label", y, "rate", "window") for y in ("origin_rate", "cached"))
    yield Claim(
        "Fig. 4",
        "ABPC's backbone rate is always below BPC's",
        f"{span(1 - rate['abpc'] / rate['bpc'], '%')} below",
        below(rate["abpc"], rate["bpc"]),
    )
    steps = rate.groupby("rate").pct_change().dropna()
    yield Claim(
        "Figs. 4, 6",
        "A longer window lowers the backbone rate",
        f"each longer window changes it by {span(steps, '%')}",
        below(steps, 0),
    )
    steps = cached.groupby("rate").pct_change().dropna()
    yield Claim(
        "Fig. 5",
        "A longer window takes more buffer",
        f"each longer window adds {span(steps, '%')}",
        below(0, steps),
    )
    more = cached["abpc"] / cached["bpc"] - 1
    busiest = table["rate"].max()
    yield Claim(
        "Fig. 5",
        "Both schemes need almost the same buffer, especially at high rates",
        f"ABPC needs {span(more, '%')} more, and {span(more[busiest], '%')} more "
        f"at {busiest:g} requests/min",
        close(cached["abpc"], cached["bpc"]),
    )
