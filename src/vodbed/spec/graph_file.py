"""Reads the nodes and edges of GraphML and GML files, such as the Internet Topology Zoo's.

networkx is not used: it rejects most of the Zoo's GML files, and names no line in its errors.
"""

import html
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from vodbed.domain.errors import InputError
from vodbed.spec.files import UNDECODED, decode, read_bytes
from vodbed.spec.node import MAX_DEPTH, BadValue, quote, shorten
from vodbed.spec.units import Quantity, tidy

MAX_MEGABYTES = 20
_GML_TOKEN = re.compile(r'#[^\n]*|\n|"[^"]*"|“[^”\n]*”|[\[\]"]|[^\s\[\]"]+')


@dataclass
class Element:
    """A node or an edge. The names of attributes are in lower case."""

    line: int
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass
class GraphFile:
    path: Path
    nodes: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def node_names(self) -> dict[str, str]:
        """Each node's label, with its id added where the label alone would not tell it apart."""
        labels: dict[str, str] = {}
        for node in self.nodes:
            key = node.attributes.get("id")
            if not key or key in labels:
                problem = f"the id {quote(key)} is used twice" if key else "this node has no id"
                raise self.error(node.line, f"{problem}: give each node an id of its own")
            label = node.attributes.get("label") or node.attributes.get("name") or key
            labels[key] = shorten(tidy("node" if label == "None" else label))
        counts = Counter(labels.values()) + Counter(["node"])
        names: dict[str, str] = {}
        taken: set[str] = set()
        for key, label in labels.items():
            name = label if counts[label] == 1 else f"{label} {shorten(key)}"
            while name in taken:
                name += "'"
            names[key] = name
            taken.add(name)
        return names

    def edge_end(self, edge: Element, end: str, names: dict[str, str]) -> str:
        key = edge.attributes.get(end, "")
        if key not in names:
            raise self.error(
                edge.line, f"this edge's {end}, {quote(key)}, is no node's id: correct it"
            )
        return names[key]

    def number(self, element: Element, parser: Quantity, *keys: str) -> float | None:
        for key in keys:
            if element.attributes.get(key):
                try:
                    return parser(element.attributes[key])
                except BadValue as problem:
                    raise self.error(element.line, f"{key}: {problem}") from None
        return None


def read_graph_file(path: Path) -> GraphFile:
    data = read_bytes(path, MAX_MEGABYTES)
    graph = GraphFile(path)
    text = decode(data, path, legacy="latin-1")  # which GML prescribes
    if text.lstrip().startswith("<"):
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", text)
        text = decode(data, path, legacy=declared[1] if declared else None)
        if UNDECODED in text:
            line = text.count("\n", 0, text.index(UNDECODED)) + 1
            raise graph.error(line, "this line is in an undeclared encoding: save it as UTF-8")
        _GraphML(graph).read(text)
    else:
        _read_gml(text, graph)
    if not graph.nodes:
        raise InputError(f"{path}: no nodes were found: name a GraphML or GML file")
    return graph


class _GraphML:
    def __init__(self, graph: GraphFile) -> None:
        self._graph = graph
        self._parser = expat.ParserCreate()
        self._open: list[tuple[str, dict[str, str]]] = []
        self._names: dict[str, str] = {}  # of attributes, by the id of their key
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "all": {}}
        self._element = Element(0)
        self._text: list[str] = []

    def read(self, text: str) -> None:
        parser = self._parser
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entity
        # XML allows no blank lines before the declaration. Moving them keeps the line numbers.
        if start := re.match(r"(\s+)(<\?xml[^>]*>)", text):
            text = start[2] + start[1] + text[start.end() :]
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._error(
                f"not valid XML ({expat.ErrorString(error.code)}): "
                "is the file complete, and each & written &amp;?"
            ) from None

    def _error(self, message: str) -> InputError:
        return self._graph.error(self._parser.CurrentLineNumber, message)

    def _refuse_entity(self, *_declaration: object) -> None:
        raise self._error("XML entities are not read: remove the DOCTYPE and write their text out")

    def _start(self, tag: str, written: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        attributes = {name.lower(): value.strip() for name, value in written.items()}
        if len(self._open) > MAX_DEPTH:
            raise self._error(f"nested more than {MAX_DEPTH} levels deep: is this GraphML?")
        if tag == "hyperedge" or (tag == "graph" and self._graph.nodes):
            raise self._error("only one flat graph of nodes and edges is read: remove this part")
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name", "").lower()
        elif tag in ("node", "edge"):
            defaults = self._defaults["all"] | self._defaults[tag]
            self._element = Element(self._parser.CurrentLineNumber, defaults | attributes)
            (self._graph.nodes if tag == "node" else self._graph.edges).append(self._element)

    def _end(self, _tag: str) -> None:
        tag, attributes = self._open.pop()
        parent, parents = self._open[-1] if self._open else ("", {})
        text = "".join(self._text).strip()
        self._text.clear()
        if tag == "data" and parent in ("node", "edge"):
            key = attributes.get("key", "")
            name = self._names.get(key) or key.lower()
            if name not in ("id", "source", "target"):  # the Zoo has data of these names too
                self._element.attributes[name] = text
        elif tag == "default" and parent == "key":
            defaults = self._defaults.get(parents.get("for", "all"), {})
            defaults[self._names[parents.get("id", "")]] = text


def _read_gml(text: str, graph: GraphFile) -> None:
    opened: list[tuple[str, Element]] = []
    key: str | None = None
    line = 1
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise graph.error(line, "a quotation starts here and never ends: close it")
        if token[0] in "\n#":
            pass
        elif key is None and token == "]" and opened:
            name, element = opened.pop()
            if [outer for outer, _ in opened] == ["graph"] and name in ("node", "edge"):
                (graph.nodes if name == "node" else graph.edges).append(element)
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
                opened[-1][1].attributes[key] = html.unescape(token.strip('"“”')).strip()
            key = None
        line += token.count("\n")
    if opened:
        name, element = opened[-1]
        raise graph.error(element.line, f"`{name} [` is never closed: is the file complete?")
