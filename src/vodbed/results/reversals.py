"""Notes that explain why two columns of a summary put the same two schemes in opposite orders."""

from __future__ import annotations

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
        means = both.groupby([valid["point"], valid["label"]], sort=False).mean()
        cases = [
            (*case, point)
            for point, schemes in means.groupby(level="point")
            if (case := _largest_reversal(schemes.droplevel("point")))
        ]
        if cases:
            _, a, b, point = max(cases)
            text = wording.format(a=a, b=b, place=one.partition("_")[0])
            if len(cases) > 1:
                text += f" Schemes change places in this way at {len(cases)} points."
            yield {"label": None, "point": int(point), "repeat": None, "text": text}


def _largest_reversal(schemes: pd.DataFrame) -> tuple[float, str, str] | None:
    """Its size, and the labels that are lower by the first column and by the second."""
    values = schemes.to_numpy()
    larger = np.maximum(values[:, None], values[None, :])
    gaps = (values[:, None] - values[None, :]) / np.where(larger > 0, larger, 1.0)
    less, more = -gaps[..., 0], gaps[..., 1]
    sizes = np.where(np.minimum(less, more) > 1e-6, less + more, 0.0)
    a, b = np.unravel_index(sizes.argmax(), sizes.shape)
    return (sizes[a, b], schemes.index[a], schemes.index[b]) if sizes[a, b] > _NOTABLE else None
