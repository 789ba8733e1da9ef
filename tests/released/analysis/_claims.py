"""A paper's claim, and the verdict that follows from the cases in which it was tested."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vodbed.report.wording import number, percent

# The one reading of the papers' words: "close" is within this share, and "significant" beyond it.
MARGIN = 0.1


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
    return np.isclose(ours, theirs, rtol=MARGIN, atol=0)


def below(ours: ArrayLike, theirs: ArrayLike) -> NDArray[np.bool_]:
    """By more than rounding."""
    return np.less(ours, theirs) & ~np.isclose(ours, theirs, rtol=1e-9, atol=1e-12)


def span(values: ArrayLike, unit: str = "") -> str:
    """From the least to the greatest. Shares have the unit %."""
    ends = float(np.min(np.asarray(values))), float(np.max(np.asarray(values)))
    words = [percent(end) if unit == "%" else number(round(end, 6), 3) + unit for end in ends]
    return " to ".join(dict.fromkeys(words))
