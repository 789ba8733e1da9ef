"""The printed table: a row per scheme, or per scheme and point, and a key to its columns."""

import io
import math
import shutil
from collections.abc import Callable, Iterator

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from vodbed.cli.text import printable
from vodbed.report.blocks import Column
from vodbed.report.data import BACKBONE, COST, ORIGIN, ReportData
from vodbed.report.findings import NOTABLE_REPAIR
from vodbed.report.measures import MEASURES
from vodbed.report.swept_keys import SweptKeys
from vodbed.report.wording import capitalised, listed, number, similarity
from vodbed.results.layout import SUMMARY

MOST_ROWS = 60
_WIDEST = 100
_NAME_WIDTH = 20
_UNKNOWN = "-"
_FIRST_TO_GO = ("Video s", "Lower", "Cost", "Streams", "PSNR")  # where the terminal is too narrow
_KEY = {
    "Backbone": "video on every WAN link, with repair and parity",
    "Origin": "video on the origin's link alone, without repair or parity",
    "Cost": "Wang's weighted cost, which prices a multicast by its number of receivers",
    "Lost": "video that never reached viewers, in all",
    "SSIM": "how like the origin's picture was what viewers saw; 1 is perfect",
    "PSNR": "the same by the error of each pixel; higher is better",
    "Wait": "the mean time that the scheme makes a viewer wait",
    "Start-up": "from a request to the start of playback, as measured and as the settings predict",
    "Repair": "video that the origin sent again",
    "Parity": "what the origin sent so that proxies can rebuild lost video",
    "Video s": "seconds of video leaving the origin",
    "Streams": "mean number leaving the origin at once",
}


def cost_table(data: ReportData) -> tuple[str, str]:
    """The table and its key. Means over repeats; a single repeat as it is, marked if invalid."""
    repeats = data.manifest["repeats"]
    every_row = data.summary if repeats == 1 else data.means_of(data.summary)
    rows = every_row.head(MOST_ROWS)
    names = list(_names(data, rows))
    columns = [column for column in _measures(data, rows) if set(column.cells) != {_UNKNOWN}]
    if set((verdict := _verdict(rows)).cells) != {"valid"} or data.engine == "run":
        columns.append(verdict)
    room = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    for title in _FIRST_TO_GO:
        if sum(width + 1 for width in _widths(names, columns)) - 1 > room:
            columns = [each for each in columns if each.title != title]
    table = _render(names, columns, room)
    titles = {each.title for each in columns}
    key = [f"{title}: {meaning}." for title, meaning in _KEY.items() if title in titles]
    if data.engine != "model" and (steady := [t for t in ("Cost", "Streams") if t in titles]):
        key.append(f"{listed(steady)} may leave out the workload's start and end; bytes do not.")
    key += ["Saving: against the first scheme."] * any(each.unit == "saving" for each in columns)
    key += [f"Figures are means of {repeats} repeats."] * (repeats > 1)
    key += ["±: 95% interval."] * ("±" in table)
    if len(every_row) > MOST_ROWS:
        key.append(f"These are the first {MOST_ROWS} of {len(every_row):,} rows; see {SUMMARY}.")
    return table, " ".join(key)


def _names(data: ReportData, rows: pd.DataFrame) -> Iterator[Column]:
    keys = SweptKeys(rows, data.manifest["swept"])
    for key, name in keys.names.items():
        first, *last = printable(capitalised(name)).rsplit(" ", 1)
        yield Column(first, list(map(printable, keys.texts[key])), "".join(last))
    yield Column("Scheme", list(map(printable, rows["label"])))


