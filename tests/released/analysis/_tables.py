"""Results as plain tables, in which the engines can stand side by side."""

import pandas as pd

from vodbed import Results

_SHORT_NAMES = {"cache.size": "cache"}


def tidy(*answers: Results) -> pd.DataFrame:
    """Means over valid repeats, with `engine`, the first video's `length_s` and its `bitrate`.

    A swept key goes by its last word, so `workload.rate` is `rate`.
    """
    # The copy joins up hundreds of separate columns, about which pandas would warn.
    return pd.concat(map(_tidy, answers), ignore_index=True).copy()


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
    names = {key: _SHORT_NAMES.get(key, key.split(".")[-1]) for key in results.manifest["swept"]}
    table = results.means().query("repeats > 0").rename(columns=names)
    video = results.setting()["videos"][0]
    # Keys of several schemes that are swept together now have one name, and one value.
    return table.loc[:, ~table.columns.duplicated()].assign(
        engine=results.manifest["engine"], length_s=video["duration"], bitrate=video["bitrate"]
    )
