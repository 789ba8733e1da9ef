"""Verscheure, Venkatramani, Frossard and Amini: batch patching with a prefix and a partial cache"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, alike, below, close, falls, far_below, grows, listed, span, within
from ._drawing import plot
from ._tables import across, cached_minutes, each_repeat, origin_bps, tidy

SCHEMES = {
    "patch-cache": "prefix and patch cache",
    "ring-cache": "prefix and ring cache",
    "prefix-batch": "prefix only",
    "obp": "batch patching, no cache",
    "patching": "patching, no cache",
}
CACHES = {key: SCHEMES[key] for key in ("patch-cache", "ring-cache")}
RIVALS = {
    "trimming": "trimming by the minute",
    "optimal": "optimal prefixes by the minute",
    "patched-misses": "whole videos, misses patched",
    "trimming-1s": "trimming by the second",
}
ADAPTING = {"trimming": "patch cache, trimming", "full-cache": "whole videos"}
RATE, CACHE = "Origin rate (streams)", "Mean cache use (min of video)"
HOUR = 3600


def analyse(bench: Bench) -> Iterator[Claim]:
    window, prefix = (
        tidy(bench.model(name), bench.simulate(name)).assign(cached=cached_minutes)
        for name in ("papers/verscheure/window", "papers/verscheure/prefix")
    )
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
    yield one_slot_claim(tidy(bench.model("papers/verscheure/one-slot-window")))
    yield from gain_claims(gain.query("engine == 'model'"))
    yield from adapting(bench, bench.simulate("papers/verscheure/shift"))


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
    for where, label, y, trend, text in (
        ("Fig. 5", "patch-cache", "origin_rate", falls, "a patch cache, the origin rate falls"),
        ("Fig. 6", "patch-cache", "cached", grows, "a patch cache, cache use grows"),
        ("§III-D", "ring-cache", "origin_rate", falls, "rings, the origin rate falls"),
    ):
        # Each slot has windows of its own, since a window is a whole number of slots.
        slots = table[table["label"] == label].groupby("slot")
        curves = [across(rows, "window", y, "rate") for _, rows in slots]
        steps = np.concatenate([np.diff(each) / each.iloc[:, :-1] for each in curves], axis=None)
        yield Claim(
            where,
            f"With {text} as the window grows",
            f"each longer window changes it by {span(steps, '%')}",
            np.concatenate([trend(each) for each in curves], axis=None),
        )
    rate, cached = (
        across(table.query("window > 0"), "label", y, "slot", "rate", "window")
        for y in ("origin_rate", "cached")
    )
    yield Claim(
        "§III-D",
        "Rings give a significantly lower origin rate than a patch cache",
        f"{span(1 - rate['ring-cache'] / rate['patch-cache'], '%')} lower",
        far_below(rate["ring-cache"], rate["patch-cache"]),
    )
    yield Claim(
        "§III-D",
        "A patch cache clearly uses less cache than rings",
        f"{span(1 - cached['patch-cache'] / cached['ring-cache'], '%')} less",
        far_below(cached["patch-cache"], cached["ring-cache"]),
    )


def prefix_claims(table: pd.DataFrame) -> Iterator[Claim]:
    rate = across(table, "label", "origin_rate", "slot", "rate")
    yield Claim(
        "Fig. 2",
        "Batch patching with 1 min slots has a clearly lower origin rate than patching, "
        "each at its best window",
        listed(1 - rate["obp"][1] / rate["patching"][1], "%", "lower at {:g}/min"),
        far_below(rate["obp"][1], rate["patching"][1]),
    )
    for where, label in (("§III-A", "obp"), ("§III-E", "patch-cache")):
        curves = rate[label].unstack("slot")
        yield Claim(
            where,
            f"The origin rate falls as the slot grows: {SCHEMES[label]}",
            listed(curves.T.iloc[[0, -1]], "", "at {:g} min"),
            falls(curves),
        )
    yield from prefix_saving_claims(rate)
    long = rate.query("slot >= 15")[["obp", "prefix-batch"]].unstack("slot").T
    yield Claim(
        "Fig. 4",
        "With slots of 15 min or more, the origin rate is the same at any request rate",
        f"it differs by {span(long.max(axis=1) / long.min(axis=1) - 1, '%')}",
        alike(long),
    )


def prefix_saving_claims(rate: pd.DataFrame) -> Iterator[Claim]:
    ratio = (rate["prefix-batch"] / rate["obp"]).unstack("rate")
    short, long = ratio[ratio.index <= 10], ratio[ratio.index > 10]
    yield Claim(
        "Fig. 4",
        "With slots up to 10 min, batch patching has about the same origin rate with a prefix "
        "as without",
        f"the prefix lowers it by {span(1 - short, '%')}",
        close(short, 1),
    )
    yield Claim(
        "Fig. 4",
        "With slots beyond 10 min, a prefix lowers it noticeably",
        f"by {listed(1 - long, '%', 'at {:g} min')}",
        far_below(long, 1),
    )


def one_slot_claim(table: pd.DataFrame) -> Claim:
    rate = across(table, "label", "origin_rate", "rate", "cache")
    more = (rate["one-slot"] / rate["best"] - 1).unstack("cache")
    return Claim(
        "§III-E",
        "A window of one slot (W = b) is only slightly worse than the best window",
        f"in the same cache, its origin rate is {listed(more, '%', 'higher at {:g}/min')}",
        close(rate["one-slot"], rate["best"]),
    )


def gain_claims(table: pd.DataFrame) -> Iterator[Claim]:
    gain = across(table, "label", "gain", "zipf_theta", "rate")
    for label in ("trimming-1s", "trimming", "optimal"):
        met = within(gain[label], 4, 8)
        rates = gain.index.get_level_values("rate")[met]
        yield Claim(
            "§III-E",
            f"The origin rate is 4 to 8 times lower than with whole videos cached: {RIVALS[label]}",
            f"{span(gain[label], '×')} at {span(table['rate'])} requests/min"
            + (f"; in range only at {span(rates)}" if met.any() else ""),
            met,
        )


def adapting(bench: Bench, results: Results) -> Iterator[Claim]:
    """Popularity shifts once, halfway through the workload."""
    rows, end = each_repeat(results), results.setting()["duration"]
    edges = np.arange(end / 2 - HOUR, end + 1, HOUR)
    hourly = pd.DataFrame(
        origin_bps(results, rows, list(edges)),
        pd.MultiIndex.from_frame(rows[["label", "repeat"]]),
        (edges[1:] - end / 2) / HOUR,
    )
    # Each repeat has a catalogue of its own, so each is taken against its own final level.
    relative = hourly.div(hourly.iloc[:, -2:].mean(axis=1), axis="index").groupby("label").mean()
    figure, (axes,) = style.panels(1)
    drawn = relative.stack().rename_axis(["label", "hour"]).reset_index(name="rate")
    plot(axes, drawn.assign(engine="simulate"), "hour", "rate", ADAPTING)
    axes.set(xlabel="Hour after popularity shifts", ylabel="Origin rate over its final level")
    bench.save(figure, "verscheure-shift")

    after = relative.drop(columns=0)
    hours = after.apply(hours_to_settle, axis=1)
    yield Claim(
        "§III-E",
        "After popularity changes, the origin rate settles sooner than with whole videos cached",
        "; ".join(
            f"{name}: {hours[label]:g} h, from a peak of {span(after.loc[label].max(), '×')} "
            "its final level"
            for label, name in ADAPTING.items()
        ),
        below(hours["trimming"], hours["full-cache"]),
    )


def hours_to_settle(relative: pd.Series) -> float:
    """The last hour in which the rate is not close to its final level, which is 1."""
    return float(max(relative.index[~close(relative, 1)], default=0))
