"""The topology, the video that each scheme put on each link, and what its trees cost."""

from collections.abc import Iterator, Mapping
from heapq import nlargest
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from vodbed.domain.topology import ORIGIN
from vodbed.report import style
from vodbed.report.blocks import Block, Column, Table
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts, as_text
from vodbed.report.figures.node_positions import Positions, arrange, is_router
from vodbed.report.wording import UNKNOWN, bit_rate, counted, number, percent, scale, seconds, size

PAPERS_EXPONENT = 0.8
MOST_LINKS = 40
MOST_LOAD_COLUMNS = 5
MOST_EVENTS = 10
MOST_NAMES = 32  # across the page
MOST_WRITTEN_LOADS = 14  # likewise
_LINK_SETTINGS = ("delay", "loss", "bandwidth")
_MARGIN = 0.06
_GAP_PX = 12.5  # between a node and its name
_LABEL: dict[str, Any] = {"size": 7.5, "ha": "center", "va": "center", "zorder": 4}
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 1}
_SIDES = np.array([(1, 0), (0, -1), (0, 1), (-1, 0), (1, -1), (1, 1), (-1, -1), (-1, 1)])
_IDLE: dict[str, Any] = {"color": "#999999", "lw": 0.6, "ls": ":", "label": "carried no video"}
_NODES: dict[str, dict[str, Any]] = {
    "origin": {"marker": "*", "markersize": 11, "markerfacecolor": style.VERMILION},
    "router": {"marker": "o", "markersize": 4, "markerfacecolor": "white"},
    "proxy": {"marker": "s", "markersize": 4.5, "markerfacecolor": style.SKY},
}
_EDGE: dict[str, Any] = {"linestyle": "", "mec": style.BLACK, "mew": 0.5, "zorder": 3}

Loads = Mapping[tuple[str, str], float]  # bytes, by the link's ends


def network_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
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
        yield _events(topology)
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


def _trees(data: ReportData) -> Iterator[Table]:
    measured = data.detail_rows.reindex(columns=["link_cost", "beta", "exponent"]).astype(float)
    costs, betas, exponents = measured.to_numpy().T
    if np.isnan(costs).all():
        return
    columns = [Column("Total link cost", list(map(size, costs)), "bytes × link cost")]
    note = ""
    if not np.isnan(betas).all():
        proxies = len(data.setting["topology"]["proxies"])
        source = "measured" if data.engine == "run" else "simulated"
        assumed = [UNKNOWN if np.isnan(beta) else number(PAPERS_EXPONENT) for beta in betas]
        columns += [
            Column("β", [number(each, 3) for each in betas], source),
            Column("Exponent", [number(each, 3) for each in exponents], source),
            Column("Exponent", assumed, "the paper's"),
        ]
        note = (
            "β is what the multicast trees cost, over the cost of sending the same video to the "
            "same proxies by unicast. A multicast to n proxies costs n^exponent unicasts. Wang "
            f"assumes Chuang and Sirbu's exponent of {PAPERS_EXPONENT}, which for a multicast to "
            f"all {proxies:,} proxies gives β = {number(proxies ** (PAPERS_EXPONENT - 1), 3)}."
        )
    yield Table("Cost of the trees", [Column("Scheme", list(measured.index))], columns, note)


def _links(topology: Mapping[str, Any], loads: Mapping[str, Loads]) -> Table:
    labels, names = list(loads)[:MOST_LOAD_COLUMNS], topology["names"]
    links = {(link["a"], link["b"]): link for link in topology["links"]}
    shown = nlargest(MOST_LINKS, links, lambda ends: sum(loads[n].get(ends, 0) for n in labels))
    delays, losses, rates = ([links[ends][key] for ends in shown] for key in _LINK_SETTINGS)
    columns = [
        Column("Delay", list(map(seconds, delays))),
        Column("Loss", list(map(percent, losses))),
        Column("Bandwidth", [bit_rate(rate) if rate else "unlimited" for rate in rates]),
        *(Column(n, [size(loads[n].get(ends, 0)) for ends in shown], "video") for n in labels),
    ]
    note = "Settings are those of the direction away from the origin."
    if len(links) > MOST_LINKS or len(loads) > len(labels):
        note += f" Shown: {len(shown)} of {counted(len(links), 'link')}"
        note += f", the busiest first, for {len(labels)} of {len(loads)} schemes." if loads else "."
    link = Column("Link", [f"{names[a]} – {names[b]}" for a, b in shown])
    return Table("Each link", [link], columns, note, folded=True)


