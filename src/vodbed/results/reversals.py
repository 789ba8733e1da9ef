"""Notes that explain why two columns of a summary put the same two schemes in opposite orders."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

_NOTABLE = 0.01  # as a share; a smaller reversal reads as a tie

# Each column of the origin's traffic leads to the next by one step, which can change the order.
_WINDOW = (
    "{a} sends fewer {place} bytes than {b} over the whole run, but more within the steady window. "
    "Bytes and savings count the run's start and end, and rates do not. A longer workload brings "
    "the two together."
)
_BITRATES = (
    "{a} sends fewer bits per second from the origin than {b}, but more streams, since videos "
    "differ in bitrate."
)
_PRICES = (
    "{a} sends less from the origin than {b} but has the higher cost, which also counts the "
    "proxies that a multicast reaches, and the client LANs if they have a price."
)
_STEPS = (
    ("origin_bytes", "origin_mean_bps", _WINDOW),
    ("backbone_bytes", "backbone_bps", _WINDOW),
    ("origin_mean_bps", "origin_rate", _BITRATES),
    ("origin_mean_bps", "cost", _PRICES),
)


def reversal_notes(summary: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """One for each cause, naming its largest case. Schemes are compared by their means."""
    valid = summary[summary["fault"].isna()].rename(columns={"origin_bps": "origin_mean_bps"})
    for one, other, wording in _STEPS:
        both = valid.reindex(columns=[one, other]).astype(float).dropna()
        means = both.groupby([valid["point"], valid["label"]], sort=False).mean().reset_index()
        pairs = means.merge(means, on="point", suffixes=("_a", "_b"))
        less = _excess(pairs[f"{one}_b"], pairs[f"{one}_a"])
        more = _excess(pairs[f"{other}_a"], pairs[f"{other}_b"])
        cases = pairs[(np.minimum(less, more) > 1e-6) & (less + more > _NOTABLE)]
        if len(cases):
            case = cases.loc[(less + more)[cases.index].idxmax()]
            text = wording.format(a=case["label_a"], b=case["label_b"], place=one.partition("_")[0])
            if (points := cases["point"].nunique()) > 1:
                text += f" Schemes change places in this way at {points} points."
            yield {"label": None, "point": int(case["point"]), "repeat": None, "text": text}


def _excess(one: pd.Series, other: pd.Series) -> pd.Series:
    """As a share of the larger."""
    return (one - other) / np.maximum(one, other)
