"""Who wins where in a sweep over two numeric keys: the map, its figures, and each scheme's wait."""

from collections.abc import Iterator

from vodbed.report.blocks import Block, Column, Table
from vodbed.report.charts import MOST_PANELS
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figures.winners import MOST_WITH_FIGURES, draw_winners
from vodbed.report.sections.means import MOST_ROWS, MOST_UNFOLDED_ROWS
from vodbed.report.winners import WinnerMap, winner_map
from vodbed.report.wording import UNKNOWN, capitalised, listed, percent, seconds, span


def winner_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    if (found := winner_map(data)) is None:
        return
    figure = draw_winners(found, data.labels, list(found.panels)[:MOST_PANELS])
    yield figures.add("winners", figure, " ".join(_caption(data, found)))
    yield _points(data, found)
    yield _waits(data, found)


def _caption(data: ReportData, found: WinnerMap) -> Iterator[str]:
    yield "Each cell names the scheme with the lowest mean rate on the backbone."
    if any(len(cell.winners) > 1 for cell in found.cells):
        yield "Stripes are a tie: those schemes differ by no more than the noise."
    if max(len(found.x.ticks), len(found.y.ticks)) <= MOST_WITH_FIGURES:
        yield "The percentage sets the cheapest against the best scheme not named in the cell."
        if any(cell.wait > 0 for cell in found.cells):
            yield "A time is the mean wait of a winner's viewers."
    if not found.noise_is_known:
        yield "The noise is unknown, so a narrow lead may be chance."
    if data.engine != "model":
        yield "Mean rates may leave out the workload's start and end; bytes and savings do not."
    if data.occurs("blocking"):
        yield "A scheme cannot win where it turns viewers away."
    if not all(cell.winners for cell in found.cells):
        yield "A dash marks a point where a result is missing or invalid, or all schemes block."
    if len(found.panels) > MOST_PANELS:
        yield f"These are the first {MOST_PANELS} of {len(found.panels):,} panels."


def _points(data: ReportData, found: WinnerMap) -> Table:
    cells = found.cells[:MOST_ROWS]
    rows = [cell.row for cell in cells]
    names = [
        Column(capitalised(name), list(data.keys.texts[key][rows]))
        for key, name in data.keys.names.items()
    ]
    columns = [
        Column("Cheapest", [listed(cell.winners) or UNKNOWN for cell in cells]),
        Column("Mean wait", [seconds(cell.wait) for cell in cells]),
        Column("Next best", [cell.runner_up or UNKNOWN for cell in cells]),
        Column("Saving against it", [percent(cell.saving) for cell in cells]),
    ]
    cut = len(found.cells) > MOST_ROWS
    note = f"These are the first {MOST_ROWS} of {len(found.cells):,} points." * cut
    folded = len(cells) > MOST_UNFOLDED_ROWS
    return Table("The cheapest at each point", names, columns, note, folded)


def _waits(data: ReportData, found: WinnerMap) -> Table:
    waits = data.values("startup_mean_s").groupby(data.means["label"], sort=False)
    least, most = waits.min(), waits.max()
    labels = list(least.index)

    def count(label: str, tied: bool) -> str:
        among = (cell.winners for cell in found.cells if label in cell.winners)
        return f"{sum((len(winners) > 1) == tied for winners in among):,}"

    columns = [
        Column("Cheapest alone", [count(label, False) for label in labels], "points"),
        Column("Tied", [count(label, True) for label in labels], "points"),
        Column("Mean wait", [span(seconds, least[label], most[label]) for label in labels]),
    ]
    return Table("Each scheme's wins and wait", [Column("Scheme", labels)], columns)
