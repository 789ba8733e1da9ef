"""What a live run measures: start-up delay, and what the WAN adds to a scheme's plan."""

from collections.abc import Iterator

from vodbed.report.blocks import Block
from vodbed.report.charts import charts
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.sections.means import measure_columns, measure_table

_DELAYS = (
    *("start_delay_mean_s", "predicted_start_delay_mean_s"),
    *("start_delay_p95_s", "predicted_start_delay_p95_s"),
)
_ADDED = ("added_patch_s", "added_past_cut_s", "added_lan_s", "sent_early_s")


def start_up_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    """Nothing, unless the run was in live timing."""
    if not data.has("start_delay_mean_s"):
        return
    caption = "From a viewer's request to the start of playback."
    yield from charts(data, figures, "startup", _DELAYS[::2], caption)
    note = (
        "The prediction adds up the scheme's wait, the time to fill the player's buffer, and the "
        "round trips that the cache does not hide. It leaves out loss, queueing and the nodes' "
        "own time."
    )
    yield from measure_table(data, "Start-up delay", measure_columns(data, _DELAYS), note)
    if any(map(data.occurs, _ADDED)):
        note = (
            "The papers assume a WAN without delay. With delay, a proxy fetches what passes before "
            "it can join a multicast, and the origin sends early and hears of a cut late. The "
            "traffic on this page includes these additions."
        )
        title = "What live timing adds"
        yield from measure_table(data, title, measure_columns(data, _ADDED), note)
