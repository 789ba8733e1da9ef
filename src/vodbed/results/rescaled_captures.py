"""A run's captures in video time, in the results folder's own layout."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from vodbed.capture.read import read_packets
from vodbed.capture.rescale import rescale
from vodbed.capture.run_files import PRELOAD_CAPTURE
from vodbed.domain.errors import InputError
from vodbed.results.load import Results
from vodbed.results.new_folder import filling
from vodbed.results.store import read_outcome


class Capture(NamedTuple):
    path: Path
    zero: float  # the stamp of video time 0
    speedup: float
    zero_is_guessed: bool


def captures_of(results: Results) -> list[Capture]:
    """Of the schemes that finished."""
    captures = list(_captures(results))
    if not captures:
        raise InputError(
            f"{results.folder} holds no captures: only `run` records them. `vodbed trace` writes "
            "packets in video time from the simulator."
        )
    return captures


def export_captures(results: Results, captures: list[Capture], out: Path) -> None:
    with filling(out) as scratch:
        for capture in captures:
            target = scratch / capture.path.relative_to(results.folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            rescale(capture.path, target, capture.zero, capture.speedup)


def _captures(results: Results) -> Iterator[Capture]:
    for row in results.summary.to_dict("records"):
        scheme = row["label"], row["point"], row["repeat"]
        paths = sorted(results.path(*scheme).glob("*.pcap"))
        if paths and read_outcome(results.path(*scheme)):
            guessed = "clock" not in results.tables(*scheme)
            zero = _first_stamp(paths) if guessed else results.table("clock", *scheme)["zero_s"][0]
            yield from (Capture(path, zero, row["speedup"], guessed) for path in paths)


def _first_stamp(paths: list[Path]) -> float:
    """For a run from before the clock was stored."""
    batches = (next(read_packets(path), None) for path in paths if path.name != PRELOAD_CAPTURE)
    return min((float(batch.time[0]) for batch in batches if batch is not None), default=0.0)
