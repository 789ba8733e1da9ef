"""Qin, He, Li and Hu: adaptive batched patch caching"""

from collections.abc import Iterator

import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import (
    Claim,
    below,
    below_in_repeats,
    close,
    falls,
    far_below,
    grows,
    listed,
    span,
    zero,
)
from ._drawing import plot
from ._tables import across, cached_minutes, each_repeat, tidy

SCHEMES = {"bpc": "BPC", "abpc": "ABPC"}
STARTING_WINDOW = "14min"  # the label of batch patching's best, in qin/adaptive
FIGURES = {
    "patches": ("patches", "Patches in a window (min)"),
    "rate": ("origin_rate", "Origin rate (streams)"),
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
        figure, panels = style.panels(len(groups), columns=3, height=2.0)
        for axes, (window, rows) in zip(panels, groups, strict=True):
            plot(axes, rows, "rate", y, SCHEMES)
            style.log_axis(axes.xaxis, 1000)
            axes.set(title=f"{window:g} min window", xlabel="Requests/min", ylabel=label)
            axes.set_ylim(bottom=0)
        bench.save(figure, f"qin-{name}")
    yield from patch_claims(simulated)
    yield from rate_claims(model)
    yield from adaptive_claims(each_repeat(bench.simulate("papers/qin/adaptive")))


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
    curves = patches["abpc"].unstack("rate")
    yield Claim(
        "Fig. 3",
        "ABPC's patches fall as the request rate grows",
        f"they are highest at {span(curves.idxmax(axis=1))} requests/min, where they are "
        f"{span(curves.max(axis=1) / curves.iloc[:, 0], '×')} those at {curves.columns[0]:g}",
        falls(curves),
    )
    busiest = table["rate"].max()
    share = patches.loc[busiest].div(patches.loc[busiest].index, axis="index")
    yield Claim(
        "Fig. 3",
        "At high rates ABPC's patches are close to zero, and BPC's close to the window",
        f"{span(share['abpc'], '%')} and {span(share['bpc'], '%')} of the window, "
        f"at {busiest:g} requests/min",
        zero(share["abpc"]) & close(share["bpc"], 1),
    )
    yield Claim(
        "Fig. 3",
        "ABPC fetches much less in patches than BPC, at every rate and window",
        f"{span(1 - patches['abpc'] / patches['bpc'], '%')} less",
        far_below(patches["abpc"], patches["bpc"]),
    )


def rate_claims(table: pd.DataFrame) -> Iterator[Claim]:
    rate, cached = (across(table, "label", y, "rate", "window") for y in ("origin_rate", "cached"))
    saved = (1 - rate["abpc"] / rate["bpc"]).unstack("window")
    yield Claim(
        "Fig. 4",
        "ABPC's origin rate is always below BPC's",
        f"{span(saved, '%')} below",
        below(rate["abpc"], rate["bpc"]),
    )
    yield Claim(
        "Abstract, §5",
        "It is significantly below, over a wide range of request rates",
        listed(saved.iloc[[0, -1]], "%", "below at {:g}/min"),
        far_below(rate["abpc"], rate["bpc"]),
    )
    for where, values, trend, text in (
        ("Figs. 4, 6", rate, falls, "The origin rate falls"),
        ("Fig. 5", cached, grows, "Cache use grows"),
    ):
        steps = values.groupby("rate").pct_change().dropna()
        yield Claim(
            where,
            f"{text} as the window grows",
            f"each longer window changes it by {span(steps, '%')}",
            trend(values.unstack("rate").T),
        )
    more = cached["abpc"] / cached["bpc"] - 1
    busiest = table["rate"].max()
    yield Claim(
        "Fig. 5",
        "Both schemes use almost the same cache, especially at high rates",
        f"ABPC uses {span(more, '%')} more, and {span(more[busiest], '%')} more "
        f"at {busiest:g} requests/min",
        close(cached["abpc"], cached["bpc"]),
    )


def adaptive_claims(table: pd.DataFrame) -> Iterator[Claim]:
    repeats = across(table, "label", "origin_rate", "rate", "cache", "repeat")
    rate = repeats.groupby(["rate", "cache"]).mean()
    yield Claim(
        "§4",
        "In the same cache, a window that adapts gives a lower origin rate than the one it "
        "starts from",
        f"{span(rate['adaptive'] / rate[STARTING_WINDOW], '×')} the rate",
        below_in_repeats(repeats["adaptive"], repeats[STARTING_WINDOW]),
    )
    best = rate.drop(columns="adaptive").min(axis=1)
    yield Claim(
        "§4",
        "It makes the best use of the cache: no fixed window does significantly better",
        f"{span(rate['adaptive'] / best, '×')} the rate of the best fixed window",
        ~far_below(best, rate["adaptive"]),
    )
