"""Which scheme is the cheapest at each point, and the map of that over two numeric keys.

The map ranks schemes by their mean rate. Unlike a total, that leaves out the start of a steady
workload, in which one cache is still filling while another was preloaded.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vodbed.report.break_evens import BreakEven, break_evens_of
from vodbed.report.comparisons import Pair, judged
from vodbed.report.data import BACKBONE, ReportData
from vodbed.report.noise import REMEDY, exceeds_noise, noise_against
from vodbed.report.swept_keys import SweepAxis
from vodbed.report.wording import counted, listed

RATE = "backbone_bps"
MOST_PANELS_IN_WORDS = 3


def ranked(data: ReportData, column: str) -> pd.DataFrame:
    """The rows of the means that compete by a column, from the cheapest.

    `wins` marks the cheapest at each point, and those that it leads by no more than the `noise`.
    Nothing competes where it turns viewers away, or at a point where a result is missing.
    """
    rows = data.means[["point", "label"]].assign(traffic=data.values(column))
    known = rows["traffic"].groupby(rows["point"])
    is_whole = known.transform("count") == known.size().max()
    rows = rows[is_whole & data.admitting].sort_values("traffic", kind="stable")
    is_cheapest = (~rows["point"].duplicated()).reindex(data.means.index, fill_value=False)
    rows["noise"] = noise_against(data, column, is_cheapest)
    lead = 1 - rows["traffic"].groupby(rows["point"]).transform("first") / rows["traffic"]
    return rows.assign(lead=lead, wins=~exceeds_noise(lead, rows["noise"].fillna(0)))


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
        ranking = ranked(data, RATE)
        self.noise_is_known = bool(ranking["noise"][ranking["point"].duplicated()].notna().all())
        self._waits = data.values("startup_mean_s")
        self._places = [axis.positions.rank(method="dense").astype(int) - 1 for axis in (x, y)]
        others = [axis.key for axis in data.keys.axes if axis not in (x, y)]
        by_point = dict(list(ranking.groupby("point")))
        self.panels: dict[tuple[str, ...], list[Cell]] = {}
        for row, point in data.means["point"].drop_duplicates().items():
            cell = self._cell(row, by_point.get(point))
            self.panels.setdefault(tuple(data.keys.describe(row, others)), []).append(cell)
        self.cells = [cell for cells in self.panels.values() for cell in cells]

    def _cell(self, row: int, ranking: pd.DataFrame | None) -> Cell:
        x, y = (int(places[row]) for places in self._places)
        if ranking is None:
            return Cell(row, x, y)
        winners, rest = ranking["label"][ranking["wins"]], ranking[~ranking["wins"]]
        wait = self._waits[winners.index].max()
        if rest.empty:
            return Cell(row, x, y, tuple(winners), wait=wait)
        return Cell(row, x, y, tuple(winners), rest["label"].iloc[0], rest["lead"].iloc[0], wait)

    def ticks(self, axis: SweepAxis) -> list[str]:
        """The swept values in words, from the least."""
        return list(self._data.keys.texts[axis.key].groupby(axis.positions).first())

    @property
    def lead_changes(self) -> bool:
        """Whether no one scheme is the cheapest, alone or tied, at every point."""
        return not set.intersection(*(set(cell.winners) for cell in self.cells if cell.winners))

    def sentences(self) -> Iterator[str]:
        """Who wins where."""
        if len(self.panels) > MOST_PANELS_IN_WORDS:
            wins = Counter(cell.winners[0] for cell in self.cells if len(cell.winners) == 1)
            regions = {label: counted(count, "point") for label, count in wins.most_common()}
            yield _who_wins("", regions)
        else:
            drawn = [key for axis in (self.x, self.y) for key in (axis.key, *axis.in_step)]
            for cells in self.panels.values():
                setting = self._data.keys.settings(cells[0].row, without=drawn)
                yield _who_wins(setting, dict(self._regions(cells)))
        if without := " ".join(_without_winner(self.cells)):
            yield without
        if not self.noise_is_known:
            yield f"The noise is unknown, so a narrow lead may be chance. {REMEDY}"

    def _regions(self, cells: list[Cell]) -> Iterator[tuple[str, str]]:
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
                yield label, " and ".join(ranges) or "every point"
            else:
                within = f" with {' and '.join(ranges)}" if ranges else ""
                yield label, f"{len(own)} of the {area} points{within}"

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
        pairs = (self._pair(label, rival) for rival, label in rivals)
        return [e for pair in pairs for e in break_evens_of(pair, BACKBONE, (self.x, self.y))]

    def _pair(self, label: str, rival: str) -> Pair:
        data, rates = self._data, self._data.values(RATE)
        is_rival = data.means["label"] == rival
        saving = 1 - rates / data.of_rival(rates, is_rival).replace(0, np.nan)
        rows = judged(data, saving.to_frame(BACKBONE), {BACKBONE: RATE}, is_rival)
        return Pair(label, rival, rows[(data.means["label"] == label) & saving.notna()])


def _who_wins(setting: str, regions: dict[str, str]) -> str:
    """Of one panel, from each sole winner's region in words."""
    clauses = [
        f"{label}{' needs the least backbone' * (not place)} at {region}"
        for place, (label, region) in enumerate(regions.items())
    ]
    if not setting:
        return f"{'; '.join(clauses) or 'No one scheme needs the least backbone'}."
    return f"With {setting}, {'; '.join(clauses) or 'no one scheme needs the least backbone'}."


def _without_winner(cells: list[Cell]) -> Iterator[str]:
    if ties := [cell.winners for cell in cells if len(cell.winners) > 1]:
        labels = listed(list(dict.fromkeys(label for tie in ties for label in tie)))
        yield f"There is a tie at {len(ties):,} of {counted(len(cells), 'point')}, among {labels}."
    if missing := sum(not cell.winners for cell in cells):
        yield f"No winner can be named at {counted(missing, 'point')}."
