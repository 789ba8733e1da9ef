"""The means at every point: what viewers lost, what each scheme sends, and other measures."""

from collections.abc import Iterable, Iterator

import pandas as pd

from vodbed.report.blocks import Block, Column, Table
from vodbed.report.charts import charts
from vodbed.report.data import BACKBONE, COST, ORIGIN, SAVINGS, SIMULATED_IN_RUNS, ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.measures import MEASURES, Measure
from vodbed.report.wording import UNKNOWN, capitalised

MOST_PANELS = 6
MOST_ROWS = 120
MOST_UNFOLDED_ROWS = 8
_TABLES = {
    "Links": (
        *("backbone_bps", "origin_mean_bps", "origin_peak_bps", "client_bps", "client_mean_bps"),
        *("joins", "join_rate", "program_bytes"),
    ),
    "Caches, over all proxies": (
        *("byte_hit_ratio", "prefix_bytes", "cache_mean_bytes", "cache_peak_bytes"),
        "nginx_cache_peak_bytes",
    ),
    "Viewers": (
        *("requests", "blocking", "intact", "stalls", "startup_mean_s", "startup_max_s"),
        *("lead_s", "client_buffer_s", "client_streams"),
    ),
}
_NOTES = {
    "Links": "Rates are per second of video time.",
    "Viewers": "The wait is a scheme's own start-up delay. Scheduled runs add a lead to it.",
    "Caches, over all proxies": "The byte hit ratio is 1 − bytes reaching proxies ÷ bytes played. "
    "It is negative when proxies are sent more than their viewers play.",
}
_LOSS = ("lost_s", "damaged_frames", "stalls", "stall_s", "stall_ratio")
_REPAIR = ("repair_s", "lan_repair_s")
_DRAWN_IN_SWEEPS = (
    *("startup_mean_s", "repair_s", "parity_s"),
    *("origin_peak_bps", "cache_mean_bytes", "byte_hit_ratio"),
    *("client_buffer_s", "join_rate"),
)


def damage_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    """Nothing, if every viewer was served in full and on time."""
    stalls = "stall_s" if data.has("stall_s") else "stalls"
    if measures := list(filter(data.occurs, ("lost_s", stalls, "blocking"))):
        caption = "Lost video and stalls are summed over viewers." * (measures != ["blocking"])
        yield from charts(data, figures, "viewers", measures, caption)
        columns = measure_columns(data, ("requests", "blocking", "intact", *_LOSS))
        yield from measure_table(data, "Blocking, loss and stalls", columns)
    if data.occurs("mse"):
        note = (
            "What viewers saw against the origin's file, over all the video watched. A perfect "
            "picture has an SSIM of 1 and an infinite PSNR. Where many viewers were damaged, these "
            "are estimates from a sample, and a note below says so."
        )
        yield from measure_table(
            data, "Picture quality", measure_columns(data, ("ssim", "psnr_db")), note
        )


