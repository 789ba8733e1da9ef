"""Ishikawa and Amorim: cooperative dynamic caching"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import (
    Claim,
    alike,
    below_in_repeats,
    close,
    falls,
    far_below,
    grows,
    grows_linearly,
    listed,
    span,
    within,
    zero,
)
from ._drawing import plot
from ._tables import across, each_repeat, origin_bps, tidy

POLICIES = {"ls+": "LS+", "ls-": "LS−", "ls": "LS"}
MEASURES = {
    "blocked": "Blocked (%)",
    "mean": "Mean origin rate (streams)",
    "peak": "Peak origin rate (streams)",
    "latency": "Start-up latency (s)",
    "each": "Streams for each viewer",
}
RATES = {"mean": "mean origin rate", "peak": "peak origin rate"}
HOUR = 3600
CACHE = "Cache (% of the catalogue)"


def analyse(bench: Bench) -> Iterator[Claim]:
    arrivals, cache, slot, catalogue, busier, skew = (
        measured(bench.simulate(f"papers/ishikawa/{name}"))
        for name in ("arrivals", "cache", "slot", "catalogue", "busier", "skew")
    )
    drawn = tidy(arrivals).eval("gap = @HOUR / rate")
    if captured := bench.run("papers/ishikawa/emulated"):
        small = tidy(measured(captured))
        gap = 60 / small["rate"] * HOUR / small["length_s"]
        # A run's start-up delay is the simulator's, and its peak is a mean over a bin of time.
        drawn = pd.concat([drawn, small.assign(gap=gap, latency=np.nan, peak=np.nan)])

    draw(bench, "arrivals", drawn, "gap", "Time between requests (s)", list(MEASURES))
    draw(bench, "cache", tidy(cache), "cache", CACHE, list(MEASURES))
    draw(bench, "catalogue", tidy(catalogue), "cache", CACHE, list(MEASURES))
    draw(bench, "slot", tidy(slot), "slot", "Slot (s)", ["blocked", "latency"])
    draw(bench, "skew", tidy(skew), "zipf_theta", "Zipf θ (1 is uniform)", list(RATES))
    by_gap = Sweep(each_repeat(arrivals).eval("gap = @HOUR / rate"), "gap")
    by_cache = Sweep(each_repeat(cache), "cache")
    yield from slot_claims(Sweep(each_repeat(slot), "slot"))
    yield from blocking_claims(by_gap, by_cache)
    yield from arrival_claims(by_gap)
    yield from cache_claims(by_cache)
    yield from catalogue_claims(
        *(Sweep(each_repeat(each), "cache") for each in (catalogue, busier))
    )
    yield skew_claim(Sweep(each_repeat(skew), "zipf_theta"))


def measured(results: Results) -> Results:
    """With the paper's measures in the summary, so that they too get means and intervals."""
    rows, setting = results.summary, results.setting()
    bitrate, valid = setting["videos"][0]["bitrate"], rows[rows["fault"].isna()]
    # The paper stops after an hour. Ours play on to the end, and that traffic is left out.
    first_hour = origin_bps(results, valid, [0, setting["duration"]]).ravel()
    measures = {
        "blocked": 100 * rows["blocking"],
        "mean": pd.Series(first_hour, valid.index) / bitrate,
        "peak": rows["origin_peak_bps"] / bitrate,
        "latency": rows["startup_mean_s"],
        # Blocking lowers the origin rate, but not this.
        "each": rows["origin_s"] / rows["client_s"],
    }
    return replace(results, summary=rows.assign(**measures))


class Sweep:
    """The repeats of one experiment, along the setting that it sweeps."""

    def __init__(self, rows: pd.DataFrame, setting: str) -> None:
        self.rows, self.setting = rows, setting

    def means(self, measure: str) -> pd.DataFrame:
        """A row for each value of the setting, and a column for each policy."""
        return self._repeats(measure).groupby(self.setting).mean()

    def blocking(self) -> pd.DataFrame:
        """For ratios and trends, in which two shares that are both zero must be equal."""
        shares = self.means("blocking")
        return shares.mask(zero(shares), 0)

    def below(self, measure: str, policy: str, *rivals: str) -> pd.Series:
        """At each value of the setting, whether the policy is below all those rivals."""
        repeats = self._repeats(measure)
        each = [below_in_repeats(repeats[policy], repeats[rival]) for rival in rivals]
        return pd.concat(each, axis=1).all(axis=1)

    def _repeats(self, measure: str) -> pd.DataFrame:
        return across(self.rows, "label", measure, self.setting, "repeat")


