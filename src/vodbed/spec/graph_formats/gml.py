"""Reads GML.

networkx is not used: it rejects most of the Topology Zoo's files, and names no line in its errors.
"""

import html
import re

from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import MAX_DEPTH, quote

_TOKEN = re.compile(r'#[^\n]*|\n|"[^"]*"|“[^”\n]*”|[\[\]"]|[^\s\[\]"]+')


def read_gml(text: str, graph: GraphFile) -> None:
    opened: list[tuple[str, Element]] = []
    key: str | None = None
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise graph.error(line, "a quotation starts here and never ends: close it")
        if token[0] in "\n#":
            pass
        elif key is None and token == "]" and opened:
            name, element = opened.pop()
            if [outer for outer, _ in opened] == ["graph"] and name in ("node", "edge"):
                (graph.add_node if name == "node" else graph.add_edge)(element)
            elif name == "graph":
                graph.directed = element.attributes.get("directed") == "1"
            elif name == "graphics" and opened:
                position = {
                    key: value for key, value in element.attributes.items() if key in ("x", "y")
                }
                opened[-1][1].attributes |= position
        elif key is None:
            if not re.fullmatch(r"[^\W\d][\w.-]*", token):
                raise graph.error(
                    line, f"a GML key is expected, not {quote(token)}: put text in double quotes"
                )
            key = token.lower()
        elif token == "]":
            raise graph.error(line, f"{quote(key)} has no value: give it one")
        elif token == "[":
            if len(opened) > MAX_DEPTH or (key == "graph" and graph.nodes):
                raise graph.error(line, "only one flat graph is read: remove this part")
            if key in ("node", "edge") and [outer for outer, _ in opened] != ["graph"]:
                raise graph.error(line, f"this {key} is not directly in `graph`: check each ]")
            opened.append((key, Element(line)))
            key = None
        else:
            if opened:
                attributes = opened[-1][1].attributes
                value = html.unescape(token.strip('"“”')).strip()
                # networkx writes a list by repeating its key.
                repeated = key == "pos" and key in attributes
                attributes[key] = f"{attributes[key]},{value}" if repeated else value
            key = None
        line += token.count("\n")
    if opened:
        name, element = opened[-1]
        raise graph.error(element.line, f"`{name} [` is never closed: is the file complete?")
