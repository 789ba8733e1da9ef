"""What a page is made of. Every string is plain text, escaped when the page is written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from jinja2 import Environment, PackageLoader, StrictUndefined

from vodbed.system.files import replacing

LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""  # smaller, below the text: an interval, say


@dataclass(frozen=True)
class Row:
    names: Sequence[str]
    cells: Sequence[Cell]
    warning: str = ""  # stands in for the cells if there are none


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    names: Sequence[str]  # headings of the columns that say what a row is about
    headings: Sequence[Cell]
    rows: Sequence[Row]
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Png:
    base64: str
    width: int
    height: int


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    name: str  # of its files in figures/
    title: str
    caption: str
    wide: Png
    narrow: Png | None  # for a phone


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    pairs: Sequence[tuple[str, str]]


Block = Table | Picture | Paragraph | Facts


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


def write_page(path: Path, template: str, **content: Any) -> Path:
    environment = Environment(
        loader=PackageLoader("vodbed.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["brief"] = _brief
    page = environment.get_template(template).render(**content)
    with replacing(path) as scratch:
        # A file name need not be valid Unicode.
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")
    return path


def _brief(text: str, length: int = LONGEST_TEXT) -> str:
    """Shorten in the middle, since long names tend to differ at their ends."""
    return text if len(text) <= length else f"{text[: length * 2 // 3]}…{text[-length // 3 :]}"
