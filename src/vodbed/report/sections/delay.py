"""What link delay and the lead amount to in video time."""

from collections.abc import Iterator

import pandas as pd

from vodbed.report.blocks import Block, Column, Table
from vodbed.report.data import ReportData
from vodbed.report.wording import UNKNOWN, number, seconds

_SCHEDULED = (
    "Links keep their delay whatever the speedup, so at a speedup above 1 it counts for more in "
    "video time. Playback starts a fixed time after each request, the lead, which leaves time for "
    "control messages, group joins and repair. It is not the start-up delay of a real player."
)
_LIVE = "This run is in live timing: video plays in real time, and no lead hides the delay."


def delay_blocks(data: ReportData) -> Iterator[Block]:
    delay = data.setting["topology"]["worst_path_delay"]
    if data.engine != "run":
        yield (
            "These results assume no delay and no loss. The longest path from the origin to a "
            f"proxy takes {seconds(delay)} one way, which only “vodbed run” applies."
        )
        return
    rows = data.detail_rows.reindex(columns=["speedup", "lead_s", "links", "switch", "timing"])
    yield _LIVE if (rows["timing"] == "live").all() else _SCHEDULED
    speedups, leads, delays = rows["speedup"], rows["lead_s"], data.tables("delays")
    measured, set_to = zip(*(_round_trip(delays.get(label)) for label in rows.index), strict=True)
    switches = [f"{switch} switch" for switch in rows["switch"]]
    columns = [
        Column("Speedup", [f"{number(each)}×" for each in speedups]),
        Column("Longest path", [seconds(delay)] * len(rows), "on the wire"),
        Column("Longest path", list(map(seconds, delay * speedups)), "video time"),
        Column("Lead", list(map(seconds, leads / speedups)), "on the wire"),
        Column("Lead", list(map(seconds, leads)), "video time"),
        Column("Round trip", measured, "furthest from its setting", set_to),
        Column("Links", list(map(str, rows["links"])), "and switch", switches),
    ]
    note = "The longest path is one way, from the origin to a proxy, with any jitter."
    yield Table("Delay and lead", [Column("Scheme", list(rows.index))], columns, note)


def _round_trip(delays: pd.DataFrame | None) -> tuple[str, str]:
    trips = pd.DataFrame(delays, columns=["measured_rtt_ms", "configured_rtt_ms"]).dropna()
    if trips.empty:
        return UNKNOWN, ""
    measured, configured = max(trips.to_numpy() / 1000, key=lambda pair: abs(pair[0] - pair[1]))
    return seconds(measured), f"set to {seconds(configured)}"
