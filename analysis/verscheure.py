"""Verscheure, Venkatramani, Frossard and Amini: batch patching with a prefix and a partial cache"""

from collections.abc import Iterator

import pandas as pd

from vodbed.report import style

from ._bench import Bench
from ._claims import MARGIN, Claim, below, close, span
from ._drawing import plot
from ._tables import across, cached_minutes, tidy

SCHEMES = {
    "patch-cache": "prefix and patch cache",
    "ring-cache": "prefix and ring cache",
    "prefix-batch": "prefix only",
    "obp": "batch patching, no cache",
    "patching": "patching, no cache",
}
CACHES = {key: SCHEMES[key] for key in ("patch-cache", "ring-cache")}
RIVALS = {
    "trimming": "patch cache, the paper's trimming",
    "optimal": "patch cache, optimal prefixes",
    "patched-misses": "whole videos, misses patched",
}
RATE, CACHE = "Backbone rate (streams)", "Mean cache use (min of video)"


def analyse(bench: Bench) -> Iterator[Claim]:
    window, prefix = (
        tidy(bench.model(name), bench.simulate(name)).assign(cached=cached_minutes)
        for name in ("papers/verscheure/window", "papers/verscheure/prefix")
    )
    window = window[window["window"] % window["slot"] == 0]
    gain = gains(
        tidy(
            bench.model("papers/verscheure/gain"),
            bench.simulate("papers/verscheure/gain-simulated"),
        )
    )
    if captured := bench.run("papers/verscheure/emulated"):
        small = tidy(captured)
        minutes = window["length_s"].iloc[0] / small["length_s"] / 60
        window = pd.concat(
            [window, small.assign(window=small["window"] * minutes, slot=1, rate=0.25)]
        )

    draw_window(bench, window)
    draw_prefix(bench, prefix)
    draw_gain(bench, gain)
    yield from window_claims(window.query("engine == 'model'"))
    yield from prefix_claims(prefix.query("engine == 'model'"))
    yield from gain_claims(gain.query("engine == 'model'"))


def gains(table: pd.DataFrame) -> pd.DataFrame:
    bps = table["origin_bps"].fillna(table["origin_mean_bps"])
    whole = bps.where(table["label"] == "full-cache")
    return table.assign(
        gain=whole.groupby([table["engine"], table["point"]]).transform("max") / bps
    )


def draw_window(bench: Bench, table: pd.DataFrame) -> None:
    for name, y, label, names in (
        ("rate", "origin_rate", RATE, SCHEMES),
        ("cache", "cached", CACHE, CACHES),
    ):
        groups = table.dropna(subset=y).groupby(["slot", "rate"])
        figure, panels = style.panels(len(groups))
        for axes, ((slot, rate), rows) in zip(panels, groups, strict=True):
            plot(axes, rows, "window", y, names)
            axes.set(title=f"{slot:g} min slot, {rate:g} requests/min", ylabel=label)
            axes.set(xlabel="Patching window (min)")
            if name == "rate":
                style.log_axis(axes.yaxis, rows[y].max() / rows[y].min())
        bench.save(figure, f"verscheure-window-{name}")


def draw_prefix(bench: Bench, table: pd.DataFrame) -> None:
    names = {
        key: f"{name}, {'W = b' if key in CACHES else 'best window'}"
        for key, name in SCHEMES.items()
    }
    groups = table.groupby("rate")
    figure, panels = style.panels(2 * len(groups))
    for left, right, (rate, rows) in zip(panels[::2], panels[1::2], groups, strict=True):
        plot(left, rows, "slot", "origin_rate", names)
        plot(right, rows, "slot", "cached", {key: names[key] for key in CACHES})
        style.log_axis(left.yaxis, 100)
        for axes, label in ((left, RATE), (right, CACHE)):
            axes.set(title=f"{rate:g} requests/min", xlabel="Slot and prefix (min)", ylabel=label)
    bench.save(figure, "verscheure-prefix")


def draw_gain(bench: Bench, table: pd.DataFrame) -> None:
    groups = table.groupby("zipf_theta")
    figure, panels = style.panels(len(groups), sharey=True)
    for axes, (theta, rows) in zip(panels, groups, strict=True):
        axes.axhspan(4, 8, color=style.PALE, label="the paper's gain")
        plot(axes, rows, "rate", "gain", RIVALS)
        style.log_axis(axes.xaxis, 1000)
        style.log_axis(axes.yaxis, 100)
        axes.set(title=f"Zipf θ = {theta:g}", xlabel="Requests/min")
    panels[0].set(ylabel="Gain over caching whole videos (×)")
    bench.save(figure, "verscheure-gain")


def window_claims(table: pd.DataFrame) -> Iterator[Claim]:
    keys = "slot", "rate", "window"
    rate, cached = (across(table, "label", y, *keys) for y in ("origin_rate", "cached"))
    best = rate.loc[1].groupby("rate").min()
    saved = 1 - best["obp"] / best["patching"]
    yield Claim(
        "Fig. 2",
        "Batch patching needs less backbone than patching, each at its best window",
        f"{span(saved, '%')} less",
        below(best["obp"], best["patching"]),
    )
    steps = rate["patch-cache"].groupby(["slot", "rate"]).pct_change().dropna()
    yield Claim(
        "Fig. 5",
        "With a patch cache, a longer window lowers the backbone rate",
        f"each longer window changes it by {span(steps, '%')}",
        below(steps, 0),
    )
    steps = cached["patch-cache"].groupby(["slot", "rate"]).diff().dropna()
    yield Claim(
        "Fig. 6",
        "A longer window takes more cache",
        f"each longer window adds {span(steps, ' min')}",
        below(0, steps),
    )
    rate, cached = rate.query("window > 0"), cached.query("window > 0")
    saved = 1 - rate["ring-cache"] / rate["patch-cache"]
    more = cached["ring-cache"] / cached["patch-cache"]
    yield Claim(
        "§III-D",
        "Rings need significantly less backbone than a patch cache, and more cache",
        f"{span(saved, '%')} less backbone, for {span(more, '×')} the cache",
        (saved > MARGIN) & below(1, more),
    )


def prefix_claims(table: pd.DataFrame) -> Iterator[Claim]:
    rate = across(table, "label", "origin_rate", "slot", "rate")
    saved = 1 - rate["prefix-batch"] / rate["obp"]
    short = saved.index.get_level_values("slot") <= 10
    yield Claim(
        "Fig. 4",
        "A prefix lowers the rate of batch patching noticeably only beyond 10 min",
        f"by {span(saved[short], '%')} up to 10 min, and {span(saved[~short], '%')} beyond",
        (saved > MARGIN) != short,
    )
    long = rate.query("slot >= 15")[["obp", "prefix-batch"]].groupby("slot")
    yield Claim(
        "Fig. 4",
        "From 15 min slots on, the backbone rate does not depend on the request rate",
        f"it differs by {span(long.max() / long.min() - 1, '%')}",
        close(long.max(), long.min()),
    )


def gain_claims(table: pd.DataFrame) -> Iterator[Claim]:
    gain = across(table, "label", "gain", "zipf_theta", "rate")
    rates = span(table["rate"])
    for label, prefixes in (("trimming", "the paper's trimming"), ("optimal", "optimal prefixes")):
        within = gain[label].between(4, 8)
        band = gain[within].index.get_level_values("rate")
        yield Claim(
            "§III-E",
            f"The backbone rate is 4 to 8 times lower than with whole videos: {prefixes}",
            f"{span(gain[label], '×')} at {rates} requests/min"
            + (f"; 4× to 8× only within {span(band)}" if within.any() else ""),
            within,
        )
