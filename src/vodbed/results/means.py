"""Means and 95% intervals over repeats."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def means(summary: pd.DataFrame, swept: Sequence[str]) -> pd.DataFrame:
    """A row per point and label. Rows with a fault are counted in `left_out`, and not used."""
    keys = ["point", "label"]
    measures = [
        name
        for name in summary.select_dtypes("number").columns
        if name not in ("point", "repeat", *swept) and not name.endswith(("_low", "_high"))
    ]
    names = [name for name in ("scheme", "server_paths", *swept) if name in summary]
    result = summary.drop_duplicates(keys).set_index(keys)[names]
    sound = summary["fault"].isna()
    grouped = summary.drop(columns=keys).select_dtypes("number").astype(float).where(sound, axis=0)
    groups = grouped.groupby([summary[key] for key in keys], sort=False)
    result["repeats"] = groups["repeat"].count()
    result["left_out"] = groups.size() - result["repeats"]

    mean, deviation, count = groups.mean(), groups.std(), groups.count()
    columns = {}
    for name in measures:
        half = stdtrit(count[name] - 1, 0.975) * deviation[name] / np.sqrt(count[name])
        columns[name] = mean[name]
        for end, bound in ((f"{name}_low", mean[name] - half), (f"{name}_high", mean[name] + half)):
            # A single repeat has no spread, but may bring an interval of its own.
            columns[end] = bound.where(count[name] > 1, mean.get(end, np.nan))
    return pd.concat([result, pd.DataFrame(columns, index=mean.index)], axis=1).reset_index()
