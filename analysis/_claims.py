"""A paper's claim, its verdict, and the one meaning that each of the papers' words is given.

Scripts compare numbers only through these functions, so no claim has a tolerance of its own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from vodbed.report.wording import number, percent

MARGIN = 0.1  # "about" is within this share, and "significantly" is beyond it
ZERO = 0.005  # the share that a plot from 0 to 100% shows as none


@dataclass(frozen=True)
class Claim:
    where: str  # the paper's figure or section
    text: str
    result: str
    cases: ArrayLike  # whether the claim is true, at each setting that was tried

    @property
    def outcomes(self) -> NDArray[np.bool_]:
        outcomes = np.asarray(self.cases, dtype=bool).ravel()
        if not outcomes.size:
            raise ValueError(f"no result bears on the claim {self.text!r}")
        return outcomes

    @property
    def verdict(self) -> str:
        if self.outcomes.all():
            return "holds"
        return "holds in part" if self.outcomes.any() else "does not hold"


def close(ours: ArrayLike, theirs: ArrayLike) -> NDArray[np.bool_]:
    """For "about", "alike", "the same" and "slightly", and for any number that a paper gives."""
    return np.isclose(ours, theirs, rtol=MARGIN, atol=0)


def alike(rows: ArrayLike) -> NDArray[np.bool_]:
    """For each row, whether its least value is close to its greatest."""
    values = np.asarray(rows)
    return close(values.min(axis=-1), values.max(axis=-1))


def within(ours: ArrayLike, low: float, high: float) -> NDArray[np.bool_]:
    """For a range that a paper gives, whose ends are numbers like any other."""
    return close(ours, np.clip(ours, low, high))


def zero(shares: ArrayLike) -> NDArray[np.bool_]:
    """For "zero" and "close to zero", of a share of the most that there could be."""
    return np.less(shares, ZERO)


def below(ours: ArrayLike, theirs: ArrayLike) -> NDArray[np.bool_]:
    """For a plain "less" or "lower": by any amount beyond rounding."""
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    return np.less(ours, theirs) & ~np.isclose(ours, theirs, rtol=1e-9, atol=1e-12)


def below_in_repeats(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """`below` for repeated simulations: the 95% interval of the difference lies below zero.

    The index is the setting and then `repeat`, in which both sides served the same requests.
    """
    differences = (ours - theirs).unstack("repeat")
    reach = stdtrit(differences.count(axis=1) - 1, 0.975) * differences.sem(axis=1)
    return pd.Series(below(differences.mean(axis=1) + reach, 0), differences.index)


def far_below(ours: ArrayLike, theirs: ArrayLike) -> NDArray[np.bool_]:
    """For "significantly", "substantially", "noticeably", "clearly" and "much" less."""
    return below(ours, theirs) & ~close(ours, theirs)


def grows(curves: ArrayLike) -> NDArray[np.bool_]:
    """For each step along each row, whether it goes up. A row of alike values does not grow."""
    values = np.asarray(curves)
    return below(values[..., :-1], values[..., 1:]) & ~alike(values)[..., np.newaxis]


def falls(curves: ArrayLike) -> NDArray[np.bool_]:
    """Likewise, whether each step goes down."""
    return np.flip(grows(np.flip(np.asarray(curves), axis=-1)), axis=-1)


def grows_linearly(curve: pd.Series) -> NDArray[np.bool_]:
    """For each step, whether it goes up at about the slope from the curve's start to its end."""
    x, y = curve.index.to_numpy(float), curve.to_numpy()
    return grows(y) & close(np.diff(y) / np.diff(x), (y[-1] - y[0]) / (x[-1] - x[0]))


def span(values: ArrayLike, unit: str = "") -> str:
    """From the least to the greatest. Shares have the unit %."""
    ends = float(np.min(np.asarray(values))), float(np.max(np.asarray(values)))
    words = [
        percent(end) if unit == "%" else number(float(f"{round(end, 6):.3g}"), 3) for end in ends
    ]
    return " to ".join(dict.fromkeys(words)) + ("" if unit == "%" else unit)


def listed(values: pd.Series | pd.DataFrame, unit: str, at: str) -> str:
    """Each row's `span`, and its place in the sweep as `at` words it: "5% at 4 s; 6% at 8 s"."""
    return "; ".join(f"{span(values.loc[key], unit)} {at.format(key)}" for key in values.index)
