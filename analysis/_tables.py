"""Results as plain tables, in which the engines can stand side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vodbed import Results

_SHORT_NAMES = {"cache.size": "cache"}


def tidy(*answers: Results) -> pd.DataFrame:
    """Means over valid repeats, with `engine`, the first video's `length_s` and its `bitrate`.

    A swept key goes by its last word, so `workload.rate` is `rate`.
    """
    # The copy joins up hundreds of separate columns, about which pandas would warn.
    return pd.concat(map(_tidy, answers), ignore_index=True).copy()


def each_repeat(results: Results) -> pd.DataFrame:
    """The valid rows, not averaged, with swept keys named as in `tidy`."""
    return _renamed(results, results.summary[results.summary["fault"].isna()])


def origin_bps(results: Results, rows: pd.DataFrame, edges: Sequence[float]) -> NDArray[np.float64]:
    """For each row of the summary, the origin's mean rate from each of those times to the next."""
    means = []
    for row in rows.itertuples():
        rates = results.table("rates", row.label, row.point, row.repeat, ["time_s", "origin_bps"])
        width = rates["time_s"].iloc[1] - rates["time_s"].iloc[0]
        sent = np.append(0, rates["origin_bps"].cumsum() * width)
        so_far = np.interp(edges, rates["time_s"].iloc[0] + width * np.arange(len(sent)), sent)
        means.append(np.diff(so_far) / np.diff(edges))
    return np.array(means)


def across(table: pd.DataFrame, column: str, value: str, *index: str) -> pd.DataFrame:
    """`value` with a row for each `index`, and a column for each value of `column`."""
    wide = table.pivot(index=list(index), columns=column, values=value)
    if wide.empty or wide.isna().any(axis=None):
        # A comparison with nothing is false, which would pass for a verdict.
        raise ValueError(f"`{value}` is missing for some {column}:\n{wide}")
    return wide


def cached_minutes(table: pd.DataFrame) -> pd.Series:
    return table["cache_mean_bytes"] * 8 / table["bitrate"] / 60


def _tidy(results: Results) -> pd.DataFrame:
    video = results.setting()["videos"][0]
    return _renamed(results, results.means().query("repeats > 0")).assign(
        engine=results.manifest["engine"], length_s=video["duration"], bitrate=video["bitrate"]
    )


def _renamed(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    names = {key: _SHORT_NAMES.get(key, key.split(".")[-1]) for key in results.manifest["swept"]}
    table = table.rename(columns=names)
    # Keys of several schemes that are swept together now have one name, and one value.
    return table.loc[:, ~table.columns.duplicated()]
