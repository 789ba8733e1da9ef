"""Which scheme needs least backbone at each point of a sweep over two numeric keys.

Schemes are ranked by their mean rate. Unlike a total, that leaves out the start of a steady
workload, in which one cache is still filling while another was preloaded.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vodbed.report.comparisons import TIE, BreakEven, Pair, crossings
from vodbed.report.data import BACKBONE, ReportData, Source
from vodbed.report.swept_keys import SweepAxis
from vodbed.report.wording import counted, listed

RATE = "backbone_bps"
MOST_PANELS_IN_WORDS = 3


@dataclass(frozen=True)
class Cell:
    """One point of the map."""

    row: int  # any of its rows in the means
    x: int  # places among the swept values, from the least
    y: int
    winners: tuple[str, ...] = ()  # several if tied, cheapest first; none if a result is missing
    runner_up: str = ""  # the cheapest of the others
    saving: float = np.nan  # of the cheapest against the runner-up
    wait: float = np.nan  # the longest of the winners' mean waits


def winner_map(data: ReportData) -> "WinnerMap | None":
    """None unless two numeric keys vary, and several schemes' backbone rates are all known."""
    if not data.is_sweep or data.usable.empty or data.means["point"].is_unique:
        return None
    numeric = [axis for axis in data.keys.axes if axis.is_numeric and len(axis.ticks) > 1]
    if len(numeric) < 2 or data.values(RATE)[data.means["repeats"] > 0].isna().any():
        return None
    found = WinnerMap(data, *numeric[:2])
    return found if any(cell.winners for cell in found.cells) else None