def draw(bench: Bench, name: str, table: pd.DataFrame, x: str, label: str, ys: list[str]) -> None:
    figure, panels = style.panels(len(ys), columns=3, height=2.1)
    for axes, y in zip(panels, ys, strict=True):
        plot(axes, table.dropna(subset=y), x, y, POLICIES)
        axes.set(xlabel=label, ylabel=MEASURES[y], ylim=(0, 1.1 * axes.get_ylim()[1]))
        if x == "gap":
            style.log_axis(axes.xaxis, 100)
    bench.save(figure, f"ishikawa-{name}")


def by_policy(values: pd.Series | pd.DataFrame, unit: str = "") -> str:
    named = ((name, values[label]) for label, name in POLICIES.items() if label in values)
    return ", ".join(f"{name} {span(each, unit)}" for name, each in named)


def at_each(table: pd.DataFrame, unit: str, at: str) -> str:
    return "; ".join(f"{by_policy(row, unit)} {at.format(key)}" for key, row in table.iterrows())


def slot_claims(slot: Sweep) -> Iterator[Claim]:
    blocking, latency = slot.blocking()["ls+"], slot.means("latency")["ls+"]
    yield Claim(
        "Fig. 8a",
        "Blocking is almost the same with slots of 4 and 8 s",
        listed(blocking.loc[:8], "%", "at {:g} s"),
        alike(blocking.loc[:8]),
    )
    yield Claim(
        "Fig. 8a",
        "From 16 s on it grows almost linearly with the slot",
        listed(blocking.loc[16:], "%", "at {:g} s"),
        grows_linearly(blocking.loc[16:]),
    )
    yield Claim(
        "Fig. 8b",
        "Start-up latency grows linearly with the slot",
        f"by {span(np.diff(latency) / np.diff(latency.index), ' s')} for each second",
        grows_linearly(latency),
    )


def blocking_claims(gap: Sweep, cache: Sweep) -> Iterator[Claim]:
    blocking = gap.blocking()
    yield Claim(
        "Fig. 14a",
        "LS+ blocks significantly less than both others, at every gap",
        at_each(gap.means("blocking").iloc[[0, -1]], "%", "at {:g} s"),
        far_below(blocking["ls+"], blocking[["ls-", "ls"]].min(axis=1)),
    )
    for sweep, name, at in ((gap, "gap", "at {:g} s"), (cache, "cache", "with {:g}%")):
        curves = sweep.blocking().T.to_numpy()
        yield Claim(
            "§5.3.1",
            f"Blocking falls as the {name} grows, until it is zero",
            listed(sweep.means("blocking").iloc[[0, -1]], "%", at),
            falls(curves)[curves[:, :-1] + curves[:, 1:] > 0],
        )
    blocking = cache.means("blocking")
    yield Claim(
        "Fig. 15a",
        "With caches up to 30%, LS+ blocks less than both others",
        by_policy(blocking.loc[:30], "%"),
        cache.below("blocking", "ls+", "ls-", "ls").loc[:30],
    )
    yield Claim(
        "Fig. 15a",
        "With a 30% cache blocking is zero, except under LS",
        by_policy(blocking.loc[30], "%"),
        zero(blocking.loc[30, ["ls+", "ls-"]]).all() & ~zero(blocking.loc[30, "ls"]),
    )
    larger = blocking.query("30 < cache < 90")
    yield Claim(
        "Fig. 15a",
        "LS+ blocks less than LS even with large caches, above 30% and below 90%",
        by_policy(larger[["ls+", "ls"]], "%"),
        cache.below("blocking", "ls+", "ls")[larger.index],
    )


