"""Users' names as text in a figure: never mathematics, empty boxes or wider than the page."""

import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate

import matplotlib as mpl
from matplotlib import font_manager

# Both come with matplotlib. The first matches the Times of most papers, and is the quicker to
# embed; the second adds Arabic and Hebrew, among others.
BASE_FONTS = ("STIXGeneral", "DejaVu Sans")
LABEL_WIDTH = 30  # in Latin letters


def fonts_for(texts: Iterable[str]) -> list[str]:
    """The base fonts, then any installed fonts that have letters which they lack."""
    families = list(BASE_FONTS)
    lacking = {ord(letter) for text in texts for letter in text if letter.isprintable()}
    lacking = lacking.difference(*map(_letters_of, BASE_FONTS))
    # matplotlib's other fonts hold mathematical signs at letters' code points, or placeholders.
    installed = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.weight == 400
        and font.style == "normal"
        and not font.fname.startswith(mpl.get_data_path())
    }

    def preference(name: str) -> tuple[bool, bool, bool, str]:
        return not installed[name].endswith(".ttf"), "Sans" not in name, "Mono" in name, name

    for family in sorted(installed, key=preference):
        if not lacking:
            break
        if found := lacking & _letters_of(family):
            families.append(family)
            lacking -= found
    return families


def as_text(name: str, width: int = LABEL_WIDTH) -> str:
    """One line, shortened in the middle. A letter that no font has is spelt as its code point."""
    fonts = [_letters_of(family) for family in mpl.rcParams["font.family"]]
    pieces = [
        letter
        if letter.isprintable() and any(ord(letter) in font for font in fonts)
        else letter.encode("unicode_escape").decode()
        for letter in " ".join(name.split())
    ]
    if sum(map(_width, pieces)) > width:
        tail = _fitting(pieces[::-1], width // 3)[::-1]
        pieces = [*_fitting(pieces, width - width // 3 - 1), "…", *tail]
    return "".join(pieces).replace("$", r"\$")


def as_distinct_texts(names: Sequence[str]) -> dict[str, str]:
    """`as_text` of each name, numbered by its place where shortening makes two alike."""
    texts = [as_text(name) for name in names]
    uses = Counter(texts)
    return {
        name: text if uses[text] == 1 else f"{as_text(name, LABEL_WIDTH - 4)} #{place}"
        for place, (name, text) in enumerate(zip(names, texts, strict=True), start=1)
    }


def _width(piece: str) -> int:
    wide = len(piece) == 1 and (piece in "MWmw@%" or unicodedata.east_asian_width(piece) in "WF")
    return 2 if wide else len(piece)


def _fitting(pieces: list[str], width: int) -> list[str]:
    return pieces[: bisect_right(list(accumulate(map(_width, pieces))), width)]


@cache
def _letters_of(family: str) -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps alone
        return frozenset()
