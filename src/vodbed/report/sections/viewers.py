"""What viewers got for each scheme's traffic, and what damage to the picture looks like."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from vodbed.domain.picture import DAMAGED_FRAME, ORIGINAL_FRAME
from vodbed.report import style
from vodbed.report.blocks import Block
from vodbed.report.data import ReportData
from vodbed.report.figure_files import FigureFiles
from vodbed.report.figure_text import as_distinct_texts, as_text
from vodbed.report.measures import MEASURES
from vodbed.report.wording import number, seconds

MOST_MARKED_POINTS = 9  # as many as there are markers
_TRAFFIC = "backbone_bytes"
_GOT = ("start_delay_mean_s", "stall_ratio", "ssim")
# Marks at one place all show.
_HOLLOW: dict[str, Any] = {"linestyle": "", "markersize": 6, "fillstyle": "none", "clip_on": False}


def trade_off_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    """Nothing, if all viewers got the same: a perfect picture at once."""
    differs = any(map(data.occurs, ("start_delay_mean_s", "stall_ratio", "mse")))
    if not (differs and data.has(_TRAFFIC) and (data.means["repeats"] > 0).sum() > 1):
        return
    measures = list(filter(data.has, _GOT))
    caption = "Each mark is a scheme" + " at one point of the sweep" * data.is_sweep
    caption += ". Further left is less traffic, but a link does not count the packets it loses."
    caption += " SSIM is 1 for a perfect picture." * ("ssim" in measures)
    caption += " Lines are 95% intervals over repeats." * (data.manifest["repeats"] > 1)
    yield figures.add("tradeoff", _draw_trade_off(data, measures), caption)


def damaged_frame_blocks(data: ReportData, figures: FigureFiles) -> Iterator[Block]:
    """From the row with the lowest SSIM."""
    if not data.occurs("mse"):
        return
    row = data.usable.loc[data.usable["ssim"][data.usable["mse"] > 0].idxmin()]
    place = row["label"], row["point"], row["repeat"]
    folder = data.results.path(*place)
    try:
        frames = [
            np.asarray(Image.open(folder / name, formats=["PNG"]).convert("RGB"))
            for name in (ORIGINAL_FRAME, DAMAGED_FRAME)
        ]
    except (OSError, Image.DecompressionBombError):
        yield f"No damaged frame is shown: {DAMAGED_FRAME} or {ORIGINAL_FRAME} cannot be read."
        return
    saved = data.results.table("damaged_viewer", *place).to_dict("records")[0]
    ssim = MEASURES["ssim"].write
    figure, panels = style.panels(2, height=2.25)
    titles = "The origin's file", f"What the viewer saw: SSIM {ssim(saved['frame_ssim'])}"
    for axes, frame, title in zip(panels, frames, titles, strict=True):
        axes.imshow(frame, interpolation="none")
        axes.set_title(title)
        axes.set_axis_off()
    means = data.means
    where = data.keys.at(means.index[means["point"] == row["point"]][0])
    where += f", in repeat {row['repeat']}" * (data.manifest["repeats"] > 1)
    caption = (
        f"This is a worst case: the worst frame of the worst viewer scored under {row['label']}"
        f"{where}. It is {seconds(saved['frame_s'])} into the video of request "
        f"{saved['request']}. Over all that this viewer played, SSIM is {ssim(saved['ssim'])} and "
        f"PSNR is {number(saved['psnr_db'], 3)} dB."
    )
    yield figures.add("frame", figure, caption, all_colours=True)


def _draw_trade_off(data: ReportData, measures: Sequence[str]) -> Figure:
    """Colours tell schemes apart. So do markers, unless they can tell a sweep's points apart."""
    means = data.means
    schemes = [style.series(data.labels.index(label)) for label in means["label"]]
    points = means["point"].drop_duplicates()
    by_point = 1 < len(points) <= MOST_MARKED_POINTS and len(data.labels) <= len(style.COLOURS)
    markers = {point: style.series(index)["marker"] for index, point in enumerate(points)}
    looks = [
        {"color": scheme["color"], "marker": markers[point] if by_point else scheme["marker"]}
        for scheme, point in zip(schemes, means["point"], strict=True)
    ]
    figure, panels = style.panels(len(measures), len(measures), sharex=True)
    for axes, measure in zip(panels, measures, strict=True):
        _draw_panel(axes, data, measure, looks)
    panels[0].set_xlim(0, 1.05 * panels[0].get_xlim()[1])

    entries: list[tuple[Artist, str]] = []
    names = as_distinct_texts(data.labels)
    for row, label in means["label"][means["repeats"] > 0].drop_duplicates().items():
        key = Patch(color=looks[row]["color"]) if by_point else _mark(**looks[row])
        entries.append((key, names[label]))
    for row, point in points.items() if by_point else ():
        text = as_text(", ".join(data.keys.describe(row)), 50)
        entries.append((_mark(style.GREY, markers[point]), text))
    style.legend(figure, entries)
    return figure


def _draw_panel(
    axes: Axes, data: ReportData, measure: str, looks: Sequence[dict[str, str]]
) -> None:
    estimates, labels = [], []
    for name in (_TRAFFIC, measure):
        divisor, label = MEASURES[name].axis(data.values(name).max())
        estimates.append(data.estimate(name) / divisor)
        labels.append(label)
    x, y = estimates
    y = y.clip(0, 1 if measure == "ssim" else None)
    colours = [look["color"] for look in looks]
    axes.hlines(y["value"], x["low"], x["high"], colours, linewidth=0.6)
    axes.vlines(x["value"], y["low"], y["high"], colours, linewidth=0.6)
    for colour, marker in dict.fromkeys((look["color"], look["marker"]) for look in looks):
        rows = [look == {"color": colour, "marker": marker} for look in looks]
        axes.plot(x["value"][rows], y["value"][rows], color=colour, marker=marker, **_HOLLOW)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    if measure == "ssim":
        axes.set_ylim(min(axes.get_ylim()[0], 0.99), 1)
    else:
        axes.set_ylim(0, 1.1 * y.max(axis=None) or 1)


def _mark(color: str, marker: str) -> Line2D:
    return Line2D([], [], color=color, marker=marker, **_HOLLOW)
