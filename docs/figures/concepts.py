"""Draws the pictures of docs/concepts.md from the simulator's tables.

    python docs/figures/concepts.py [FOLDER]

Every line, dot and length comes from a table. Only the words and their places are chosen here.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

import vodbed
from vodbed.report import style

REQUESTS = {"A": 0, "B": 30, "C": 40}  # viewer: second
FROM_ORIGIN = {"fetch": style.BLUE, "group": style.ORANGE}  # the report's colours
ARROW = {"arrowstyle": "->", "linewidth": 0.7, "shrinkA": 2, "shrinkB": 3}
SLANTED = {"rotation": 45, "ha": "center", "va": "center"}


def simulate(scheme: dict[str, str], folder: Path, proxies: int = 1) -> vodbed.Results:
    """The page's example under one scheme. The viewers take the proxies in turn."""
    rows = [f"{time},{1 + index % proxies},1" for index, time in enumerate(REQUESTS.values())]
    log = folder / "log.csv"
    log.write_text("\n".join(["time,proxy,video", *rows]))
    experiment = {
        "topology": {"shape": "star", "proxies": proxies},
        "media": {"videos": 1, "duration": "100s"},
        "workload": {"log": str(log)},
        "schemes": [{**scheme, "label": "example"}],
    }
    return vodbed.simulate(experiment, folder / "results", report=False, jobs=1)


class Picture:
    """Time against position: the origin's streams as bands, and what viewers play as dots."""

    def __init__(self, axes: Axes, results: vodbed.Results) -> None:
        self.axes = axes
        self.streams = results.table("streams", "example")
        self.viewers = results.table("viewers", "example")
        self.sent = [row for _, row in self.streams.iterrows() if row.route in FROM_ORIGIN]
        for stream in self.sent:
            times, positions = stream[["begins_at_s", "ends_at_s"]], stream[["start_s", "end_s"]]
            colour = FROM_ORIGIN[stream.route]
            axes.plot(times, positions, color=colour, lw=4, alpha=0.6, solid_capstyle="butt")
        for name, viewer in zip(REQUESTS, self.viewers.itertuples(), strict=True):
            start = viewer.time_s + viewer.wait_s
            axes.plot([start, start + viewer.end_s], [0, viewer.end_s], "k:", lw=0.9)
            axes.plot(viewer.time_s, -3, "k^")
            axes.text(viewer.time_s, -7, name, ha="center", va="top")
        axes.set(xlabel="Time (s)", ylabel="Position in the video (s)", aspect=1)
        axes.set(xlim=(-6, 152), ylim=(-16, 102), xticks=range(0, 151, 25))
        axes.grid(visible=False)

    def name(self, stream: pd.Series, words: str = "", side: int = 1, along: float = 0.5) -> None:
        """Write the words and the stream's length along it: above for side 1, below for -1."""
        length = stream.end_s - stream.start_s
        x, y = stream.begins_at_s + along * length, stream.start_s + along * length
        self.axes.text(x - 5 * side, y + 5 * side, f"{words}{length:g} s", **SLANTED)

    def name_playback(self) -> None:
        self.axes.text(
            self.viewers["time_s"].max() + 80, 72, "played from the recording", **SLANTED
        )

    def point(self, stream: pd.Series, position: float, words: str, at: tuple[int, int]) -> None:
        """Mark where a stream passes a position."""
        place = (stream.begins_at_s + position - stream.start_s, position)
        self.axes.plot(*place, "ko", markersize=3)
        self.axes.annotate(words, place, at, va="center", linespacing=1, arrowprops=ARROW)


def batching(picture: Picture) -> None:
    (stream,) = picture.sent
    picture.name(stream, "one stream for all three, ")
    first = picture.viewers.iloc[0]
    picture.axes.annotate("", (first.time_s + first.wait_s, 6), (first.time_s, 6), arrowprops=ARROW)
    picture.axes.text(first.time_s + 1, 10, f"A waits {first.wait_s:g} s")


def patching(picture: Picture) -> None:
    full, b, c = picture.sent
    picture.name(full, "full stream, ", side=-1, along=0.72)
    picture.name(b, "patch, ")
    picture.name(c, "patch, ", side=-1)
    picture.point(full, b.end_s, "B records\nfrom here", (-3, 50))
    picture.point(full, c.end_s, "C records\nfrom here", (18, 76))
    picture.name_playback()


def merging(picture: Picture) -> None:
    full, b, c = picture.sent
    picture.name(full, "full stream, ", side=-1, along=0.72)
    picture.name(b)
    picture.name(c, side=-1)
    picture.point(b, c.end_s, "C records B's\nstream from here", (80, 10))
    picture.point(full, b.end_s, "B and C record\nfrom here", (0, 76))
    picture.name_playback()


def prefix(picture: Picture) -> None:
    a, b, c = picture.sent
    picture.name(a, "from the origin, ")
    picture.name(b)
    picture.name(c, side=-1)
    picture.axes.axhspan(0, a.start_s, color=style.GREEN, alpha=0.2, lw=0)
    picture.axes.text(150, a.start_s / 2, "from the proxy's cache", ha="right", va="center")


def multicast(picture: Picture) -> None:
    shared, b, c = picture.sent
    picture.name(shared, "multicast, ", side=-1, along=0.72)
    picture.name(b, "patch, ")
    picture.name(c, "patch, ", side=-1)
    passed_on = picture.streams.query("route == 'multicast'").set_index("proxy")["start_s"]
    picture.point(shared, passed_on[2], "B's proxy\njoins", (-3, 50))
    picture.point(shared, passed_on[3], "C's proxy\njoins", (18, 76))
    picture.name_playback()


PICTURES: dict[Callable[[Picture], None], tuple[dict[str, str], int]] = {  # scheme, proxies
    batching: ({"scheme": "batching", "slot": "50s"}, 1),
    patching: ({"scheme": "mpatch", "threshold": "50s"}, 1),
    merging: ({"scheme": "mmerge"}, 1),
    prefix: ({"scheme": "unicast", "prefix": "20s"}, 1),
    multicast: ({"scheme": "mmpatch-dynamic", "threshold": "50s"}, 3),
}


def draw(out: Path) -> None:
    for annotate, (scheme, proxies) in PICTURES.items():
        with tempfile.TemporaryDirectory() as folder, style.paper_look():
            results = simulate(scheme, Path(folder), proxies)
            figure, (axes,) = style.panels(1, height=2.75, width=style.COLUMN_WIDTH_IN)
            annotate(Picture(axes, results))
            axes.set_title(f"The origin sends {results.summary['origin_s'].item():g} s of video")
            figure.savefig(out / f"concept-{annotate.__name__}.png", dpi=style.DPI)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
