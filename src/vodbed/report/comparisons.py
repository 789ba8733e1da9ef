"""Which schemes are set against which, and where in a sweep one starts to beat the other.

Every scheme is compared with the first. The first may be a weak opponent for multicast, so each
scheme with multicast server paths is also compared with the best one that has unicast paths.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vodbed.report.data import BACKBONE, ORIGIN, SAVINGS, ReportData, Source
from vodbed.report.swept_keys import SweepAxis

TIE = 0.0005  # a saving that is printed as 0.0%


@dataclass(frozen=True)
class Pair:
    """`rows` are the means of `label`, a row for each point, with its savings against `rival`."""

    label: str
    rival: str
    rows: pd.DataFrame

    def signs(self, saving: str) -> pd.Series:
        """1 where it is cheaper than its rival, −1 where dearer, and 0 for a tie or unknown."""
        return _signs(self.rows[saving], TIE)

    def sure_signs(self, saving: str) -> pd.Series:
        """The same, but 0 too where the difference may be noise."""
        low, high = self.rows[f"{saving}_low"], self.rows[f"{saving}_high"]
        # Without any interval, allow three standard deviations of a count of requests.
        counted = 3 / np.sqrt(self.rows.reindex(columns=["requests"])["requests"])
        error = self.rows["noise"].fillna(counted)
        noise = ((high - low) / 2).fillna(error * (1 - self.rows[saving]))
        return _signs(self.rows[saving], noise.fillna(np.inf).clip(lower=TIE))


@dataclass(frozen=True)
class BreakEven:
    """Between two rows of the means, `before` and `after` on `axis`, a saving changes sign."""

    pair: Pair
    saving: str
    axis: SweepAxis
    others: tuple[str, ...]  # the other keys' settings
    before: int
    after: int
    value: float  # on the axis, interpolated
    beyond_noise: bool

    @property
    def pays_after(self) -> bool:
        return bool(self.pair.rows.at[self.after, self.saving] > 0)


class Comparisons:
    def __init__(self, data: ReportData) -> None:
        self._data, means = data, data.means
        # The backbone ranks the schemes, if it is known for them all.
        unknown = data.values(BACKBONE).isna() & data.values(ORIGIN).notna()
        self.ranking = ORIGIN if unknown.any() else BACKBONE
        # Turning viewers away is no way to win.
        self.admitting = ~means["label"].isin(data.labels_where(data.values("blocking") > 0))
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

        def of_rival(values: pd.Series) -> pd.Series:
            return values.where(is_rival).groupby(means["point"]).transform("first")

        # One repeat gives a saving no interval, so it borrows the wider of the two rates'. That
        # errs on the wide side, since schemes that serve the same requests err alike.
        rate = data.estimate("origin_rate")
        error = ((rate["high"] - rate["low"]) / 2 / rate["value"]).mask(data.is_exact, 0.0)
        if (approximate := data.answers("origin_rate").get(Source.APPROXIMATION)) is not None:
            error = error.mask(approximate["value"].notna(), 0.0)  # a formula has no noise
        # A broadcast's origin never varies, though its backbone does, as the other schemes' do.
        error = error.fillna(error.where(error > 0).groupby(means["point"]).transform("max"))
        blocking = data.values("blocking").fillna(0)
        rows = means.assign(
            noise=np.maximum(error, of_rival(error)), fair=blocking + of_rival(blocking) == 0
        )
        groups = rows[chosen & rows[ORIGIN].notna()].groupby("label", sort=False)
        return [Pair(label, rival, each) for label, each in groups]

    @cached_property
    def break_evens(self) -> list[BreakEven]:
        """For each pair and kind of saving, those along the first key on which there are any."""
        found: list[BreakEven] = []
        for saving in SAVINGS:
            for pair in (*self.with_first, *self.with_unicast):
                along = (list(crossings(pair, saving, axis)) for axis in self._data.keys.axes)
                found += next(filter(None, along), [])
        return found


def _signs(savings: pd.Series, margin: pd.Series | float) -> pd.Series:
    return (savings > margin).astype(int) - (savings < -margin)


def crossings(pair: Pair, saving: str, axis: SweepAxis) -> Iterator[BreakEven]:
    """Changes of sign between points that are beyond noise; failing those, one that is not."""
    signs = pair.signs(saving)[pair.rows["fair"]]
    if not {-1, 1} <= set(signs):
        return
    sure = pair.sure_signs(saving)
    for others, rows in axis.slices.items():
        places = axis.positions[rows.intersection(signs.index)].sort_values()
        certain, seeming = (_changes(each[places.index]) for each in (sure, signs))
        for before, after in certain or seeming[:1]:
            savings = pair.rows[saving][places.index].loc[before:after].dropna()
            value = _zero_of(savings, places[savings.index], axis.is_logarithmic)
            yield BreakEven(pair, saving, axis, others, before, after, value, bool(certain))


def _changes(signs: pd.Series) -> list[tuple[int, int]]:
    return [(a, b) for a, b in pairwise(signs.index[signs != 0]) if signs[a] != signs[b]]


def _zero_of(savings: pd.Series, places: pd.Series, logarithmic: bool) -> float:
    """Where a straight line crosses zero, between the first and last changes of sign."""
    # Sending twice as much and half as much are equally far from a tie.
    y = np.log((1 - savings.to_numpy()).clip(min=0.01))
    x = np.log(places.to_numpy()) if logarithmic else places.to_numpy()
    changes = np.flatnonzero(np.diff(np.sign(y)))
    a, b = changes[0], changes[-1] + 1
    zero = x[a] + (x[b] - x[a]) * y[a] / (y[a] - y[b])
    return float(np.exp(zero) if logarithmic else zero)
