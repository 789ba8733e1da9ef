"""Reads a link's `trace`: Mahimahi's delivery times, or rates that are turned into them."""

from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.spec import file_units
from vodbed.spec.file_units import unit_name
from vodbed.spec.files import decode, read_bytes
from vodbed.spec.keys import REQUIRED, Key, Keys, Section
from vodbed.spec.mahimahi import AS_RATES, read_times
from vodbed.spec.node import canonical
from vodbed.spec.rate_trace import TraceOptions, find_table, read_rates
from vodbed.spec.units import SPAN, OneOf

MAX_MEGABYTES = 50
_FEW_LINES = 1000  # a longer column of rates would not rise all the way
_RATE_UNIT = unit_name(file_units.bits_per_second, "Mbit, kbit, bit or kB/s")
_OPTIONS = Keys(
    Key("format", OneOf("mahimahi", "rates"), None, "What the file lists, if it does not show."),
    Key("column", str, None, "The heading, or number from 1, of the column of rates."),
    Key("rate_unit", _RATE_UNIT, None, "The unit of the rates, such as `kbit`."),
    Key("time_unit", unit_name(file_units.seconds, "s or ms"), None, "The unit of the times."),
    Key("interval", SPAN, None, "How long each row lasts, in place of a column of times."),
)
TRACE = Keys(Key("file", str, REQUIRED, "The trace file."), *_OPTIONS)

Deliveries = tuple[int, ...]


def trace_of(link: Section) -> Deliveries | None:
    written, node, options = link.get("trace"), link["trace"], TraceOptions()
    if isinstance(written, Section):
        node, options = written["file"], TraceOptions(**written.given(_OPTIONS))
        if options.format == "mahimahi":
            written.refuse(list(_OPTIONS.by_name)[1:], "a Mahimahi trace holds no rates")
    elif canonical(written) == "none":
        return None
    deliveries, note = link.reading.load(node, read_trace, options)
    link.reading.notes += filter(None, [note])
    return deliveries


def read_trace(path: Path, options: TraceOptions) -> tuple[Deliveries, str]:
    """The milliseconds at which 1,500 bytes may pass, and a note if anything was inferred."""
    text = decode(read_bytes(path, MAX_MEGABYTES), path)
    if options.format == "mahimahi":
        return read_times(path, text), ""
    table = find_table(text)
    if options != TraceOptions() or table.width > 1 or table.rate_columns:
        return read_rates(path, text, table, options)
    times = read_times(path, text)
    if len(times) > 1 and times[0] >= max(100, times[-1] / 20):
        raise InputError(
            f"{path}: its numbers, from {times[0]} to {times[-1]}, may be rates or times. "
            f"For Mahimahi's times, write `trace: {{file: ..., format: mahimahi}}`. {AS_RATES}"
        )
    if len(times) >= _FEW_LINES:
        return times, ""
    return times, (
        f"{path.name}: took its numbers as Mahimahi's times in ms, a mean of "
        f"{len(times) * 12 / times[-1]:.3g} Mbit/s. {AS_RATES}"
    )