def _measures(data: ReportData, rows: pd.DataFrame) -> Iterator[Column]:
    faulty = rows.reindex(columns=["fault"])["fault"].notna()

    def values(name: str) -> pd.Series:
        return rows.reindex(columns=[name])[name].astype(float)

    def column(title: str, unit: str, name: str, write: Callable[..., str] = _figure) -> Column:
        """Only the origin's streams show their interval. A faulty row's numbers are in brackets."""
        halves = (values(f"{name}_high") - values(f"{name}_low")) / 2
        cells = [_UNKNOWN] * len(rows)
        for row, value in values(name).dropna().items():
            text = write(value, halves[row]) if name == "origin_rate" else write(value)
            cells[row] = f"({text})" if faulty[row] else text
        return Column(title, cells, unit)

    share = "{:z.1%}".format
    for place, saving in (("Backbone", BACKBONE), ("Origin", ORIGIN)):
        name = data.compared(saving)
        divisor, unit = MEASURES[name].scale(values(name).median())
        yield column(place, unit, name, lambda value, by=divisor: _figure(value / by))
        if len(data.labels) > 1:
            yield column(place, "saving", saving, share)
    if len(data.labels) > 1:
        yield column("Cost", "saving", COST, share)
    if data.occurs("lost_s"):
        yield column("Lost", "s", "lost_s")
    if data.occurs("mse"):
        yield column("SSIM", "", "ssim", similarity)
        yield column("PSNR", "dB", "psnr_db", "{:.1f}".format)
    if data.occurs("stalls"):
        yield column("Stalls", "", "stalls", number)
        yield column("Stalled", "s", "stall_s")
    if data.occurs("blocking"):
        yield column("Blocked", "", "blocking", share)
    if data.has("start_delay_mean_s"):  # it includes the scheme's wait
        yield column("Start-up", "mean s", "start_delay_mean_s")
        yield column("Start-up", "predicted", "predicted_start_delay_mean_s")
    elif data.occurs("startup_mean_s"):
        yield column("Wait", "s", "startup_mean_s")
    if (values("repair_s") > NOTABLE_REPAIR * values("origin_s")).any():
        yield column("Repair", "s", "repair_s")
    if data.occurs("parity_s"):
        yield column("Parity", "s", "parity_s")
    if data.engine == "model":
        yield column("Streams", "", "origin_rate")
        yield column("Lower", "bound", "bound_rate")
        return
    source = "captured" if data.engine == "run" else "simulated"
    yield column("Video s", source, "origin_s")
    yield column("Video s", "simulated", "expected_origin_s")
    yield column("Streams", source, "origin_rate")
    yield column("Streams", "model", "model_origin_rate")


def _verdict(rows: pd.DataFrame) -> Column:
    cells = []
    for row in rows.to_dict("records"):
        if row.get("left_out"):
            cells.append(f"{row['repeats']} of {row['repeats'] + row['left_out']}")
        elif pd.isna(row.get("fault")):
            cells.append("valid")
        else:
            cells.append("FAILED" if pd.isna(row.get("origin_s")) else "INVALID")
    return Column("Verdict", cells)


def _figure(value: float, half_interval: float = math.nan) -> str:
    """About four significant digits, or three before an interval, without an exponent."""
    magnitude = math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0
    if half_interval > 0:
        places = min(max(0, 2 - magnitude), 6)
        return f"{value:,.{places}f}±{half_interval:,.{places}f}"
    return f"{value:,.{min(max(0, 3 - magnitude), 6) if value else 0}f}"


def _widths(names: list[Column], columns: list[Column]) -> list[int]:
    """Names may fold, but a number cut short would read as another number."""
    widths = [max(map(cell_len, (*each.cells, each.title, each.unit))) for each in names + columns]
    return [min(width, _NAME_WIDTH) for width in widths[: len(names)]] + widths[len(names) :]


def _render(names: list[Column], columns: list[Column], room: int) -> str:
    widths = _widths(names, columns)
    roomy_width = sum(widths) + 2 * len(widths)
    padding = 0, 0, 0, int(roomy_width - 2 <= room)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding)
    for place, (column, width) in enumerate(zip(names + columns, widths, strict=True)):
        table.add_column(
            Text(f"{column.title}\n{column.unit}".removesuffix("\n")),
            justify="left" if place < len(names) else "right",
            overflow="fold",
            max_width=width,
        )
    for cells in zip(*(column.cells for column in names + columns), strict=True):
        table.add_row(*map(Text, cells))
    page = io.StringIO()
    Console(file=page, width=roomy_width, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
