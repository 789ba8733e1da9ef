"""What each scheme sends: captured, simulated and modelled, with the lower bound."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.charts import charts
from vodbed.report.figure_files import FigureFiles
from vodbed.report.measurements import COST, SAVINGS, Measurements
from vodbed.report.tables import columns_by_source, columns_of, table_of_means


def cost_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    backbone, origin = data.bytes_measure("backbone"), data.bytes_measure("origin")
    streams = data.traffic_measure("origin")
    measures = [backbone, streams] if data.is_sweep else [backbone, origin, streams]
    yield from charts(data, figures, "cost", measures, _caption(data, streams))
    against = "Savings are against the first scheme; one below zero is a loss."
    if data.is_sweep:
        yield from charts(data, figures, "saving", list(filter(data.occurs, SAVINGS)), against)
    names = [backbone, "backbone_saving", origin, "saving", "cost", COST]
    names = [name for name in names if name not in SAVINGS or len(data.labels) > 1]
    note = against * (len(data.labels) > 1)
    if data.engine != "model" and data.has("cost"):
        note += " The weighted cost may leave out the workload's start and end; bytes do not."
    yield from table_of_means(data, "Backbone and origin", columns_of(data, names), note)
    yield from table_of_means(
        data,
        "Leaving the origin",
        [
            *columns_by_source(data, "origin_s"),
            *columns_by_source(data, "origin_rate"),
            *columns_of(data, ["bound_rate"]),
        ],
    )
    measures = [data.traffic_measure("wan"), data.traffic_measure("client"), "cost"]
    caption = "Video reaching the proxies and video on the client LANs, each summed over proxies."
    caption += data.has("cost") * (
        " The weighted cost is Wang's: it prices an origin multicast by its number of "
        "receivers, and adds the client side at the experiment's price."
    )
    yield from charts(data, figures, "downstream", measures, caption, in_full=False)
    for place, title in (("wan", "Reaching proxies, in all"), ("client", "On client LANs, in all")):
        columns = [columns_by_source(data, f"{place}_{kind}") for kind in ("s", "rate")]
        yield from table_of_means(data, title, [*columns[0], *columns[1]])
    if data.has("printed_origin_rate") or data.has("printed_cost"):
        names = ["origin_rate", "client_rate", "cost"]
        yield from table_of_means(
            data,
            "Exact formulas beside those printed in the papers",
            columns_of(data, [each for name in names for each in (name, f"printed_{name}")]),
        )


def _caption(data: Measurements, streams: str) -> str:
    sentences = [
        "A multicast counts once on each link that carries it.",
        "Savings are against the first scheme." * (not data.is_sweep and len(data.labels) > 1),
    ]
    if streams == "origin_s":
        sentences.append("Some workloads were too short for a steady rate, so totals are drawn.")
    elif data.engine != "model":
        sentences.append("Mean streams may leave out the workload's start and end; bytes do not.")
    if data.manifest["repeats"] > 1:
        sentences.append("Values are means over repeats, with 95% intervals.")
        if data.means["left_out"].any():
            sentences.append("Invalid repeats are left out; the table says how many remain.")
    if streams == "origin_rate" and data.has("bound_rate"):
        sentences.append(
            "The lower bound is the least long-run rate of any scheme with the same prefixes, "
            "wait and kind of server path"
            + ("; the lowest of the schemes' bounds is drawn." if data.is_sweep else ".")
        )
    return " ".join(filter(None, sentences))
