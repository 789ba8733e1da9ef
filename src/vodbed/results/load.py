"""Opens a results folder."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vodbed.domain.errors import InputError
from vodbed.results.files import damaged, read_json
from vodbed.results.layout import MANIFEST, REPORT, REQUESTS, SETTING, SUMMARY, PointRepeat
from vodbed.results.manifest import layout_of, read_manifest
from vodbed.results.means import means
from vodbed.results.savings import savings
from vodbed.results.sheet import read_sheet

_KEY_COLUMNS = ("label", "scheme", "point", "repeat", "fault")


@dataclass(frozen=True, eq=False)
class Results:
    """What one `model`, `simulate` or `run` stored. Points and repeats are numbered from 1."""

    folder: Path
    manifest: dict[str, Any] = field(repr=False)
    summary: pd.DataFrame = field(repr=False)

    @property
    def valid(self) -> bool:
        """Everything that was planned is done, and nothing has a fault."""
        return self.manifest["status"] == "finished" and not self.manifest["faults"]

    def means(self) -> pd.DataFrame:
        """Each measure's mean over valid repeats, and its 95% interval as `_low` and `_high`."""
        return means(self.summary, list(self.manifest["swept"]))

    def requests(self, point: int = 1, repeat: int = 1) -> pd.DataFrame:
        """The requests that all schemes of that point and repeat served."""
        path = self._folder_of(point, repeat) / REQUESTS
        if not path.is_file():
            raise InputError(f"{path} is not there: `simulate` and `run` store requests.")
        try:
            # It holds none of the user's text, so the quicker reader will do.
            with _open_natively(path) as file:
                return pd.read_csv(file, engine="pyarrow")
        except (OSError, ValueError) as error:
            raise damaged(path, error) from None

    def setting(self, point: int = 1, repeat: int = 1) -> dict[str, Any]:
        """The seed, duration, topology, videos and prices of that point and repeat."""
        return read_json(self._folder_of(point, repeat) / SETTING)

    def path(self, label: str, point: int = 1, repeat: int = 1) -> Path:
        """The folder of one scheme's tables and captures."""
        folders = self.manifest["labels"]
        if label not in folders:
            known = ", ".join(map(repr, folders))
            raise InputError(f"{self.folder} has no label {label!r}. It has {known}.")
        return self._folder_of(point, repeat) / folders[label]

    def tables(self, label: str, point: int = 1, repeat: int = 1) -> list[str]:
        """The names that `table` takes for that scheme."""
        return sorted(path.stem for path in self.path(label, point, repeat).glob("[!.]*.parquet"))

    def table(
        self,
        name: str,
        label: str,
        point: int = 1,
        repeat: int = 1,
        columns: list[str] | None = None,
        where: Mapping[str, Sequence[Any]] | None = None,
    ) -> pd.DataFrame:
        """One of a scheme's stored tables, or only some of its columns.

        `where` keeps only the rows that have one of its values in each column that it names.
        """
        stored = self.tables(label, point, repeat)
        folder = self.path(label, point, repeat)
        if name not in stored:
            raise InputError(f"{folder} has no table {name!r}. It has: {', '.join(stored) or '-'}.")
        path = folder / f"{name}.parquet"
        named = [*(columns or ()), *(where or ())]
        try:
            with _open_natively(path) as file:
                stored = pq.read_schema(file).names
                if absent := [each for each in named if each not in stored]:
                    known = ", ".join(stored)
                    raise InputError(f"{path} has no column {absent[0]!r}. It has: {known}.")
                if where:
                    return _rows_where(pq.ParquetFile(file), columns or stored, where)
                return pq.read_table(file, columns=columns).to_pandas()
        except (OSError, ValueError) as error:
            raise damaged(path, error) from None

    def _folder_of(self, point: int, repeat: int) -> Path:
        points, repeats = self.manifest["points"], self.manifest["repeats"]
        if not (1 <= point <= points and 1 <= repeat <= repeats):
            raise InputError(
                f"{self.folder} has points 1 to {points} and repeats 1 to {repeats}, "
                f"so no point {point}, repeat {repeat}."
            )
        return layout_of(self.folder, self.manifest).point_repeat(
            PointRepeat(int(point), int(repeat))
        )


def _rows_where(
    file: pq.ParquetFile, columns: list[str], where: Mapping[str, Sequence[Any]]
) -> pd.DataFrame:
    """Reads a row group at a time, so that the whole table is never in memory."""
    found = [file.schema_arrow.empty_table().select(columns)]
    for group in range(file.num_row_groups):
        rows = file.read_row_group(group, list({*columns, *where}), use_threads=False)
        tests = [rows[name].to_pandas().isin(values) for name, values in where.items()]
        found.append(rows.select(columns).filter(np.logical_and.reduce(tests)))
    return pa.concat_tables(found).to_pandas()


def _open_natively(path: Path) -> pa.NativeFile:
    """Arrow's threads abort the process if they still hold a Python file when Python exits."""
    return pa.OSFile(os.fsencode(path))


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the folder that `model`, `simulate` or `run` wrote, finished or not."""
    root = Path(folder).expanduser()
    if root.name in (MANIFEST, SUMMARY, REPORT) and root.is_file():
        root = root.parent
    manifest = read_manifest(root)
    summary = read_sheet(root / SUMMARY)
    for name in (*_KEY_COLUMNS, *manifest["swept"]):
        if name not in summary:
            raise damaged(root / SUMMARY, f"it has no column `{name}`")
    results = Results(root, manifest, summary)
    if "origin_bytes" in summary and "backbone_saving" not in summary:
        return Results(root, manifest, _with_backbone(results))
    return results


def _with_backbone(results: Results) -> pd.DataFrame:
    """A summary from before there were backbone columns gets them from its `links` tables."""
    rows = results.summary.to_dict("records")
    firsts: dict[PointRepeat, dict[str, Any]] = {}
    for row in rows:
        point_repeat = PointRepeat(row["point"], row["repeat"])
        row["backbone_bytes"] = None
        with suppress(InputError):
            links = results.table("links", row["label"], *point_repeat)
            row["backbone_bytes"] = links.filter(["video_bytes", "repair_bytes"]).to_numpy().sum()
        first = firsts.setdefault(point_repeat, row)
        # A row without a saving had none to compare with, or was not to be used.
        usable = first if pd.notna(row.get("saving")) else None
        row["backbone_saving"] = savings(row, usable)["backbone_saving"]
    added = pd.DataFrame(rows, columns=["backbone_bytes", "backbone_saving"], dtype=float)
    return pd.concat(
        [results.summary.drop(columns="fault"), added, results.summary["fault"]], axis=1
    )
