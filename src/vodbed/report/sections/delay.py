"""What link delay and the lead amount to in video time."""

from __future__ import annotations

from collections.abc import Iterator

from vodbed.report.blocks import Block, Cell, Paragraph, Row, Table
from vodbed.report.measurements import Measurements
from vodbed.report.wording import UNKNOWN, number, seconds

_HEADINGS = (
    Cell("Speedup"),
    Cell("Longest path", "on the wire"),
    Cell("Longest path", "video time"),
    Cell("Lead", "on the wire"),
    Cell("Lead", "video time"),
    Cell("Round trip", "furthest from its setting"),
    Cell("Links", "and switch"),
)


def delay_blocks(data: Measurements) -> Iterator[Block]:
    delay = data.setting["topology"]["worst_path_delay"]
    if data.engine != "run":
        yield Paragraph(
            "These results assume no delay and no loss. The longest path from the origin to a "
            f"proxy takes {seconds(delay)} one way, which only “vodbed run” applies."
        )
        return
    yield Paragraph(
        "Video is played faster than real time, while links keep their delay on the wire, so "
        "delay counts for more in video time. Schemes decide a fixed lead after each request, to "
        "leave time for control messages, group joins and repair; viewers see it as start-up delay."
    )
    delays = data.tables("delays")
    rows = []
    columns = data.trial_rows.reindex(columns=["speedup", "lead_s", "links", "switch"])
    for label, (speedup, lead, links, switch) in columns.iterrows():
        round_trip = Cell(UNKNOWN)
        if label in delays:
            trips = delays[label][["measured_rtt_ms", "configured_rtt_ms"]].dropna().to_numpy()
            if len(trips):
                measured, configured = max(trips / 1000, key=lambda pair: abs(pair[0] - pair[1]))
                round_trip = Cell(seconds(measured), f"set to {seconds(configured)}")
        times = (delay, delay * speedup, lead / speedup, lead)
        cells = [Cell(f"{number(speedup)}×"), *(Cell(seconds(time)) for time in times)]
        rows.append(Row([label], [*cells, round_trip, Cell(str(links), f"{switch} switch")]))
    note = "The longest path is one way, from the origin to a proxy, with any jitter."
    yield Table("Delay and lead", ["Scheme"], _HEADINGS, rows, note)
