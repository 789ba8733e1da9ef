"""The nodes and edges of a graph file, whatever its format."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.spec.node import BadValue, quote, shorten
from vodbed.spec.units import Quantity, tidy

MAX_ROUTERS = 2000
MAX_LINKS = 20_000
TOO_LARGE = f"a graph has at most {MAX_ROUTERS:,} nodes and {MAX_LINKS:,} links: use a part of it"


@dataclass
class Element:
    """A node or an edge. The names of attributes are in lower case."""

    line: int  # 0 in a format that has no lines to name
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass
class GraphFile:
    path: Path
    nodes: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)
    directed: bool = False  # whether a to b and b to a are the two directions of one link
    units: dict[str, str] = field(default_factory=dict)  # by quantity, where the file states them
    hosts: list[str] = field(default_factory=list)  # the ids of a Mininet topology's hosts
    notes: list[str] = field(default_factory=list)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def add_node(self, node: Element) -> None:
        self.nodes.append(node)
        if len(self.nodes) > MAX_ROUTERS:
            raise self.error(0, TOO_LARGE)

    def add_edge(self, edge: Element) -> None:
        self.edges.append(edge)
        if len(self.edges) > 2 * MAX_LINKS:  # a link may be listed once in each direction
            raise self.error(0, TOO_LARGE)

    def add_missing_nodes(self) -> None:
        """For formats in which naming a node in an edge makes it."""
        known = {node.attributes["id"] for node in self.nodes}
        for edge in self.edges:
            for key in (edge.attributes["source"], edge.attributes["target"]):
                if key not in known:
                    known.add(key)
                    self.add_node(Element(edge.line, {"id": key}))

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
