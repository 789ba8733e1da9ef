"""Reads SNDlib's native format: sections such as `NODES (`, with one entry on each line."""

import re

from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import quote
from vodbed.spec.text_table import content_lines

_SECTION = re.compile(r"([A-Z_]+) \(")
_NODE = re.compile(r"(?P<id>[^ ()]+)(?: \( (?P<pos>[^ ()]+ [^ ()]+) \))?")
# After the capacity come costs, and the modules that could be bought. They are not installed.
_LINK = re.compile(r"[^ ()]+ \( (?P<source>[^ ()]+) (?P<target>[^ ()]+) \) (?P<capacity>[^ ()]+).*")
_FORMS = {"NODES": "NAME ( LONGITUDE LATITUDE )", "LINKS": "NAME ( NODE NODE ) CAPACITY ..."}


def is_sndlib(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", text, re.MULTILINE))


def read_sndlib(text: str, graph: GraphFile) -> None:
    graph.directed = True  # some instances list each link both ways
    section, opened = "", 0
    for number, written in content_lines(text):
        line = " ".join(written.replace("(", " ( ").replace(")", " ) ").split())
        if section not in _FORMS:
            if start := _SECTION.fullmatch(line):
                section, opened = start[1], number
        elif line == ")":
            section = ""
        elif entry := (_NODE if section == "NODES" else _LINK).fullmatch(line):
            element = Element(number, entry.groupdict(""))
            (graph.add_node if section == "NODES" else graph.add_edge)(element)
        else:
            raise graph.error(
                number, f"{quote(line)} is not an entry of {section}: write {_FORMS[section]}"
            )
    if section in _FORMS:
        raise graph.error(opened, f"`{section} (` is never closed: is the file complete?")
