"""Every table of a results folder as CSV and as Parquet, in the folder's own layout."""

from pathlib import Path

import pandas as pd

from vodbed.capture.export import write_packet_table
from vodbed.results.layout import REQUESTS, Layout, PointRepeat
from vodbed.results.load import Results
from vodbed.results.manifest import layout_of
from vodbed.results.new_folder import filling
from vodbed.results.sheet import write_sheet
from vodbed.results.store import read_outcome, write_parquet


def export_tables(results: Results, out: Path) -> int:
    """Tables appear in `out` only when all are whole. Returns their number."""
    with filling(out) as scratch:
        _write_both(results.summary, scratch / "summary")
        _write_both(results.means(), scratch / "means")
        target = layout_of(scratch, results.manifest)
        for (point, repeat), rows in results.summary.groupby(["point", "repeat"]):
            _export_repeat(results, PointRepeat(point, repeat), list(rows["label"]), target)
        return sum(1 for path in scratch.rglob("*.parquet") if path.is_file())


def _export_repeat(
    results: Results, point_repeat: PointRepeat, labels: list[str], target: Layout
) -> None:
    source = layout_of(results.folder, results.manifest)
    if (source.point_repeat(point_repeat) / REQUESTS).is_file():
        _write_both(results.requests(*point_repeat), target.point_repeat(point_repeat) / "requests")
    for label in labels:
        if read_outcome(results.path(label, *point_repeat)) is None:
            continue
        folder = target.scheme(point_repeat, label)
        for name in results.tables(label, *point_repeat):
            _write_both(results.table(name, label, *point_repeat), folder / name)
        for capture in sorted(results.path(label, *point_repeat).glob("*.pcap")):
            for suffix in ("csv", "parquet"):
                write_packet_table(capture, folder / f"packets-{capture.stem}.{suffix}")


def _write_both(table: pd.DataFrame, stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    write_sheet(table, stem.with_suffix(".csv"))
    write_parquet(table, stem.with_suffix(".parquet"))
