"""Xu, Guo, Pang and Wang: five schemes over a segmented proxy cache"""

from collections.abc import Iterator

import pandas as pd

from vodbed import Results
from vodbed.report import style

from ._bench import Bench
from ._claims import Claim, below, far_below, listed, span
from ._drawing import plot, scaled
from ._tables import across, tidy

SCHEMES = {
    "sbatch": "suffix batching",
    "upatch": "unicast patching",
    "mpatch": "multicast patching",
    "mmerge": "multicast merging",
    "segmented-batch": "batch patching",
}
POLICIES = {
    "segmented": "segmented",
    "optimal": "optimal prefix",
    "proportional": "proportional priority",
    "whole-videos": "0-1",
}
CACHE = "Cache (% of the catalogue)"


def analyse(bench: Bench) -> Iterator[Claim]:
    model = per_viewer(bench.model("papers/xu/schemes"))
    table = pd.concat([model, per_viewer(bench.simulate("papers/xu/schemes"))])
    if captured := bench.run("papers/xu/emulated"):
        small = per_viewer(bench.model("papers/xu/emulated")).assign(engine="scaled model")
        table = pd.concat([table, small, per_viewer(captured)])
    others = per_viewer(bench.model("papers/xu/policies"))
    policies = pd.concat([model.assign(allocator="segmented"), others.query("cache > 0")])

    figure, (left, right) = style.panels(2, height=2.8)
    for axes, y, label in (
        (left, "origin", "Origin streams for each viewer"),
        (right, "price", "Cost for each viewer, with $c_p$ = 0.3"),
    ):
        plot(axes, table, "cache", y, SCHEMES)
        style.log_axis(axes.xaxis, 100)
        axes.set(xlabel=CACHE, ylabel=label, ylim=(0, None))
    bench.save(figure, "xu-schemes")

    figure, panels = style.panels(len(SCHEMES), columns=3, height=2.0)
    for axes, (label, name) in zip(panels, SCHEMES.items(), strict=True):
        plot(axes, policies[policies["label"] == label], "cache", "price", POLICIES, "allocator")
        style.log_axis(axes.xaxis, 100)
        axes.set(title=name, xlabel=CACHE, ylabel="Cost for each viewer", ylim=(0, None))
    bench.save(figure, "xu-policies")

    yield from scheme_claims(model, others.query("cache == 0 and allocator == 'optimal'"))
    yield from policy_claims(policies)


def per_viewer(results: Results) -> pd.DataFrame:
    """Rates over the mean number of viewers, which suffix batching sends one stream each."""
    table = tidy(results)
    viewers = table.query("label == 'sbatch'").set_index("point")["client_rate"]
    table = scaled(table, "origin", "origin_rate", table["point"].map(viewers))
    return table.assign(price=table["cost"] / table["point"].map(viewers))


def scheme_claims(table: pd.DataFrame, uncached: pd.DataFrame) -> Iterator[Claim]:
    cost = across(table, "label", "cost", "cache")
    yield Claim(
        "§2.2",
        "Unicast patching costs less than suffix batching",
        f"{span(1 - cost['upatch'] / cost['sbatch'], '%')} less",
        below(cost["upatch"], cost["sbatch"]),
    )
    ratio = cost.loc[:10] / uncached.set_index("label")["cost"]
    yield Claim(
        "§3",
        "Even a small cache lowers the cost significantly",
        f"by {listed(1 - ratio.iloc[[0, -1]], '%', 'with {:g}%')}",
        far_below(ratio, 1),
    )


def policy_claims(table: pd.DataFrame) -> Iterator[Claim]:
    cost = across(table, "allocator", "cost", "label", "cache")
    # Merging's cost is from one simulation, and is at least as uncertain as its origin rate.
    error = (table["origin_rate_high"] - table["origin_rate"]).fillna(0)
    most = across(table.assign(most=table["cost"] + error), "allocator", "most", "label", "cache")
    for rival, name in list(POLICIES.items())[1:]:
        yield Claim(
            "§3",
            f"Segmented caching costs less than {name} caching",
            f"it costs {span(cost['segmented'] / cost[rival], '%')} as much",
            below(most["segmented"], cost[rival]),
        )
