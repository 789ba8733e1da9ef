"""The page of `vodbed analyze`. Importing pandas or matplotlib would triple that command's time."""

from collections.abc import Mapping, Sequence
from math import floor, log10
from pathlib import Path
from typing import Any

from vodbed.report.blocks import Column, Table, write_page
from vodbed.report.wording import counted, number, percent, scale, seconds, size
from vodbed.results.layout import REPORT

MOST_FLOWS = 100
_COUNTS = ("packets", "bytes")


def write_capture_report(
    out: Path,
    capture_name: str,
    flows: Mapping[str, Sequence[Any]],
    rates: Mapping[str, Sequence[float]] | None,
    warnings: Sequence[str],
) -> Path:
    """`flows` (largest first) and `rates` (time_s, bps) are tables by column; None is a blank."""
    total = sum(flows["frame_bytes"])
    headline = (
        f"{counted(sum(flows['packets']), 'packet')} and {size(total)} "
        f"in {counted(len(flows['packets']), 'flow')}."
    )
    return write_page(
        out / REPORT,
        "capture.html",
        name=capture_name,
        headline=headline,
        warnings=warnings,
        chart=_chart(rates["time_s"], rates["bps"]) if rates and len(rates["bps"]) > 1 else None,
        flows=_flow_table(flows, total),
    )


def _flow_table(flows: Mapping[str, Sequence[Any]], total: int) -> Table:
    count = len(flows["packets"])
    shown = {
        name: Column(name, [_text(name, value) for value in values[:MOST_FLOWS]])
        for name, values in flows.items()
    }
    names = [shown.pop("src"), shown.pop("dst")]
    shares = [percent(each / (total or 1)) for each in flows["frame_bytes"][:MOST_FLOWS]]
    columns = [Column("share", shares), *(each for each in shown.values() if any(each.cells))]
    note = f"The largest {MOST_FLOWS} of {count:,}; flows.csv has them all." * (count > MOST_FLOWS)
    return Table("Largest first", names, columns, note)


def _text(column: str, value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,}" if column.endswith(_COUNTS) else str(value)


def _chart(times: Sequence[float], rates: Sequence[float]) -> dict[str, Any]:
    """A step chart in a box of 100 by 100. Ticks are a distance along their axis and a text."""
    width = times[1] - times[0]
    end, top = times[-1] + width, 1.05 * max(rates) or 1.0
    divisor, unit = scale(top, "b/s")
    steps = (
        f"{100 * edge / end:.2f},{100 - 100 * rate / top:.2f}"
        for time, rate in zip(times, rates, strict=True)
        for edge in (time, time + width)
    )
    return {
        "points": " ".join(["0,100", *steps, "100,100"]),
        "x_ticks": _ticks(end),
        "y_ticks": _ticks(top / divisor),
        "unit": unit,
        "bin_width": seconds(width),
    }


def _ticks(end: float) -> list[tuple[float, str]]:
    power = 10 ** floor(log10(end / 5))
    step = next(each * power for each in (1, 2, 5, 10) if end / (each * power) <= 5)
    return [(round(100 * n * step / end, 2), number(n * step)) for n in range(int(end / step) + 1)]
