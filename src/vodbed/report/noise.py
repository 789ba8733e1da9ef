"""How far chance alone may move one scheme's traffic against a rival's.

The headline, the break-even points and the map of winners all judge a lead by this.
"""

import numpy as np
import pandas as pd

from vodbed.report.data import ReportData, pooled_saving

TIE = 0.0005  # a saving that is printed as 0.0%
REMEDY = "More `repeats` or a longer workload would tell."
_DEVIATIONS = 3  # of a count of requests

Interval = tuple[pd.Series, pd.Series]  # savings, and their low ends: the high ones are cut at 1


def noise_against(
    data: ReportData, column: str, is_rival: pd.Series, interval: Interval | None = None
) -> pd.Series:
    """Half the 95% interval of the ratio of each row's `column` to its rival's, as a share of it.

    `is_rival` marks at most one row of the means at each point. NaN where nothing is known.
    A caller that has the savings' `interval` over repeats spares the work of finding it.
    """
    # One repeat gives a ratio no interval, so it borrows the wider of the two rates'. That errs
    # on the wide side, since schemes that serve the same requests err alike.
    own = _of_rates(data, column)
    borrowed = np.maximum(own, data.of_rival(own, is_rival))
    if data.manifest["repeats"] == 1:
        return borrowed
    saving, low = interval or _over_repeats(data, column, is_rival)
    return ((saving - low) / (1 - saving)).fillna(borrowed)


def exceeds_noise(saving: pd.Series, noise: pd.Series) -> pd.Series:
    """Whether a saving, or a loss, is larger than its noise. Never, if that is unknown."""
    return saving.abs() > (noise * (1 - saving)).clip(lower=TIE)


def _over_repeats(data: ReportData, column: str, is_rival: pd.Series) -> Interval:
    rows = data.usable.assign(**data.usable.reindex(columns=[column]).astype(float))
    rivals = data.means[is_rival].set_index("point")["label"]
    leads = rows["label"] == rows["point"].map(rivals)
    theirs = rows[column].where(leads & (rows[column] > 0))
    theirs = theirs.groupby([rows["point"], rows["repeat"]]).transform("first")
    rivals_first = rows.loc[leads.sort_values(ascending=False, kind="stable").index]
    pooled = pooled_saving(rivals_first, column, 1 - rows[column] / theirs)
    pooled = data.means[["point", "label"]].merge(pooled, how="left")
    return pooled["saving"], pooled["saving_low"]


def _of_rates(data: ReportData, column: str) -> pd.Series:
    """The noise of each row alone. Within one repeat, only the rates of streams have intervals."""
    noise = pd.Series(np.nan, data.means.index)
    for name in ("wan_rate", "origin_rate") if column.startswith("backbone") else ("origin_rate",):
        rate = data.estimate(name)
        noise = noise.fillna((rate["high"] - rate["low"]) / 2 / rate["value"])
    # A broadcast's origin never varies, though its backbone does, as the other schemes' do.
    noise = noise.where(noise > 0)
    noise = noise.fillna(noise.groupby(data.means["point"]).transform("max"))
    requests = data.values("requests").where(lambda count: count > 0)
    return noise.fillna(_DEVIATIONS / np.sqrt(requests)).mask(data.is_by_formula, 0.0)