def cost_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    backbone, origin = data.compared(BACKBONE), data.compared(ORIGIN)
    streams = data.traffic_measure("origin")
    measures = [backbone, streams] if data.is_sweep else [backbone, origin, streams]
    yield from charts(data, figures, "cost", measures, _cost_caption(data, streams))
    against = "Savings are against the first scheme; one below zero is a loss."
    if data.is_sweep:
        yield from charts(data, figures, "saving", list(filter(data.occurs, SAVINGS)), against)
    names = [backbone, "backbone_saving", origin, "saving", "cost", COST]
    names = [name for name in names if name not in SAVINGS or len(data.labels) > 1]
    note = against * (len(data.labels) > 1)
    if data.engine != "model" and data.has("cost"):
        note += " The weighted cost may leave out the workload's start and end; bytes do not."
    yield from measure_table(data, "Backbone and origin", measure_columns(data, names), note)
    columns = [
        *_by_source(data, "origin_s", "origin_rate"),
        *measure_columns(data, ["bound_rate", "above_optimum"]),
    ]
    note = data.has("above_optimum") * (
        "The optimum is the least that any merging of the same requests could send, with the same "
        "prefixes, if all requests were known in advance."
    )
    yield from measure_table(data, "Leaving the origin", columns, note)
    measures = [data.traffic_measure("wan"), data.traffic_measure("client"), "cost"]
    caption = "Video reaching the proxies and video on the client LANs, each summed over proxies."
    caption += data.has("cost") * (
        " The weighted cost is Wang's: it prices an origin multicast by its number of "
        "receivers, and adds the client side at the experiment's price."
    )
    yield from charts(data, figures, "downstream", measures, caption, in_full=False)
    for place, title in (("wan", "Reaching proxies, in all"), ("client", "On client LANs, in all")):
        yield from measure_table(data, title, _by_source(data, f"{place}_s", f"{place}_rate"))
    if data.has("printed_origin_rate") or data.has("printed_cost"):
        names = ["origin_rate", "client_rate", "cost"]
        yield from measure_table(
            data,
            "Exact formulas beside those printed in the papers",
            measure_columns(data, [each for name in names for each in (name, f"printed_{name}")]),
        )


def other_measure_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    if data.is_sweep:
        measures = list(filter(data.occurs, _DRAWN_IN_SWEEPS))[:MOST_PANELS]
        caption = "Those that are zero throughout are not drawn."
        yield from charts(data, figures, "measures", measures, caption, in_full=False)
    for title, names in _TABLES.items():
        yield from measure_table(data, title, measure_columns(data, names), _NOTES.get(title, ""))
    if data.occurs("parity_s"):
        yield from measure_table(
            data, "Parity and repair", measure_columns(data, ("parity_s", *_REPAIR))
        )
    elif any(map(data.occurs, _REPAIR)):
        yield from measure_table(data, "Repair", measure_columns(data, _REPAIR))


def _cost_caption(data: ReportData, streams: str) -> str:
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


def measure_columns(data: ReportData, names: Iterable[str]) -> Iterator[Column]:
    """Those of these summary columns that hold anything."""
    for name in filter(data.has, names):
        column = _with_intervals(MEASURES[name], data.estimate(name))
        simulated = data.engine == "run" and name in SIMULATED_IN_RUNS
        yield column._replace(unit=", ".join(filter(None, (column.unit, "simulated" * simulated))))


def _by_source(data: ReportData, *names: str) -> Iterator[Column]:
    for name in names:
        for source, estimate in data.answers(name).items():
            yield _with_intervals(MEASURES[name], estimate)._replace(title=source.capitalize())


def measure_table(
    data: ReportData, title: str, columns: Iterable[Column], note: str = ""
) -> Iterator[Table]:
    """A row for each point and scheme. No table, if there are no columns."""
    if not (columns := list(columns)):
        return
    means = data.means.head(MOST_ROWS)
    names = [Column("Scheme", list(means["label"]))]
    names += [Column(capitalised(n), list(data.keys.texts[k])) for k, n in data.keys.names.items()]
    repeats = dict(enumerate(means[["repeats", "left_out"]].to_numpy()))
    warnings = {row: f"{n} of {n + out} repeats" for row, (n, out) in repeats.items() if n and out}
    if len(data.means) > MOST_ROWS:
        note += f" These are the first {MOST_ROWS} of {len(data.means):,} rows; see summary.csv."
    folded = len(means) > MOST_UNFOLDED_ROWS and data.is_sweep
    invalid = means.index[means["repeats"] == 0]
    yield Table(title, names, columns, note.strip(), folded, warnings, invalid)


def _with_intervals(measure: Measure, estimate: pd.DataFrame) -> Column:
    values, lows, highs = estimate.head(MOST_ROWS).to_numpy().T
    ends = zip(map(measure.write, lows), map(measure.write, highs), strict=True)
    intervals = [f"{a} to {b}" if a != b and UNKNOWN not in (a, b) else "" for a, b in ends]
    return measure.column(values)._replace(asides=intervals)