class WinnerMap:
    """`panels` has the cells for each setting of the other keys."""

    def __init__(self, data: ReportData, x: SweepAxis, y: SweepAxis) -> None:
        self._data, self.x, self.y = data, x, y
        self._rates = data.values(RATE)
        self._noise = _noise(data)
        self._admitting = data.values("blocking").fillna(0) == 0
        self.noise_is_known = bool(self._noise[self._rates.notna()].notna().all())
        self._places = [axis.positions.rank(method="dense").astype(int) - 1 for axis in (x, y)]
        others = [axis.key for axis in data.keys.axes if axis not in (x, y)]
        points = data.means.groupby("point", sort=False)
        schemes = points.size().max()
        self.panels: dict[tuple[str, ...], list[Cell]] = {}
        for _, rows in points:
            cell = self._cell(rows, is_whole=(rows["repeats"] > 0).sum() == schemes)
            self.panels.setdefault(tuple(data.keys.describe(cell.row, others)), []).append(cell)
        self.cells = [cell for cells in self.panels.values() for cell in cells]

    def _cell(self, rows: pd.DataFrame, is_whole: bool) -> Cell:
        row = rows.index[0]
        x, y = (int(places[row]) for places in self._places)
        rates = self._rates[rows.index][self._admitting].sort_values(kind="stable")
        if not is_whole or rates.empty:
            return Cell(row, x, y)
        noise = self._noise[rates.index].fillna(0)
        margin = np.maximum(noise, noise.iloc[0]).clip(lower=TIE)
        tied = rates - rates.iloc[0] <= margin * rates.iloc[0]
        winners, rest = rates.index[tied], rates.index[~tied]
        labels, wait = rows["label"], self._data.values("startup_mean_s")[winners].max()
        if rest.empty:
            return Cell(row, x, y, tuple(labels[winners]), wait=wait)
        saving = 1 - rates.iloc[0] / rates[rest[0]]
        return Cell(row, x, y, tuple(labels[winners]), labels[rest[0]], saving, wait)

    def ticks(self, axis: SweepAxis) -> list[str]:
        """The swept values in words, from the least."""
        return list(self._data.keys.texts[axis.key].groupby(axis.positions).first())

    @property
    def lead_changes(self) -> bool:
        """Whether no one scheme is the cheapest, alone or tied, at every point."""
        return not set.intersection(*(set(cell.winners) for cell in self.cells if cell.winners))

    def sentences(self) -> Iterator[str]:
        """Who wins where."""
        opening = "The least backbone traffic is that of"
        if len(self.panels) > MOST_PANELS_IN_WORDS:
            wins = Counter(cell.winners[0] for cell in self.cells if len(cell.winners) == 1)
            parts = [f"{label} at {counted(n, 'point')}" for label, n in wins.most_common()]
            yield _with_ties(opening, listed(parts), self.cells)
        else:
            for setting, cells in self.panels.items():
                start = f"At {', '.join(setting)}, t{opening[1:]}" if setting else opening
                yield _with_ties(start, "; of ".join(self._regions(cells)), cells)
        if not self.noise_is_known:
            yield "The noise is unknown, so a narrow lead may be chance. More `repeats` would tell."

    def _regions(self, cells: list[Cell]) -> Iterator[str]:
        won: dict[str, list[Cell]] = {}
        for cell in sorted(cells, key=lambda cell: (cell.x, cell.y)):
            if len(cell.winners) == 1:
                won.setdefault(cell.winners[0], []).append(cell)
        for label, own in won.items():
            ranges, area = [], 1
            for axis, places in ((self.x, [c.x for c in own]), (self.y, [c.y for c in own])):
                ticks, low, high = self.ticks(axis), min(places), max(places)
                area *= high - low + 1
                if high - low + 1 < len(ticks):
                    values = " to ".join(dict.fromkeys((ticks[low], ticks[high])))
                    ranges.append(f"{axis.name} {values}")
            if area == len(own):
                yield f"{label} at {' and '.join(ranges) or 'every point'}"
            else:
                within = f" with {' and '.join(ranges)}" if ranges else ""
                yield f"{label} at {len(own)} of the {area} points{within}"

    @cached_property
    def break_evens(self) -> list[BreakEven]:
        """Between schemes whose regions follow one another along a row or a column."""
        rivals: dict[tuple[str, ...], None] = {}
        for cells in self.panels.values():
            sole = [cell for cell in cells if len(cell.winners) == 1]
            for places in ([(c.y, c.x) for c in sole], [(c.x, c.y) for c in sole]):
                line = sorted(zip(places, (cell.winners[0] for cell in sole), strict=True))
                for (here, one), (there, other) in pairwise(line):
                    if here[0] == there[0] and one != other:
                        rivals[tuple(sorted((one, other), key=self._data.labels.index))] = None
        found: list[BreakEven] = []
        for rival, label in rivals:
            pair = self._pair(label, rival)
            along = (list(crossings(pair, BACKBONE, axis)) for axis in (self.x, self.y))
            found += next(filter(None, along), [])
        return found

    def _pair(self, label: str, rival: str) -> Pair:
        means = self._data.means

        def of_rival(values: pd.Series) -> pd.Series:
            return values.where(means["label"] == rival).groupby(means["point"]).transform("first")

        rows = pd.DataFrame(
            {
                BACKBONE: 1 - self._rates / of_rival(self._rates).replace(0, np.nan),
                f"{BACKBONE}_low": np.nan,
                f"{BACKBONE}_high": np.nan,
                "noise": np.maximum(self._noise, of_rival(self._noise)),
                "fair": self._admitting & (of_rival(self._admitting.astype(float)) == 1),
            }
        )
        return Pair(label, rival, rows[(means["label"] == label) & rows[BACKBONE].notna()])


def _noise(data: ReportData) -> pd.Series:
    """Half the 95% interval of each rate, as a share of it. NaN where nothing is known of it."""
    noise = pd.Series(np.nan, data.means.index)
    # One repeat gives the backbone no interval, so it borrows that of the likest rate.
    for column in (RATE, "wan_rate", "origin_rate"):
        rate = data.estimate(column)
        noise = noise.fillna((rate["high"] - rate["low"]) / 2 / rate["value"])
    # A broadcast's origin never varies, though its backbone does.
    noise = noise.where(noise > 0)
    noise = noise.fillna(noise.groupby(data.means["point"]).transform("max"))
    if data.engine == "model":
        for source, estimate in data.answers(RATE).items():
            noise = noise.mask(estimate["value"].notna() & (source != Source.SIMULATED), 0.0)
    return noise


def _with_ties(opening: str, regions: str, cells: list[Cell]) -> str:
    if not regions:
        opening = opening.removesuffix("that of") + "no one scheme's"
    sentence = f"{opening} {regions}".strip() + "."
    if ties := [cell.winners for cell in cells if len(cell.winners) > 1]:
        labels = listed(list(dict.fromkeys(label for tie in ties for label in tie)))
        sentence += (
            f" There is a tie at {len(ties):,} of {counted(len(cells), 'point')}, among {labels}."
        )
    if missing := sum(not cell.winners for cell in cells):
        sentence += f" No winner can be named at {counted(missing, 'point')}."
    return sentence
