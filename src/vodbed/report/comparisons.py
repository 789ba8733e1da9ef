"""Which schemes are set against which.

Every scheme is compared with the first. The first may be a weak opponent for multicast, so each
scheme with multicast server paths is also compared with the best one that has unicast paths.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from vodbed.report.data import BACKBONE, ORIGIN, SAVINGS, ReportData
from vodbed.report.noise import TIE, exceeds_noise, noise_against


@dataclass(frozen=True)
class Pair:
    """`rows` are the means of `label`, a row for each point, with its savings against `rival`."""

    label: str
    rival: str
    rows: pd.DataFrame

    def signs(self, saving: str) -> pd.Series:
        """1 where it is cheaper than its rival, −1 where dearer, and 0 for a tie or unknown."""
        return (self.rows[saving] > TIE).astype(int) - (self.rows[saving] < -TIE)

    def sure_signs(self, saving: str) -> pd.Series:
        """The same, but 0 too where the difference may be noise."""
        return self.signs(saving) * exceeds_noise(self.rows[saving], self.rows[f"{saving}_noise"])


class Comparisons:
    def __init__(self, data: ReportData) -> None:
        self._data, means = data, data.means
        # The backbone ranks the schemes, if it is known for them all.
        unknown = data.values(BACKBONE).isna() & data.values(ORIGIN).notna()
        self.ranking = ORIGIN if unknown.any() else BACKBONE
        self.admitting = ~means["label"].isin(data.labels_where(~data.admitting))  # at every point
        is_first = ~means["point"].duplicated()
        firsts = data.labels_where(is_first)
        first = firsts[0] if len(firsts) == 1 else "each point's first scheme"
        self.with_first = self._pairs(means, ~is_first, first, is_first)
        self.with_unicast: list[Pair] = []
        multicast = self.admitting & (means["server_paths"] == "multicast")
        rival = self.best(self.admitting & (means["server_paths"] == "unicast"))
        if rival and rival != first:
            candidates = multicast & ~means["label"].isin([rival, first])  # that pair is above
            self.with_unicast = self._pairs(
                data.means_against(rival), candidates, rival, means["label"] == rival
            )

    @property
    def pairs(self) -> list[Pair]:
        return [*self.with_first, *self.with_unicast]

    def best(self, among: pd.Series) -> str | None:
        """By mean saving. A scheme that is usable only at the easy points must not win by that."""
        savings = self._data.values(self.ranking)[among].dropna()
        scores = savings.groupby(self._data.means["label"], sort=False).agg(["size", "mean"])
        return (
            scores["mean"][scores["size"] == scores["size"].max()].idxmax() if len(scores) else None
        )

    def _pairs(
        self, means: pd.DataFrame, chosen: pd.Series, rival: str, is_rival: pd.Series
    ) -> list[Pair]:
        data = self._data
        columns = {saving: data.compared(saving) for saving in SAVINGS}
        rows = judged(data, means, columns, is_rival)
        groups = rows[chosen & rows[ORIGIN].notna()].groupby("label", sort=False)
        return [Pair(label, rival, each) for label, each in groups]


def judged(
    data: ReportData, savings: pd.DataFrame, columns: Mapping[str, str], is_rival: pd.Series
) -> pd.DataFrame:
    """Rows for a Pair: each saving gets the noise of its column. `fair` if neither one blocks."""
    noise = {}
    for saving, column in columns.items():
        low = savings.get(f"{saving}_low")
        interval = None if low is None else (savings[saving], low)
        noise[f"{saving}_noise"] = noise_against(data, column, is_rival, interval)
    rival_admits = data.of_rival(data.admitting.astype(float), is_rival) == 1
    return savings.assign(**noise, fair=data.admitting & rival_admits)
