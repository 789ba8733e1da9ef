"""Where in a sweep one scheme starts to beat another, and the sentences that say so."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from vodbed.report.comparisons import Comparisons, Pair
from vodbed.report.data import SAVINGS, WHERE, ReportData
from vodbed.report.noise import REMEDY
from vodbed.report.swept_keys import SweepAxis, key_value
from vodbed.report.wording import counted, listed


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


def break_evens_of(pair: Pair, saving: str, axes: Iterable[SweepAxis]) -> list[BreakEven]:
    """Those along the first axis on which there are any."""
    return next(filter(None, (list(_crossings(pair, saving, axis)) for axis in axes)), [])


def _crossings(pair: Pair, saving: str, axis: SweepAxis) -> Iterator[BreakEven]:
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


def break_even_sentences(
    data: ReportData, comparisons: Comparisons, on_map: list[BreakEven]
) -> Iterator[tuple[str, list[str]]]:
    """Each with the cases that complete it, if there are several. The map's come first."""
    told = [(each.saving, {each.pair.label, each.pair.rival}) for each in on_map]
    found = list(on_map)
    for saving in SAVINGS:
        for pair in comparisons.pairs:
            if (saving, {pair.label, pair.rival}) not in told:
                found += break_evens_of(pair, saving, data.keys.axes)
    yield from _beyond_noise(data, [each for each in found if each.beyond_noise])
    yield from _within_noise([each for each in found if not each.beyond_noise])
    yield from ((sentence, []) for sentence in _one_sided(comparisons))


def _beyond_noise(data: ReportData, found: list[BreakEven]) -> Iterator[tuple[str, list[str]]]:
    """A sentence for each pair and measure. Measures that break even alike share one."""
    groups: dict[tuple[str, str, str], list[BreakEven]] = {}
    for each in found:
        groups.setdefault((each.pair.label, each.pair.rival, each.saving), []).append(each)
    measures: dict[tuple[str, ...], list[str]] = {}
    for (label, rival, saving), group in groups.items():
        axis, cases = group[0].axis, list(dict.fromkeys(_case(data, each) for each in group))
        if without := len(axis.slices) - len({each.others for each in group}):
            cases.append(f"({counted(without, 'other setting')}: no break-even found)")
        measures.setdefault((label, rival, axis.name, *cases), []).append(WHERE[saving])
    for (label, rival, key, *cases), where in measures.items():
        opening = f"{label} is cheaper than {rival} {listed(where)} when {key} is"
        yield (f"{opening} {cases[0]}.", []) if len(cases) == 1 else (f"{opening}:", cases)


def _within_noise(found: list[BreakEven]) -> Iterator[tuple[str, list[str]]]:
    measures: dict[str, dict[str, None]] = {}
    for each in found:
        pair = f"{each.pair.label} against {each.pair.rival}"
        measures.setdefault(pair, {})[WHERE[each.saving]] = None
    cases = [f"{pair} {listed(list(where))}" for pair, where in measures.items()]
    opening = "The lead changes, but perhaps only by noise, for"
    if len(cases) == 1:
        yield f"{opening} {cases[0]}. {REMEDY}", []
    elif cases:
        yield f"{opening} these pairs. {REMEDY}", cases


def _one_sided(comparisons: Comparisons) -> Iterator[str]:
    """The pairs in which one scheme always leads."""
    one_sided: dict[tuple[str, str], list[str]] = {}
    for pair in comparisons.pairs:
        signs = set(pair.signs(comparisons.ranking)) - {0}
        if len(signs) == 1 and len(pair.rows) > 1 and pair.rows["fair"].all():
            never = "dearer" if signs == {1} else "cheaper"
            one_sided.setdefault((never, pair.rival), []).append(pair.label)
    for (never, rival), labels in one_sided.items():
        subject = f"{listed(labels)} {'is' if len(labels) == 1 else 'are'}"
        yield f"{subject} at no point {never} than {rival} {WHERE[comparisons.ranking]}."


def _case(data: ReportData, crossing: BreakEven) -> str:
    axis, rows = crossing.axis, [crossing.before, crossing.after]
    texts = data.keys.texts[axis.key]
    others = data.keys.settings(crossing.before, without=(axis.key, *axis.in_step))
    others = others and f", at {others}"
    if not axis.is_numeric:
        signs = crossing.pair.sure_signs(crossing.saving)[crossing.pair.rows["fair"]]
        signs = signs[signs.index.isin(axis.slices[crossing.others])]
        cheap, dear = (listed(list(texts[signs.index[signs == sign]])) for sign in (1, -1))
        return f"{cheap}{others}; it is dearer with {dear}"
    # Two digits, or as many as it takes to fall between the swept values.
    (low, high), (before, after) = axis.positions[rows], texts[rows]
    rounded = (float(f"{crossing.value:.{digits}g}") for digits in range(2, 7))
    value = key_value(
        next((each for each in rounded if low < each < high), crossing.value), axis.unit
    )
    side = "above" if crossing.pays_after else "below"
    return f"{side} about {value} (between the swept {before} and {after}){others}"
