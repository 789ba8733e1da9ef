"""Ishikawa and Amorim: cooperative dynamic caching"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import MARGIN, Claim, below, close, span
from ._drawing import plot, scaled
from ._tables import across, tidy

POLICIES = {"ls+": "LS+", "ls-": "LS−", "ls": "LS"}
MEASURES = {
    "blocked": "Blocked (%)",
    "backbone": "Backbone rate (streams)",
    "peak": "Peak backbone rate (streams)",
    "latency": "Start-up latency (s)",
    "each": "Streams for each viewer",
}
HOUR = 3600
ENDED = 0.005  # blocking that a plot from 0 to 100% shows as none
CACHE = "Cache (% of the catalogue)"


def analyse(bench: Bench) -> Iterator[Claim]:
    arrivals, cache, slot, catalogue, skew = (
        measured(bench.simulate(f"papers/ishikawa/{name}"))
        for name in ("arrivals", "cache", "slot", "catalogue", "skew")
    )
    drawn = arrivals = arrivals.assign(gap=HOUR / arrivals["rate"])
    if captured := bench.run("papers/ishikawa/emulated"):
        small = measured(captured)
        gap = 60 / small["rate"] * HOUR / small["length_s"]
        # A run's start-up delay is the simulator's, and its peak is a mean over a bin of time.
        drawn = pd.concat([arrivals, small.assign(gap=gap, latency=np.nan, peak=np.nan)])

    draw(bench, "arrivals", drawn, "gap", "Time between requests (s)", list(MEASURES))
    draw(bench, "cache", cache, "cache", CACHE, list(MEASURES))
    draw(bench, "catalogue", catalogue, "cache", CACHE, list(MEASURES))
    draw(bench, "slot", slot, "slot", "Slot (s)", ["blocked", "latency"])
    draw(bench, "skew", skew, "zipf_theta", "Zipf θ (1 is uniform)", ["backbone", "peak"])
    yield from slot_claims(slot)
    yield from arrival_claims(arrivals)
    yield from cache_claims(cache)
    yield from catalogue_claims(catalogue, skew)


def measured(results: Results) -> pd.DataFrame:
    table = tidy(results)
    table = scaled(table, "blocked", "blocking", 0.01)
    table = scaled(table, "backbone", "origin_s", results.setting()["duration"])
    table = scaled(table, "peak", "origin_peak_bps", table["bitrate"])
    table = scaled(table, "latency", "startup_mean_s", 1)
    # Blocking lowers the backbone rate, but not this.
    return table.assign(each=table["origin_s"] / table["client_s"])


def draw(bench: Bench, name: str, table: pd.DataFrame, x: str, label: str, ys: list[str]) -> None:
    figure, panels = style.panels(len(ys), columns=3, height=2.1)
    for axes, y in zip(panels, ys, strict=True):
        plot(axes, table.dropna(subset=y), x, y, POLICIES)
        axes.set(xlabel=label, ylabel=MEASURES[y], ylim=(0, 1.1 * axes.get_ylim()[1]))
        if x == "gap":
            style.log_axis(axes.xaxis, 100)
    bench.save(figure, f"ishikawa-{name}")


def three(row: pd.Series, unit: str = "") -> str:
    return ", ".join(f"{name} {span(row[label], unit)}" for label, name in POLICIES.items())


def slot_claims(table: pd.DataFrame) -> Iterator[Claim]:
    blocking, latency = (across(table, "label", y, "slot")["ls+"] for y in ("blocking", "latency"))
    yield Claim(
        "Fig. 8a",
        "Blocking is almost the same for slots of 4 and 8 s, and grows from 16 s on",
        ", ".join(f"{span(share, '%')} at {slot:g} s" for slot, share in blocking.items()),
        [close(blocking[4], blocking[8]), *below(0, np.diff(blocking.loc[16:]))],
    )
    slopes = np.diff(latency) / np.diff(latency.index)
    yield Claim(
        "Fig. 8b",
        "Latency grows linearly with the slot",
        f"by {span(slopes, ' s')} for each second",
        close(slopes, slopes.mean()) & (slopes > 0),
    )


def arrival_claims(table: pd.DataFrame) -> Iterator[Claim]:
    blocking, backbone = (across(table, "label", y, "gap") for y in ("blocking", "backbone"))
    rivals = blocking[["ls-", "ls"]].min(axis=1)
    yield Claim(
        "Fig. 14a",
        "With a 20% cache LS+ blocks significantly less than both others, at every arrival rate",
        "; ".join(f"{three(blocking.loc[gap], '%')} at {gap:g} s" for gap in rivals.index[[0, -1]]),
        blocking["ls+"] < (1 - MARGIN) * rivals,
    )
    blocking, backbone = blocking.query("gap > 10"), backbone.query("gap > 10")
    yield Claim(
        "Fig. 14",
        "Beyond 10 s between requests LS uses the least backbone, and blocks the most",
        f"backbone {three(backbone)} streams; blocked {three(blocking, '%')}",
        (backbone.idxmin(axis=1) == "ls") & (blocking.idxmax(axis=1) == "ls"),
    )
    sparse = backbone.query("gap > 60")
    yield Claim(
        "Fig. 14b",
        "Beyond 60 s between requests LS+ uses less backbone than LS−",
        f"{span(sparse['ls+'] / sparse['ls-'], '×')} as much",
        below(sparse["ls+"], sparse["ls-"]),
    )


def cache_claims(table: pd.DataFrame) -> Iterator[Claim]:
    blocking = across(table, "label", "blocking", "cache").loc[30]
    yield Claim(
        "Fig. 15a",
        "At 150 s between requests a 30% cache ends blocking, except under LS",
        three(blocking, "%"),
        (blocking[["ls+", "ls-"]] < ENDED) & (blocking["ls"] >= ENDED),
    )
    for where, y, what in (("Fig. 15b", "backbone", "mean"), ("Fig. 15c", "peak", "peak")):
        rate = across(table, "label", y, "cache").query("10 < cache < 90")
        ratio = rate["ls+"] / rate["ls-"]
        yield Claim(
            where,
            f"LS+ has a lower {what} backbone rate than LS−, for caches between 10% and 90%",
            ", ".join(f"{span(times, '×')} with {cache:g}%" for cache, times in ratio.items()),
            below(ratio, 1),
        )
    latency = across(table, "label", "latency", "cache")
    yield Claim(
        "Fig. 16",
        "Start-up latency is 16 to 21 s under all three",
        span(latency, " s"),
        (latency >= 16) & (latency <= 21),
    )


def catalogue_claims(table: pd.DataFrame, skew: pd.DataFrame) -> Iterator[Claim]:
    blocking, backbone = (across(table, "label", y, "cache") for y in ("blocking", "backbone"))
    yield Claim(
        "Fig. 17a",
        "With 100 videos and a 10% cache, LS+ blocks less than LS",
        three(blocking.loc[10], "%"),
        below(blocking.loc[10, "ls+"], blocking.loc[10, "ls"]),
    )
    yield Claim(
        "Fig. 17b",
        "There, LS+ uses less backbone than LS−",
        f"{three(backbone.loc[10])} streams",
        below(backbone.loc[10, "ls+"], backbone.loc[10, "ls-"]),
    )
    larger = backbone.query("cache > 10")
    yield Claim(
        "Fig. 17",
        "With larger caches LS+ and LS perform alike",
        "LS uses "
        + ", ".join(
            f"{span(times, '×')} the backbone with {cache:g}%"
            for cache, times in (larger["ls"] / larger["ls+"]).items()
        ),
        close(larger["ls"], larger["ls+"]),
    )
    rate = across(skew, "label", "backbone", "zipf_theta")["ls+"]
    yield Claim(
        "Fig. 19",
        "LS+ does best when popularity is most skewed",
        ", ".join(f"{span(streams)} streams at θ = {theta:g}" for theta, streams in rate.items()),
        below(0, np.diff(rate)),
    )
