"""Reads edge lists: two nodes on each line, and perhaps the link's delay or other numbers.

Columns without headings are called `column 3`, `column 4` and so on.
"""

import ast
import re
from itertools import chain, islice

from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import quote
from vodbed.spec.text_table import SEPARATORS, Line, cells, content_lines, doubt

_PREFIX = r"(?:node|router|switch|site|city)?"
_SUFFIX = r"(?:node|router|switch|site|city)?(?:id|name)?"
_SOURCE = re.compile(
    rf"(?:source|src|from|start|origin|head){_SUFFIX}|(?!.$){_PREFIX}(?:end)?[1au]"
)
_TARGET = re.compile(
    rf"(?:target|tgt|dst|dest|destination|to|end|tail){_SUFFIX}|(?!.$){_PREFIX}(?:end)?[2bvz]"
)
_LINES_BEFORE_HEADINGS = 10
_SAMPLE_LINES = 200
MAX_LINE_CHARACTERS = 10_000


def read_edge_list(text: str, graph: GraphFile, ends: tuple[str, str] | None) -> None:
    """`ends` names the columns that hold each link's two nodes, if the user did."""
    if long := re.search(rf"^.{{{MAX_LINE_CHARACTERS + 1}}}", text, re.MULTILINE):
        raise graph.error(
            text.count("\n", 0, long.start()) + 1,
            f"a line of an edge list has at most {MAX_LINE_CHARACTERS:,} characters: is it one?",
        )
    graph.directed = True  # many lists give each link both ways
    heading_line, separator, headings = _find_headings(text, ends)
    lines = (line for line in content_lines(text) if line[0] > heading_line)
    sample = list(islice(lines, _SAMPLE_LINES))
    if not sample:
        return
    heading_row = cells(text.split("\n")[heading_line - 1], separator) if headings else None
    if not headings:
        separator = _find_separator(sample, graph, ends)
        width = max(len(cells(_split_data(line)[0], separator)) for _, line in sample)
        headings = [f"column {number}" for number in range(1, width + 1)]
        headings = _with_ends(headings, ends or ("1", "2")) or headings
    rows = []
    for number, line in chain(sample, lines):
        if line.count('"') % 2:
            raise graph.error(number, "a quotation starts here and does not end: close it")
        line, data = _split_data(line)
        row = cells(line, separator)
        if row == heading_row:  # as where two files were joined
            continue
        attributes = dict(zip(headings, row, strict=False)) | _read_data(data, number, graph)
        # Between spaces, a missing cell would move the later ones into other columns.
        misfit = len(row) > len(headings) or (separator == " " and len(row) < len(headings))
        if misfit or not (attributes.get("source") and attributes.get("target")):
            raise graph.error(
                number,
                f"{quote(line)} does not fit the {len(headings)} columns of this edge list: give "
                "each line two nodes and the same columns, and put names with spaces in quotes",
            )
        graph.add_edge(Element(number, attributes))
        rows.append((number, row))
    if found := doubt(rows, separator):
        raise graph.error(*found)
    graph.add_missing_nodes()


def _find_headings(text: str, ends: tuple[str, str] | None) -> tuple[int, str, list[str]]:
    """The line that names both ends, which may be a comment or stand under a title."""
    first_row = next(content_lines(text), (0, ""))[1]
    lines = enumerate(text.split("\n", _LINES_BEFORE_HEADINGS)[:_LINES_BEFORE_HEADINGS], 1)
    for number, line in lines:
        is_comment = line.lstrip().startswith("#")
        for separator in SEPARATORS:
            row = [cell.lower() for cell in cells(line.strip().lstrip("#"), separator)]
            has_values = any(re.match(r"[-+]?\.?[0-9]|{", cell) for cell in row)
            if has_values or (ends and "".join(ends).isdigit() and len(row) < 3):
                continue
            if is_comment and len(row) != len(cells(first_row, separator)):
                continue
            if headings := _with_ends(row, ends):
                return number, separator, headings
    return 0, "", []


def _with_ends(headings: list[str], ends: tuple[str, str] | None) -> list[str]:
    """The headings, with those of the two nodes as `source` and `target`. Empty without them."""
    if ends:
        names = [(heading, str(place)) for place, heading in enumerate(headings, 1)]
        places = [[at for at, each in enumerate(names) if end.lower() in each] for end in ends]
    elif headings[:2] == ["u", "v"] and len(headings) > 2:
        places = [[0], [1]]
    else:
        words = [re.sub(r"[\W_]", "", heading) for heading in headings]
        places = [
            [at for at, word in enumerate(words) if pattern.fullmatch(word)]
            for pattern in (_SOURCE, _TARGET)
        ]
        # Without other columns, `node1 node2` is as likely to be a link.
        if len(headings) == 2 and re.fullmatch(rf"{_PREFIX}[1a]", words[0]):
            return []
    if not all(places) or places[0][0] == places[1][0]:
        return []
    renamed = {places[0][0]: "source", places[1][0]: "target"}
    return [
        renamed.get(at) or (f"{heading} " if heading in headings[:at] else heading)
        for at, heading in enumerate(headings)
    ]


def _find_separator(sample: list[Line], graph: GraphFile, ends: tuple[str, str] | None) -> str:
    """The one that gives two names and then only numbers. Rocketfuel's names hold commas."""
    failures: list[Line] = []
    fitting: dict[str, bool] = {}
    for separator in SEPARATORS:
        rows = [cells(_split_data(line)[0], separator) for _, line in sample]
        misfits = [line for line, row in zip(sample, rows, strict=True) if not _is_edge(row, ends)]
        failures += misfits[:1]
        if not misfits:
            fitting[separator] = not any(re.search("[,;\t]", "".join(row[:2])) for row in rows)
    if not fitting:
        number, line = max(failures)
        raise graph.error(
            number,
            f"{quote(line)} is not two nodes and their link's numbers, and the file is in no other "
            "format of graph. If it is an edge list with headings, name those of the two nodes: "
            "`attributes: {source: ..., target: ...}`",
        )
    # With `A B 7,5`, the comma is a decimal mark.
    if "," in fitting and fitting.get(" "):
        return " "
    return next(iter(fitting))


def _is_edge(row: list[str], ends: tuple[str, str] | None) -> bool:
    if ends or len(row) < 2:
        return len(row) >= 2
    # A time or a rate is no name, nor is a YAML key.
    names = all(name and not re.fullmatch(r"[0-9]*\.[0-9]+|.*:", name) for name in row[:2])
    return names and all(not cell or re.match(r"[-+]?\.?[0-9]", cell) for cell in row[2:])


def _split_data(line: str) -> tuple[str, str]:
    """networkx ends a line with the edge's attributes, as a Python dict."""
    start = line.find("{")
    return (line[:start], line[start:]) if start > 0 and line.rstrip()[-1] == "}" else (line, "")


def _read_data(data: str, number: int, graph: GraphFile) -> dict[str, str]:
    try:
        entries = ast.literal_eval(data).items() if data else ()
        return {str(key).lower(): "" if value is None else str(value) for key, value in entries}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise graph.error(number, f"{quote(data)} is not a dict of plain values") from None
