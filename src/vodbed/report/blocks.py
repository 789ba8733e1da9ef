"""What a page is made of. Every string is plain text, escaped when the page is written."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from vodbed.system.files import replacing

LONGEST_TEXT = 2000


class Column(NamedTuple):
    title: str
    cells: Sequence[str]
    unit: str = ""  # below the title
    asides: Sequence[str] = ()  # below each cell: an interval, say


@dataclass(frozen=True)
class Table:
    title: str
    names: Sequence[Column]  # these say what each row is about
    columns: Sequence[Column]
    note: str = ""
    folded: bool = False
    warnings: Mapping[int, str] = field(default_factory=dict)  # by row
    invalid: Container[int] = ()  # rows whose cells are not shown


class Png(NamedTuple):
    base64: str
    width: int
    height: int


@dataclass(frozen=True)
class Picture:
    name: str  # of its files in figures/
    title: str
    caption: str
    wide: Png
    narrow: Png | None  # for a phone


Facts = list[tuple[str, str]]  # terms and their texts
Block = Table | Picture | Facts | str  # a string is a paragraph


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
