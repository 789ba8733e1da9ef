"""Makes a run with the `vodbed` command of either version, and watches it from outside."""

import csv
import json
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from versions import start_python

_FIRST_TIME = struct.Struct("24xII")  # after a pcap file's header


class WholeRun(NamedTuple):
    row: dict[str, str]  # of the summary; empty if the run was refused or failed
    said: str  # its last line
    first_request_s: float  # from the start of the command

    @property
    def valid(self) -> bool:
        return self.row.get("valid", "").lower() == "true"

    @property
    def verdict(self) -> str:
        return "valid" if self.valid else self.row.get("fault") or self.said


def whole_run(
    tree: Path,
    document: dict[str, Any],
    watch: Callable[[int], None] = lambda _: None,
    every_s: float = 5,
) -> WholeRun:
    """The experiment has one scheme. `watch` gets the command's process id that often."""
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile("w+") as output:
        file, out = Path(name, "benchmark.yaml"), Path(name, "out")
        file.write_text(json.dumps(document))
        began = time.time()
        arguments = "-m", "vodbed", "run", str(file), "--out", str(out)
        process = start_python(tree, *arguments, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            try:
                process.wait(every_s)
            except subprocess.TimeoutExpired:
                watch(process.pid)
        output.seek(0)
        said = output.read().strip().rpartition("\n")[2]
        summary = out / "summary.csv"
        rows = list(csv.DictReader(summary.read_text().splitlines())) if summary.exists() else []
        first = min(map(_first_packet, out.rglob("lan-*.pcap")), default=float("inf"))
        return WholeRun(rows[0] if rows else {}, said, first - began)


def _first_packet(capture: Path) -> float:
    """On a LAN, that is a viewer's request."""
    with capture.open("rb") as file:
        start = file.read(_FIRST_TIME.size)
    if len(start) < _FIRST_TIME.size:
        return float("inf")
    seconds, microseconds = _FIRST_TIME.unpack(start)
    return seconds + microseconds / 1e6
