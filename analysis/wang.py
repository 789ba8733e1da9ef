"""Wang, Sen, Adler and Towsley: multicast from the origin to the proxies"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, below, close, falls, far_below, grows, listed, span
from ._drawing import plot
from ._tables import across, tidy

UNICAST, BASELINE, DYNAMIC = "mpatch", "mmpatch-baseline", "mmpatch-dynamic"
PATHS = {UNICAST: "unicast (MPatch)", BASELINE: "multicast (baseline MMPatch)"}
REPORTED = {(50, 0): 0.32, (50, 0.3): 0.19, (500, 0): 0.40, (500, 0.3): 0.24}  # by rate and c_p
LARGE = 50  # the least cache, in percent, that we call large: the paper gives no figure
CACHE, RATE = "Cache (% of the catalogue)", "Requests/min at each proxy"


def analyse(bench: Bench) -> Iterator[Claim]:
    by_cache = bench.model("papers/wang/cache")
    simulated = tidy(bench.simulate("papers/wang/simulated")).assign(client=0, cache=1, beta=0.4)
    yield from caching(bench, tidy(by_cache))
    yield from allocation(bench, by_cache)
    yield from multicast(bench, tidy(by_cache))
    yield from load(bench, tidy(bench.model("papers/wang/beta")), simulated)
    yield from dynamic(bench, tidy(bench.model("papers/wang/dynamic")), simulated)
    yield from classes(bench, bench.model("papers/wang/classes"))


def caching(bench: Bench, table: pd.DataFrame) -> Iterator[Claim]:
    table = table.query("label == @BASELINE")
    uncached = table["cost"].where(table["cache"] == 0)
    table = table.assign(
        saved=1
        - table["cost"] / uncached.groupby([table["client"], table["beta"]]).transform("max")
    )
    figure, panels = style.panels(2, sharey=True)
    for axes, (client, rows) in zip(panels, table.groupby("client"), strict=True):
        names = {beta: f"β = {beta:g}" for beta in rows["beta"]}
        plot(axes, rows.eval("saved = 100 * saved"), "cache", "saved", names, "beta")
        axes.set(title=f"$c_p$ = {client:g}", xlabel=CACHE)
    panels[0].set(ylabel="Cost saved by the cache (%)")
    bench.save(figure, "wang-cache")

    saved, cost = (across(table, "cache", y, "client", "beta") for y in ("saved", "cost"))
    yield Claim(
        "Fig. 2",
        "A cache of 1% to 10% lowers the cost substantially",
        f"by {listed(saved[[1, 10]].T, '%', 'with {:g}%')}",
        far_below(cost.loc[:, 1:10], cost[[0]]),
    )
    slopes = np.diff(saved) / np.diff(saved.columns)
    yield Claim(
        "Fig. 2",
        "The saving from each further 1% of cache falls as the cache grows",
        f"{span(slopes[:, 0], '%')} at first, and {span(slopes[:, -1], '%')} at last",
        falls(slopes),
    )
    saved = saved.drop(columns=0)
    yield Claim(
        "Fig. 2",
        "A cache saves a larger share of the cost with c_p = 0 than with 0.3",
        f"{span(saved.loc[0] / saved.loc[0.3], '×')} as large",
        below(saved.loc[0.3], saved.loc[0]),
    )


def allocation(bench: Bench, results: Results) -> Iterator[Claim]:
    points = tidy(results).query("label == @BASELINE and cache in (1, 10)")
    every_beta = prefixes(results, points).query("proxy == 1")
    table = every_beta.query("beta == 0.2")
    figure, panels = style.panels(2, sharey=True)
    for axes, (client, rows) in zip(panels, table.groupby("client"), strict=True):
        plot(axes, rows, "video", "minutes", {1: "1% cache", 10: "10% cache"}, "cache")
        axes.set(title=f"$c_p$ = {client:g}, β = 0.2", xlabel="Video, most popular first")
    panels[0].set(ylabel="Prefix (min)", ylim=(0, None))
    bench.save(figure, "wang-allocation")

    minutes = across(table, "video", "minutes", "client", "cache")
    rises = (np.diff(minutes.loc[0.3]) > 0).sum(axis=1)
    yield Claim(
        "Fig. 3a",
        "With c_p = 0.3, some less popular videos get longer prefixes than more popular ones",
        f"{span(rises)} of the videos get more than the one before, with caches of 1% and 10%",
        rises > 0,
    )
    spreads = (
        across(every_beta, "video", "minutes", "client", "cache", "beta").std(axis=1).unstack()
    )
    spread = spreads[0.2]
    yield Claim(
        "Fig. 3b",
        "The cache is shared more evenly with c_p = 0 than with 0.3",
        f"the prefixes' standard deviation is {span(spread[0], ' min')}, "
        f"against {span(spread[0.3], ' min')}",
        below(spread[0], spread[0.3]),
    )
    higher = spreads.drop(columns=0.2)
    yield Claim(
        "§V-B",
        "It is shared less evenly with β above 0.2",
        f"the standard deviation is {listed(spreads.T, ' min', 'at β = {:g}')}",
        below(spreads[[0.2]], higher),
    )


def multicast(bench: Bench, table: pd.DataFrame) -> Iterator[Claim]:
    table = table.query("beta == 0.4 and cache > 0")
    drawn = [table.assign(price=table["cost"] / viewers(table))]
    if captured := bench.run("papers/wang/emulated"):
        small = tidy(bench.model("papers/wang/emulated")).assign(engine="scaled model")
        for rows in (small, tidy(captured)):
            drawn.append(rows.assign(client=0, price=rows["cost"] / viewers(rows)))
    figure, panels = style.panels(2, sharey=True)
    for axes, (client, rows) in zip(panels, pd.concat(drawn).groupby("client"), strict=True):
        plot(axes, rows, "cache", "price", PATHS)
        style.log_axis(axes.xaxis, 100)
        axes.set(title=f"$c_p$ = {client:g}, β = 0.4", xlabel=CACHE)
    panels[0].set(ylabel="Cost for each viewer (streams)", ylim=(0, None))
    bench.save(figure, "wang-multicast")

    yield from multicast_claims(table)


def multicast_claims(table: pd.DataFrame) -> Iterator[Claim]:
    cost = across(table, "label", "cost", "cache", "client")
    ratio = (cost[BASELINE] / cost[UNICAST]).unstack()
    smaller, large = ratio[ratio.index < LARGE], ratio[ratio.index >= LARGE]
    yield Claim(
        "Fig. 4",
        "With small and medium caches, multicast costs significantly less than unicast",
        f"{span(1 - smaller, '%')} less, with {span(smaller.index / 100, '%')}",
        far_below(smaller, 1),
    )
    yield Claim(
        "Fig. 4",
        "With large caches the two costs are close",
        f"with {span(large.index / 100, '%')}, multicast costs "
        + listed(1 - large.T, "%", "less at c_p = {:g}"),
        close(large, 1),
    )
    yield Claim(
        "Fig. 4",
        "Multicast saves a larger share with c_p = 0 than with 0.3",
        listed(1 - ratio.T, "%", "at c_p = {:g}"),
        below(ratio[0], ratio[0.3]),
    )


def load(bench: Bench, table: pd.DataFrame, simulated: pd.DataFrame) -> Iterator[Claim]:
    saved = compared(pd.concat([table.query("beta == 0.4"), simulated]), BASELINE, UNICAST)
    cost = across(table, "label", "cost", "client", "cache", "rate", "beta")
    critical = (cost[BASELINE] / cost[UNICAST]).groupby(level=[0, 1, 2]).agg(crossing)
    figure, (left, right) = style.panels(2)
    by_rate(
        left, saved.eval("saved = 100 * (1 - ratio)"), "saved", "Saved by multicast, β = 0.4 (%)"
    )
    by_rate(right, critical.reset_index(name="beta").assign(engine="model"), "beta", "Critical β")
    bench.save(figure, "wang-load")

    ours = (
        1 - saved.query("engine == 'model' and cache == 1").set_index(["rate", "client"])["ratio"]
    )
    ours = ours[list(REPORTED)]
    yield Claim(
        "Fig. 4, §V-C",
        "With a 1% cache multicast saves 32% and 19% at 50 requests/min (c_p = 0 and 0.3), "
        "and 40% and 24% at 500",
        ", ".join(span(each, "%") for each in ours),
        close(ours, list(REPORTED.values())),
    )
    shares = 1 - across(saved.query("engine == 'model'"), "rate", "ratio", "client", "cache")
    yield Claim(
        "§V-C",
        "The share that multicast saves grows with the request rate",
        "; ".join(
            f"{', '.join(span(each, '%') for each in row)} (c_p = {client:g}, {cache:g}% cache)"
            for (client, cache), row in shares.iterrows()
        )
        + f", at {', '.join(map(span, shares.columns))} requests/min",
        grows(shares),
    )
    by = {name: critical.unstack(name) for name in ("rate", "client", "cache")}
    yield Claim(
        "Fig. 5",
        "The critical β grows with the request rate",
        listed(by["rate"].T.iloc[[0, -1]], "", "at {:g}/min"),
        grows(by["rate"]),
    )
    yield Claim(
        "Fig. 5",
        "It is higher with c_p = 0 than with 0.3",
        f"by {span(by['client'][0] - by['client'][0.3])}",
        below(by["client"][0.3], by["client"][0]),
    )
    rise = by["cache"][10] - by["cache"][1]
    for client, word, cases in (
        (0, "higher", below(0, rise[0])),
        (0.3, "lower", below(rise[0.3], 0)),
    ):
        yield Claim(
            "Fig. 5",
            f"With c_p = {client:g} it is {word} for a larger cache",
            f"a 10% cache adds {span(rise[client])} to that of a 1% cache",
            cases,
        )


def dynamic(bench: Bench, table: pd.DataFrame, simulated: pd.DataFrame) -> Iterator[Claim]:
    extra = compared(pd.concat([table, simulated]), BASELINE, DYNAMIC)
    joins = table.query("label == @DYNAMIC").eval("joins = 60 * join_rate")
    figure, (left, right) = style.panels(2)
    by_rate(left, extra.eval("extra = 100 * (ratio - 1)"), "extra", "Baseline above dynamic (%)")
    by_rate(right, joins, "joins", "Joins/min, over all proxies")
    right.set_ylim(bottom=0)
    bench.save(figure, "wang-dynamic")

    ratio = across(extra.query("engine == 'model'"), "rate", "ratio", "client", "cache")
    yield Claim(
        "§V-D",
        "Baseline costs within 10% of dynamic at 10 requests/min, and about the same above",
        listed(ratio.T - 1, "%", "more at {:g}/min"),
        close(ratio, 1),
    )
    counts = across(joins, "rate", "joins", "client", "cache")
    yield Claim(
        "§V-D",
        "Dynamic MMPatch makes about 30,000 joins a minute at 10 requests/min",
        span(counts[10]),
        close(counts[10], 30_000),
    )
    yield Claim(
        "§V-D",
        "The number of joins grows with the request rate",
        listed(counts.T, "", "at {:g}/min"),
        grows(counts),
    )


def classes(bench: Bench, results: Results) -> Iterator[Claim]:
    table = prefixes(results, tidy(results))
    first, last = table["proxy"] == 1, table["proxy"] == table["proxy"].max()
    table = table.assign(
        kind=np.where(table["classes"] == "one", "same", np.where(first, "quiet", "busy"))
    )
    table = table[first | last].drop_duplicates(["kind", "client", "cache", "video"])
    names = {"quiet": "50/min class", "busy": "500/min class", "same": "all at 275/min"}
    groups = table.groupby(["cache", "client"])
    figure, panels = style.panels(len(groups), height=1.9)
    for axes, ((cache, client), rows) in zip(panels, groups, strict=True):
        plot(axes, rows, "video", "minutes", names, "kind")
        axes.set(title=f"{cache:g}% cache, $c_p$ = {client:g}", ylabel="Prefix (min)")
        axes.set(xlabel="Video, most popular first", ylim=(0, None))
    bench.save(figure, "wang-classes")

    minutes = across(table, "kind", "minutes", "client", "cache", "video")

    def moved(one: str, other: str) -> pd.Series:
        """The share of a cache that holds other video."""
        apart = (minutes[one] - minutes[other]).abs().groupby(level=[0, 1]).sum()
        return apart / (minutes[one] + minutes[other]).groupby(level=[0, 1]).sum()

    for text, shares in (
        ("Quiet and busy proxies get the same allocation", moved("quiet", "busy")),
        (
            "It is very close to that of identical proxies at the mean rate",
            np.maximum(moved("quiet", "same"), moved("busy", "same")),
        ),
    ):
        yield Claim("§V-E", text, f"{span(shares, '%')} of the cache differs", close(1 - shares, 1))


def prefixes(results: Results, points: pd.DataFrame) -> pd.DataFrame:
    """Those rows of the results, each spread over its proxies and videos."""
    settings = {point: results.table("settings", BASELINE, point) for point in points["point"]}
    minutes = (
        pd.concat(settings, names=["point"]).eval("minutes = prefix / 60").reset_index("point")
    )
    return points.merge(minutes[["point", "proxy", "video", "minutes"]])


def viewers(table: pd.DataFrame) -> pd.Series:
    """Watching at once, on average."""
    return table["wan_rate"] / (1 - table["byte_hit_ratio"])


def compared(table: pd.DataFrame, label: str, other: str) -> pd.DataFrame:
    """One scheme's cost as a `ratio` to the other's."""
    rows = table[table["label"].isin([label, other])]
    cost = across(rows, "label", "cost", "engine", "client", "cache", "rate")
    return (cost[label] / cost[other]).reset_index(name="ratio")


def crossing(ratio: pd.Series) -> float:
    """The β at which a ratio that rises with it is 1, or the end of the range that is nearest."""
    betas = ratio.index.get_level_values("beta")
    return float(PchipInterpolator(ratio, betas)(np.clip(1, ratio.min(), ratio.max())))


def by_rate(axes: Axes, table: pd.DataFrame, y: str, label: str) -> None:
    names = [f"$c_p$ = {row.client:g}, {row.cache:g}% cache" for row in table.itertuples()]
    plot(axes, table.assign(name=names), "rate", y, {name: name for name in sorted(names)}, "name")
    style.log_axis(axes.xaxis, 100)
    axes.set(xlabel=RATE, ylabel=label)
