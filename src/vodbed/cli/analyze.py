"""`vodbed analyze`: count anyone's capture into flows."""

import csv
import os
import sys
from pathlib import Path

from vodbed.capture.flows import FlowCounter, Table
from vodbed.capture.read import read_packets
from vodbed.capture.throughput import Throughput
from vodbed.domain.errors import InputError, RunError
from vodbed.results.files import hand_over, make_folder
from vodbed.system.files import replacing


def run(capture: Path, out: Path, packets: str | None = None, report: bool = True) -> int:
    """`packets` is csv or parquet, to write the packet table too."""
    names = ["flows.csv", "rates.csv", *(["report.html"] if report else [])]
    names += [f"packets.{packets}"] if packets else []
    for name in names:
        if os.path.lexists(out / name):
            raise InputError(f"{out / name} exists already. Remove it, or choose another --out.")
    if packets and capture.is_fifo():
        raise InputError(f"{capture} is a pipe, and --packets reads twice. Save it to a file.")

    warnings: list[str] = []
    counter, throughput = FlowCounter(), Throughput()
    for batch in read_packets(capture, warnings):
        counter.add(batch)
        throughput.add(batch)
    flows, rates = counter.table(), throughput.table()

    make_folder(out)
    try:
        _write_csv(flows, out / "flows.csv")
        _write_csv(rates, out / "rates.csv")
        if report:
            from vodbed.report.capture_page import write_capture_report

            write_capture_report(out, capture.name, flows, rates, warnings)
    except OSError as error:
        raise RunError(f"cannot write into {out}: {error.strerror}. Choose another.") from None
    if packets:
        # Importing pyarrow takes longer than counting a million packets.
        from vodbed.capture.export import write_packet_table

        write_packet_table(capture, out / names[-1], warnings=[])
    hand_over(out, names)

    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        f"Packets: {sum(flows['packets']):,}   Bytes: {sum(flows['frame_bytes']):,}   "
        f"Flows: {len(flows['packets']):,}\nWrote {', '.join(names)} to {out}"
    )
    return 0


def _write_csv(table: Table, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="ascii") as file:
        writer = csv.writer(file)
        writer.writerow(table)
        writer.writerows(zip(*table.values(), strict=True))
