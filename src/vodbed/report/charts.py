"""Chooses how measures are drawn: bars for one point, lines for a sweep, and which panels fit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from vodbed.report.blocks import Picture
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figures.bars import draw_bars
from vodbed.report.figures.sweep import Slice, draw_sweep, fit_one_panel
from vodbed.report.wording import listed

MOST_PANELS = 12  # of one measure
MOST_ABREAST = 3


def charts(
    data: ReportData,
    figures: FigureFiles,
    name: str,
    measures: Sequence[str],
    caption: str,
    in_full: bool = True,
) -> Iterator[Picture]:
    """One figure; or, if `in_full` and a measure's panels fill more than a row, one for each."""
    if not (measures := list(filter(data.has, measures))):
        return
    if not data.is_sweep:
        yield figures.add(name, draw_bars(data, measures), caption)
        return
    x = data.keys.axes[0]
    slices = list(x.slices)
    if x.in_step:
        names = [data.keys.names[key] for key in x.in_step]
        caption += f" Changing along the x axis too: {listed(names)}."
    if not fit_one_panel(data, slices):
        slices = choose_slices(data, measures[0], MOST_PANELS if in_full else MOST_ABREAST)
    if len(slices) < len(x.slices):
        caption += (
            f" The panels show {len(slices)} of the {len(x.slices):,} settings of the other "
            "swept keys; summary.csv has them all."
        )
    if fit_one_panel(data, slices) or len(slices) <= MOST_ABREAST:
        yield figures.add(name, draw_sweep(data, measures, slices), caption)
        return
    for index, measure in enumerate(measures):
        figure = draw_sweep(data, [measure], slices)
        yield figures.add(f"{name}-{measure}" if index else name, figure, caption)


def choose_slices(data: ReportData, measure: str, most: int) -> list[Slice]:
    """The one where the measure is greatest, then each time the one least like those chosen."""
    rows = data.keys.axes[0].slices
    slices, values = list(rows), data.values(measure).fillna(-np.inf)
    chosen = [max(slices, key=lambda each: values[rows[each]].max())]
    places = {each: place for place, each in enumerate(slices)}
    while len(chosen) < min(most, len(slices)):
        shown = Counter(setting for each in chosen for setting in each)
        likeness = {
            each: (
                sum(shown[setting] for setting in each),
                -min(abs(places[each] - places[other]) for other in chosen),
            )
            for each in slices
            if each not in chosen
        }
        chosen.append(min(likeness, key=likeness.__getitem__))
    return sorted(chosen, key=places.__getitem__)
