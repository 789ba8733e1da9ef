"""The topology, its link loads, and what multicast trees cost on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from vodbed.report.blocks import Block, Cell, Paragraph, Row, Table
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts
from vodbed.report.figures.network import draw_network
from vodbed.report.figures.node_positions import arrange
from vodbed.report.measurements import Measurements
from vodbed.report.wording import UNKNOWN, bit_rate, counted, number, percent, seconds, size

PAPERS_EXPONENT = 0.8
MOST_LINKS = 40
MOST_LOAD_COLUMNS = 5
MOST_EVENTS = 10


def network_blocks(data: Measurements, figures: FigureFiles) -> Iterator[Block]:
    topology = data.setting["topology"]
    loads = {
        label: table.set_index(["a", "b"])["video_bytes"].fillna(0).to_dict()
        for label, table in data.tables("links").items()
    }
    ends = [(link["a"], link["b"]) for link in topology["links"]]
    positions, geographic = arrange(ends, topology["places"])
    names = as_distinct_texts(data.labels)
    titled = {names[label]: each for label, each in loads.items()}
    caption = f"{counted(len(topology['proxies']), 'proxy', 'proxies')} and "
    caption += counted(len(ends), "WAN link")
    caption += ", with routers at their geographic places." if geographic else "."
    if loads:
        source = "captured" if data.engine == "run" else "predicted"
        caption += f" Wider and darker links carried more video ({source}); panels share one scale."
    yield figures.add("network", draw_network(topology, positions, geographic, titled), caption)
    if topology["events"]:
        yield Paragraph(_events(topology))
    yield from _trees(data)
    yield _links(topology, loads)


def _events(topology: Mapping[str, Any]) -> str:
    told = []
    for event in topology["events"][:MOST_EVENTS]:
        link = " – ".join(topology["names"][node] for node in event["link"].split("-"))
        change = "works, with the settings given" if event["working"] else "fails"
        told.append(f"At {seconds(event['time'])}, {link} {change}.")
    if (more := len(topology["events"]) - MOST_EVENTS) > 0:
        told.append(f"There are {counted(more, 'more event')}.")
    return " ".join(told)


def _trees(data: Measurements) -> Iterator[Table]:
    measured = data.trial_rows.reindex(columns=["link_cost", "beta", "exponent"]).astype(float)
    if measured["link_cost"].isna().all():
        return
    headings = [Cell("Total link cost", "bytes × link cost")]
    rows = {label: [Cell(size(cost))] for label, cost in measured["link_cost"].items()}
    note = ""
    if measured["beta"].notna().any():
        proxies = len(data.setting["topology"]["proxies"])
        source = "measured" if data.engine == "run" else "simulated"
        headings += [Cell("β", source), Cell("Exponent", source), Cell("Exponent", "the paper's")]
        for label, (beta, exponent) in measured[["beta", "exponent"]].iterrows():
            assumed = UNKNOWN if pd.isna(beta) else number(PAPERS_EXPONENT)
            rows[label] += [Cell(number(beta, 3)), Cell(number(exponent, 3)), Cell(assumed)]
        note = (
            "β is what the multicast trees cost, over the cost of sending the same video to the "
            "same proxies by unicast. A multicast to n proxies costs n^exponent unicasts. Wang "
            f"assumes Chuang and Sirbu's exponent of {PAPERS_EXPONENT}, which for a multicast to "
            f"all {proxies:,} proxies gives β = {number(proxies ** (PAPERS_EXPONENT - 1), 3)}."
        )
    body = [Row([label], cells) for label, cells in rows.items()]
    yield Table("Cost of the trees", ["Scheme"], headings, body, note)


def _links(topology: Mapping[str, Any], loads: Mapping[str, Mapping[Any, float]]) -> Table:
    labels = list(loads)[:MOST_LOAD_COLUMNS]

    def sizes(link: Mapping[str, Any]) -> list[float]:
        return [loads[label].get((link["a"], link["b"]), 0.0) for label in labels]

    links = sorted(topology["links"], key=lambda link: -sum(sizes(link)))
    rows = [
        Row(
            [f"{topology['names'][link['a']]} – {topology['names'][link['b']]}"],
            [
                Cell(seconds(link["delay"])),
                Cell(percent(link["loss"])),
                Cell(bit_rate(link["bandwidth"]) if link["bandwidth"] else "unlimited"),
                *(Cell(size(each)) for each in sizes(link)),
            ],
        )
        for link in links[:MOST_LINKS]
    ]
    note = "Settings are those of the direction away from the origin."
    if len(links) > MOST_LINKS or len(loads) > len(labels):
        note += f" Shown: {len(rows)} of {counted(len(links), 'link')}"
        note += f", the busiest first, for {len(labels)} of {len(loads)} schemes." if loads else "."
    headings = [*map(Cell, ("Delay", "Loss", "Bandwidth")), *(Cell(n, "video") for n in labels)]
    return Table("Each link", ["Link"], headings, rows, note, folded=True)
