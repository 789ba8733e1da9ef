"""The shared look, and users' text and numbers within it."""

from itertools import pairwise
from math import nan

import matplotlib as mpl
import pytest
from matplotlib.cbook import is_math_text

from vodbed.report import style, wording
from vodbed.report.figure_text import LABEL_WIDTH, as_distinct_texts, as_text


def test_eighteen_series_differ_without_colour():
    looks = [style.series(index) for index in range(18)]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 18


def test_the_users_own_matplotlib_settings_neither_apply_nor_change():
    with mpl.rc_context({"text.usetex": True}):
        with style.paper_look():
            assert not mpl.rcParams["text.usetex"]
        assert mpl.rcParams["text.usetex"]


@pytest.mark.filterwarnings("error")
def test_odd_names_are_drawn_whole_within_the_figure_in_embedded_truetype(tmp_path):
    names = ["_hidden", r"$\nosuch{$", r"\$a\$ $b$", "Привет\0", "\U00013000", "W" * 999, "x" * 999]
    with style.paper_look():
        figure, (axes,) = style.panels(1)
        style.legend(figure, [(axes.plot([0, 1])[0], as_text(name)) for name in names])
        style.save(figure, tmp_path, "odd")
    texts = [text.get_text() for text in figure.legends[0].get_texts()]
    assert (texts[0], texts[3], texts[4]) == ("_hidden", r"Привет\x00", r"\U00013000")
    assert not any(map(is_math_text, texts))
    assert 0 <= figure.legends[0].get_window_extent().x0 < figure.bbox.x1 / 2
    pdf = (tmp_path / "odd.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_ticks_that_would_collide_are_thinned():
    with style.paper_look():
        figure, (axes,) = style.panels(1, width=2)
        axes.set_xticks(range(100_000, 1_000_001, 100_000))
        style.lay_out(figure)
        boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_long_names_that_differ_only_in_the_middle_stay_distinct():
    with style.paper_look():
        texts = as_distinct_texts(["a" * 50 + middle + "z" * 50 for middle in "12"] + ["short"])
    assert len(set(texts.values())) == 3
    assert max(map(len, texts.values())) <= LABEL_WIDTH
    assert texts["short"] == "short"


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (wording.number, 1234567.8, "1,234,568"),
        (wording.number, 21.0004, "21.00"),
        (wording.number, 0.1 + 0.2, "0.3"),
        (wording.number, -0.0, "0"),
        (wording.number, nan, "–"),
        (wording.percent, 0.00002, "0.002%"),
        (wording.percent, 0.99996, "99.996%"),
        (wording.percent, -1e-17, "0.0%"),
        (wording.percent, nan, "–"),
        (wording.size, 90_741_772, "90.7 MB"),
        (wording.size, 0, "0 B"),
        (wording.size, nan, "–"),
        (wording.seconds, 0.02, "20 ms"),
    ],
)
def test_numbers(write, value, text):
    assert write(value) == text
