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
    numbers = summary.select_dtypes("number")
    usable = np.where(sound.to_numpy()[:, None], numbers.to_numpy(float), np.nan)
    groups = pd.DataFrame(usable, summary.index, numbers.columns).groupby(
        [summary[key] for key in keys], sort=False
    )
    result["repeats"] = groups["repeat"].count()
    result["left_out"] = groups.size() - result["repeats"]

    everything, count = groups.mean(), groups.count()[measures].to_numpy()
    mean = everything[measures].to_numpy()
    half = stdtrit(count - 1, 0.975) * groups.std()[measures].to_numpy() / np.sqrt(count)
    layers = [mean]
    for end, bound in (("_low", mean - half), ("_high", mean + half)):
        # A single repeat has no spread, but may bring an interval of its own.
        own = everything.reindex(columns=[name + end for name in measures]).to_numpy()
        layers.append(np.where(count > 1, bound, own))
    columns = [name + end for name in measures for end in ("", "_low", "_high")]
    figures = np.stack(layers, axis=2).reshape(len(mean), len(columns))
    return pd.concat(
        [result, pd.DataFrame(figures, everything.index, columns)], axis=1
    ).reset_index()
