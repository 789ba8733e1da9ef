"""Reads node-link JSON, as networkx, TopoHub and D3 write it."""

import json
from typing import Any

from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import quote

_STATED_UNITS = {"delay": "delay_unit", "bandwidth": "capacity_unit", "distance": "distance_unit"}


def read_node_link(text: str, graph: GraphFile) -> None:
    document = _parse(text, graph)
    lists = [key for key in ("edges", "links") if isinstance(document.get(key), list)]
    if len(lists) != 1 or not isinstance(document.get("nodes"), list):
        raise graph.error(
            0,
            "this is JSON of another kind: a node-link graph has a list of `nodes`, "
            "and one list of `edges` or `links`",
        )
    graph.directed = _text(document.get("directed")).lower() in ("true", "1")
    about = document.get("graph")
    if isinstance(about, dict):
        graph.units = {
            kind: _text(about[key]) for kind, key in _STATED_UNITS.items() if key in about
        }
    for entry in document["nodes"]:
        graph.add_node(_element(entry if isinstance(entry, dict) else {"id": entry}))
    for entry in document[lists[0]]:
        if not isinstance(entry, dict):
            raise graph.error(
                0, f"{quote(_text(entry))} is no edge: give its `source` and `target`"
            )
        graph.add_edge(_element(entry))
    _resolve_positions(graph, isinstance(about, list))


def _parse(text: str, graph: GraphFile) -> dict[str, Any]:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for written, value in pairs:
            key = written.strip().lower()
            if written in entries and entries[written] != value and key == written:
                raise graph.error(0, f"the key {quote(key)} is given twice in one object: keep one")
            entries[key if key not in entries else written] = value
        return entries

    try:
        document = json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise graph.error(error.lineno, f"not valid JSON ({error.msg}): correct it") from None
    except (RecursionError, ValueError):
        raise graph.error(0, "too deeply nested, or a number is too long: is it a graph?") from None
    return document if isinstance(document, dict) else {}


def _element(entry: dict[str, Any]) -> Element:
    return Element(0, {key: _text(value) for key, value in entry.items()})


def _text(value: Any, depth: int = 0) -> str:
    """A list, such as a position or a grid's node, is joined by commas."""
    if isinstance(value, list) and depth < 3:
        return ",".join(_text(each, depth + 1) for each in value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if value is None or isinstance(value, dict | list):
        return ""
    return str(value).strip().encode(errors="replace").decode()


def _resolve_positions(graph: GraphFile, is_networkx_1: bool) -> None:
    """Before version 2, networkx named an edge's ends by their places in the list, as D3 does."""
    for place, node in enumerate(graph.nodes):
        node.attributes.setdefault("id", node.attributes.get("name") or str(place))
    by_place = {str(place): node.attributes["id"] for place, node in enumerate(graph.nodes)}
    ends = {edge.attributes.get(end) for edge in graph.edges for end in ("source", "target")}
    if ends <= by_place.keys() and (is_networkx_1 or not ends <= set(by_place.values())):
        for edge in graph.edges:
            for end in ("source", "target"):
                edge.attributes[end] = by_place[edge.attributes[end]]
        if any(place != key for place, key in by_place.items()):
            graph.notes.append("took the edges' ends as places in the list of nodes, from 0")