def arrival_claims(gap: Sweep) -> Iterator[Claim]:
    for where, (y, name) in zip(("Fig. 14b", "Fig. 14c"), RATES.items(), strict=True):
        rate = gap.means(y)
        short, longer = rate.query("gap < 10"), rate.query("gap > 10")
        yield Claim(
            where,
            f"With gaps below 10 s, all three have about the same {name}",
            at_each(short, "", "streams at {:g} s"),
            alike(short),
        )
        yield Claim(
            where,
            f"With gaps above 10 s, LS has the lowest {name}",
            f"{by_policy(longer)} streams",
            gap.below(y, "ls", "ls+", "ls-")[longer.index],
        )
    rate = gap.means("mean")
    middle, long = rate.query("10 < gap < 60"), rate.query("gap > 60")
    yield Claim(
        "Fig. 14b",
        "With gaps of 10 to 60 s, LS− has a slightly lower mean origin rate than LS+",
        listed(middle["ls-"] / middle["ls+"], "×", "at {:g} s"),
        gap.below("mean", "ls-", "ls+")[middle.index] & close(middle["ls-"], middle["ls+"]),
    )
    yield Claim(
        "Fig. 14b",
        "With gaps above 60 s, LS+ has a lower mean origin rate than LS−",
        listed(long["ls+"] / long["ls-"], "×", "at {:g} s"),
        gap.below("mean", "ls+", "ls-")[long.index],
    )


def cache_claims(cache: Sweep) -> Iterator[Claim]:
    mean, peak = cache.means("mean"), cache.means("peak")
    for name, ends in (("10% or less", mean.loc[:10]), ("90% or more", mean.loc[90:])):
        yield Claim(
            "§5.3.2",
            f"With caches of {name}, all three have about the same mean origin rate",
            at_each(ends, "", "streams with {:g}%"),
            alike(ends),
        )
    mean, peak = mean.query("10 < cache < 90"), peak.query("10 < cache < 90")
    yield Claim(
        "Fig. 15b",
        "With caches in between, LS+ has a lower mean origin rate than LS−",
        listed(mean["ls+"] / mean["ls-"], "×", "with {:g}%"),
        cache.below("mean", "ls+", "ls-")[mean.index],
    )
    yield Claim(
        "Fig. 15c",
        "There, LS+ has a significantly lower peak origin rate than LS−",
        listed(peak["ls+"] / peak["ls-"], "×", "with {:g}%"),
        far_below(peak["ls+"], peak["ls-"]),
    )
    latency = cache.means("latency")
    yield Claim(
        "Fig. 16",
        "Start-up latency is 16 to 21 s under all three",
        span(latency, " s"),
        within(latency, 16, 21),
    )


def catalogue_claims(catalogue: Sweep, busier: Sweep) -> Iterator[Claim]:
    blocking, rate = catalogue.means("blocking"), catalogue.means("mean")
    yield Claim(
        "Fig. 17a",
        "With 100 videos and a 10% cache, LS+ blocks less than LS",
        by_policy(blocking.loc[10], "%"),
        catalogue.below("blocking", "ls+", "ls")[10],
    )
    yield Claim(
        "Fig. 17b",
        "There, LS+ has a lower mean origin rate than LS−",
        f"{by_policy(rate.loc[10])} streams",
        catalogue.below("mean", "ls+", "ls-")[10],
    )
    larger, both = rate.index[rate.index > 10], ["ls+", "ls"]
    yield Claim(
        "Fig. 17",
        "With larger caches, LS+ and LS have the same blocking and mean origin rate",
        "; ".join(
            f"with {size:g}%, LS blocks {span(blocking.loc[size, 'ls'], '%')} against "
            f"{span(blocking.loc[size, 'ls+'], '%')}, at "
            f"{span(rate.loc[size, 'ls'] / rate.loc[size, 'ls+'], '×')} the rate"
            for size in larger
        ),
        alike(catalogue.blocking().loc[larger, both]) & alike(rate.loc[larger, both]),
    )
    yield Claim(
        "Fig. 18",
        "With a gap of 2.5 s and caches below 20%, LS+ blocks less than LS",
        at_each(busier.means("blocking"), "%", "with {:g}%"),
        busier.below("blocking", "ls+", "ls"),
    )


def skew_claim(skew: Sweep) -> Claim:
    rate = skew.means("mean")["ls+"]
    return Claim(
        "Fig. 19",
        "The mean origin rate of LS+ grows as popularity becomes more even",
        listed(rate, " streams", "at θ = {:g}"),
        grows(rate),
    )
