"""Means and 95% intervals over repeats.

Student's interval holds for repeats that are independent and err in no common way. Three things
are done where they are not:

- Repeats of one request log are copies, and say no more than one of them. They keep the interval
  that each found within itself, or get none.
- Every repeat starts empty, so a steady window cuts periodic traffic at about the same place in
  all. A column's `_tapered` twin is nearly free of that error, and so tells how large it is.
- A saving is a ratio, and the mean of ratios is not the ratio of means that the long run gives.

PSNR is infinite for a perfect picture, so its mean is that of `mse`, in decibels.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from vodbed.domain.picture import psnr_of
from vodbed.results.savings import SAVINGS, compared

_KEYS = ["point", "label"]
_TAPERED = "_tapered"
_QUANTILE = 0.975
_ROUNDING = 1e-9


def means(summary: pd.DataFrame, swept: Sequence[str]) -> pd.DataFrame:
    """A row per point and label. Rows with a fault are counted in `left_out`, and not used."""
    numbers = summary.select_dtypes("number").drop(columns="psnr_db", errors="ignore")
    measures = [
        name
        for name in numbers.columns
        if name not in ("point", "repeat", "reused_from", *swept)
        and not name.endswith(("_low", "_high", _TAPERED))
    ]
    names = [name for name in ("scheme", "server_paths", *swept) if name in summary]
    result = summary.drop_duplicates(_KEYS).set_index(_KEYS)[names]
    valid = summary["fault"].isna().to_numpy()[:, None]
    usable = pd.DataFrame(
        np.where(valid, numbers.to_numpy(float), np.nan), summary.index, numbers.columns
    )
    usable = usable.assign(**_pooled_savings(summary, usable))
    keys = [summary[key] for key in _KEYS]
    groups = usable.groupby(keys, sort=False)
    result["repeats"] = groups["repeat"].count()
    result["left_out"] = groups.size() - result["repeats"]

    everything, spreads = groups.mean(), groups.std()
    mean, spread = everything[measures].to_numpy(), spreads[measures].to_numpy()
    count = groups.count()[measures].to_numpy()
    tapered = usable.reindex(columns=[name + _TAPERED for name in measures]).to_numpy()
    shared = _shared_error(usable[measures] - tapered, keys)
    half = np.hypot(
        stdtrit(count - 1, _QUANTILE) * spread / np.sqrt(count), ndtri(_QUANTILE) * shared
    )
    # A figure that never differs has shown nothing of how far it might.
    varies = spread > _ROUNDING * np.abs(mean)
    half = np.where(varies | (shared > _ROUNDING * np.abs(mean)), half, np.nan)
    copies = ~varies | _same_requests(spreads)[:, None]
    layers = [mean]
    for end, bound, wider in (("_low", mean - half, np.fmin), ("_high", mean + half, np.fmax)):
        own = everything.reindex(columns=[name + end for name in measures]).to_numpy()
        layers.append(np.where(copies, wider(bound, own), bound))
    columns = [name + end for name in measures for end in ("", "_low", "_high")]
    figures = np.stack(layers, axis=2).reshape(len(mean), len(columns))
    result = pd.concat([result, pd.DataFrame(figures, everything.index, columns)], axis=1)
    for high in (f"{saving}_high" for saving in SAVINGS if saving in measures):
        result[high] = result[high].clip(upper=1)  # nobody saves more than everything
    if "mse" in measures:
        ends = {"psnr_db": "mse", "psnr_db_low": "mse_high", "psnr_db_high": "mse_low"}
        decibels = pd.DataFrame({name: result[mse].map(psnr_of) for name, mse in ends.items()})
        result = pd.concat([result, decibels], axis=1)
    return result.reset_index()


def _shared_error(errors: pd.DataFrame, keys: list[pd.Series]) -> np.ndarray:
    """The size of each group's mean error, less what chance alone would make it."""
    groups = errors.groupby(keys, sort=False)
    squared = groups.mean() ** 2 - groups.var() / groups.count()
    return np.sqrt(squared.clip(lower=0).fillna(0).to_numpy())


def _same_requests(spreads: pd.DataFrame) -> np.ndarray:
    """Captures of the same requests differ a little, but what the simulator expects does not."""
    expected = spreads.reindex(columns=["requests", "expected_origin_s", "expected_client_s"])
    return (expected == 0).all(axis=1).to_numpy()


def _pooled_savings(summary: pd.DataFrame, usable: pd.DataFrame) -> dict[str, pd.Series]:
    """Stand-ins for each repeat's savings, whose mean and spread are those of the pooled saving.

    That is 1 − mean traffic / the first scheme's, over the repeats that both have, even those in
    which the first sent nothing. Its spread is by the delta method.
    """
    keys, point_repeats = ([summary[key] for key in each] for each in (_KEYS, ("point", "repeat")))
    pooled = {}
    for saving in SAVINGS:
        name = compared(saving, usable)
        if saving not in usable or name not in usable:
            continue
        plain = usable[name].mask(usable.reindex(columns=["blocking"])["blocking"] == 1)
        leader = summary["label"].where(usable[saving].notna()).groupby(keys[0]).transform("first")
        leads = summary["label"] == leader
        for suffix in ("", _TAPERED):
            traffic = usable.get(name + suffix, plain).fillna(plain).where(plain.notna())
            first = (
                traffic.where(leads).groupby(point_repeats).transform("first").where(plain.notna())
            )
            saved = first - traffic
            if not suffix:
                saved = (first * usable[saving]).fillna(saved)
            scale = first.groupby(keys).transform("mean").replace(0, np.nan)
            share = saved.groupby(keys).transform("mean") / scale
            pooled[saving + suffix] = share + (saved - share * first) / scale
    return pooled
