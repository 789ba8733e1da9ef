"""What differs between stored results and a repetition of them."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from vodbed.results.layout import REQUESTS, PointRepeat
from vodbed.results.load import Results
from vodbed.results.manifest import layout_of
from vodbed.results.provenance import VIDEO_ENCODING

_ROUNDING = 1e-9
# What a run must repeat, and how closely: the captured totals as closely as they must match the
# simulator. Its other measures depend on the timing of packets.
_RUN_TOLERANCES = {
    "requests": 0.0,
    "blocked": 0.0,
    "video_sha256": 0.0,
    "expected_origin_s": _ROUNDING,
    "expected_wan_s": _ROUNDING,
    "expected_client_s": _ROUNDING,
    "origin_s": 0.005,
    "wan_s": 0.02,
    "client_s": 0.02,
}


class Difference(NamedTuple):
    point_repeat: PointRepeat
    label: str | None  # None for what the schemes share
    name: str
    before: Any
    after: Any


@dataclass
class Comparison:
    rows: int = 0
    differences: list[Difference] = field(default_factory=list)  # the results did not repeat
    variations: list[Difference] = field(default_factory=list)  # as two runs may have
    versions: dict[str, tuple[str | None, str | None]] = field(default_factory=dict)

    @property
    def encoded_differently(self) -> bool:
        """If so, the videos' bytes cannot be the same, and their digests are not compared."""
        return VIDEO_ENCODING in self.versions


def compare(before: Results, after: Results) -> Comparison:
    """Rows that had a fault before are passed over: there is nothing in them to reproduce."""
    comparison = Comparison()
    old, new = before.manifest["versions"], after.manifest["versions"]
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            comparison.versions[name] = old.get(name), new.get(name)

    old_rows, new_rows = _rows(before.summary[before.summary["fault"].isna()]), _rows(after.summary)
    emulated = before.manifest["engine"] == "run"
    for (point_repeat, label), old_row in old_rows.items():
        comparison.rows += 1
        new_row = new_rows.get((point_repeat, label))
        if new_row is None or not pd.isna(new_row["fault"]):
            state = "missing" if new_row is None else "invalid"
            comparison.differences.append(
                Difference(point_repeat, label, "the row", "valid", state)
            )
            continue
        for name, value in old_row.items():
            if name == "video_sha256" and comparison.encoded_differently:
                continue
            difference = Difference(point_repeat, label, name, value, new_row.get(name))
            tolerance = _RUN_TOLERANCES.get(name, math.inf) if emulated else _ROUNDING
            if tolerance < math.inf and not _agree(value, difference.after, tolerance):
                comparison.differences.append(difference)
            elif not _agree(value, difference.after, _ROUNDING):
                comparison.variations.append(difference)

    for point_repeat in dict.fromkeys(point_repeat for point_repeat, _ in old_rows):
        if _requests(before, point_repeat) != _requests(after, point_repeat):
            comparison.differences.append(
                Difference(point_repeat, None, REQUESTS, "some", "others")
            )
    return comparison


def _rows(summary: pd.DataFrame) -> dict[tuple[PointRepeat, str], dict[str, Any]]:
    rows = summary.to_dict("records")
    return {(PointRepeat(row["point"], row["repeat"]), row["label"]): row for row in rows}


def _requests(results: Results, point_repeat: PointRepeat) -> list[bytes] | None:
    """As lines, since git and some copying tools change line ends."""
    path = layout_of(results.folder, results.manifest).point_repeat(point_repeat) / REQUESTS
    return path.read_bytes().splitlines() if path.is_file() else None


def _agree(before: Any, after: Any, tolerance: float) -> bool:
    if pd.isna(before) or pd.isna(after):
        return pd.isna(before) and pd.isna(after)
    if isinstance(before, str) or isinstance(after, str):
        return before == after
    return math.isclose(before, after, rel_tol=tolerance, abs_tol=_ROUNDING)