def draw_network(
    topology: Mapping[str, Any], positions: Positions, geographic: bool, loads: Mapping[str, Loads]
) -> Figure:
    """A panel for each title in `loads`, on one scale; or the bare topology if it is empty."""
    ends = [(link["a"], link["b"]) for link in topology["links"]]
    segments = np.array([(positions[a], positions[b]) for a, b in ends])
    count = max(1, len(loads))
    columns = min(count, 2 if count <= 4 else 3 if count <= 9 else 4)
    extent = np.ptp(segments.reshape(-1, 2), axis=0) + 2 * _MARGIN
    width = style.PAGE_WIDTH_IN if count > 1 else 5.0
    height = 0.3 + min(extent[1] / extent[0], 1.0) * (width - 0.8) / columns
    figure, panels = style.panels(count, columns, height, width)
    routers = [node for node in positions if is_router(node)]
    kinds = {"router": routers, "proxy": topology["proxies"], "origin": [ORIGIN]}
    for axes in panels:
        axes.set_axis_off()
        axes.set(
            xlim=(-_MARGIN, extent[0] - _MARGIN), ylim=(-_MARGIN, extent[1] - _MARGIN), aspect=1
        )
        for kind, nodes in kinds.items():
            look = _NODES[kind] | _EDGE
            look["markersize"] *= max(0.4, min(1.0, (25 / len(nodes)) ** 0.5))
            axes.plot(*np.array([positions[node] for node in nodes]).T, label=kind, **look)
    # Where routers are places, they are what a reader looks for; elsewhere it is the proxies.
    named = routers if geographic or len(ends) >= len(positions) else topology["proxies"]
    if len(named) <= MOST_NAMES // columns and columns < 4:
        names = {node: as_text(topology["names"][node], 18) for node in named}
        _write_names(panels[0], names, positions, segments)
    if not loads:
        panels[0].add_collection(LineCollection(list(segments), color=style.GREY, linewidth=0.8))
    else:
        sizes = np.array([[each.get(link, 0.0) for link in ends] for each in loads.values()])
        for axes, title in zip(panels, loads, strict=True):
            axes.set_title(title, size=9.5 if columns < 3 else 12 - columns)
        _draw_loads(figure, panels, columns, segments, sizes)
    style.legend(figure, style.labelled(figure, [*_NODES, _IDLE["label"]]))
    return figure


def _draw_loads(
    figure: Figure, panels: list[Axes], columns: int, segments: np.ndarray, sizes: np.ndarray
) -> None:
    divisor, unit = scale(sizes.max(), "B")
    sizes = sizes / divisor
    most = sizes.max() or 1.0
    least = max(sizes[sizes > 0].min(initial=most), most / 1e4)
    norm = LogNorm(least, most, clip=True) if most > 10 * least else Normalize(0, most)
    # The palest yellows would vanish on white.
    colours = ListedColormap(mpl.colormaps[style.LOAD_COLOURS](np.linspace(0.2, 1, 128)))
    for axes, row in zip(panels, sizes, strict=True):
        used = np.argsort(row)[np.sort(row) > 0]
        shade = np.asarray(norm(row[used])) if len(used) else np.empty(0)
        thinnest = 0.5 if len(segments) > 60 else 0.9
        if not row.all():
            axes.add_collection(LineCollection(list(segments[row <= 0]), **_IDLE))
        axes.add_collection(
            LineCollection(
                list(segments[used]), colors=colours(shade), linewidths=thinnest + 3 * shade**1.5
            )
        )
        if len(segments) <= MOST_WRITTEN_LOADS // columns:
            for (x, y), load in zip(segments.mean(axis=1), row, strict=True):
                axes.text(x, y, number(load, 3), bbox=_BACKING, **_LABEL)
    rows = ceil(len(panels) / columns)
    bar = figure.colorbar(
        ScalarMappable(norm, colours), ax=panels, shrink=min(0.9, 1.2 / rows), aspect=30, pad=0.02
    )
    bar.set_label(f"Video on the link ({unit})")
    if isinstance(norm, LogNorm):
        style.log_axis(bar.ax.yaxis, most / least)


def _write_names(
    axes: Axes, names: Mapping[str, str], positions: Positions, segments: np.ndarray
) -> None:
    """Each goes where it covers least of the drawing, or is left out if there is no room."""
    axes.apply_aspect()
    pixels = axes.transData.transform
    nodes = pixels(list(positions.values()))
    links = pixels(np.linspace(segments[:, 0], segments[:, 1], 25).reshape(-1, 2))
    taken: list[Bbox] = []
    for node, name in names.items():
        text = axes.annotate(name, tuple(positions[node]), (0, 0), textcoords="offset points")
        text.set(bbox=_BACKING | {"alpha": 0.7, "pad": 0.3}, **_LABEL)
        box = text.get_window_extent()
        shifts = _SIDES * (_GAP_PX / np.hypot(*_SIDES.T)[:, None] + np.divide(box.size, 2))
        places = {tuple(shift): box.translated(*shift) for shift in shifts}
        covered = {
            shift: 20 * place.padded(_GAP_PX / 2).count_contains(nodes)
            + place.count_contains(links)
            for shift, place in places.items()
            if not place.count_overlaps(taken)
        }
        if covered:
            best = min(covered, key=covered.__getitem__)
            text.xyann = tuple(72 / style.DPI * each for each in best)
            taken.append(places[best])
        else:
            text.remove()
