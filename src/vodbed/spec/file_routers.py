"""Turns a graph file's nodes and edges into routers, and links with their settings."""

import re
from collections.abc import Mapping
from dataclasses import replace
from math import dist, isclose
from pathlib import Path
from statistics import fmean

from vodbed.domain.errors import InputError
from vodbed.spec import file_units
from vodbed.spec.edge_values import QUANTITIES, edge_values
from vodbed.spec.file_units import unit_name
from vodbed.spec.graph_file import read_graph_file
from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.keys import Key, Keys, Section
from vodbed.spec.links import LinkSettings, both_ways
from vodbed.spec.node import BadValue, quote
from vodbed.spec.routers import Pair, RouterGraph, fibre_delay, great_circle_km
from vodbed.spec.units import NUMBER, OneOf

_TIME_UNIT = unit_name(file_units.seconds, "s, ms or us")
ATTRIBUTES = Keys(
    *(
        Key(kind, str, None, f"The edges' attribute or column that holds the {kind}, or `none`.")
        for kind in QUANTITIES
    ),
    Key("source", str, None, "The column of an edge list that holds one end of each link."),
    Key("target", str, None, "The column that holds the other end."),
    build=Section.given,
)
UNITS = Keys(
    Key("delay", _TIME_UNIT, None, "Such as `ms`."),
    Key("jitter", _TIME_UNIT, None, "Such as `ms`."),
    Key("bandwidth", unit_name(file_units.bits_per_second, "Mbit or bit"), None, "Such as `Mbit`."),
    Key("distance", unit_name(file_units.kilometres, "km, m or mi"), None, "Such as `km`."),
    Key("loss", unit_name(file_units.share, "'%' or fraction"), None, "`%` or `fraction`."),
    Key("coordinates", OneOf("degrees", "km", "m", "none"), None, "Of the nodes' positions."),
    build=Section.given,
)
_COORDINATE = NUMBER.within("-1e15")

Point = tuple[float, float]
Values = dict[str, float]


def from_file(topology: Section) -> RouterGraph:
    chosen, units = topology.get("attributes") or {}, topology.get("units") or {}
    ends = (chosen.pop("source", "1"), chosen.pop("target", "2")) if _names_ends(chosen) else None
    path = topology.reading.file(topology["file"])
    if path.suffix.lower() == ".py":
        topology.reading.keep_modules_beside(path)
    else:
        topology.refuse(["topo"], "only a Mininet file has topologies to choose from")
    topo, link_speeds = topology.get("topo"), topology.get("link_speeds")

    def read(path: Path) -> RouterGraph:
        file = topology.reading.once(read_graph_file, path, topo, ends)
        return _routers(file, chosen, units, link_speeds)

    return topology.reading.load(topology["file"], read)


def _names_ends(chosen: Mapping[str, str]) -> bool:
    return "source" in chosen or "target" in chosen


def _routers(
    file: GraphFile, chosen: Mapping[str, str], units: Mapping[str, str], link_speeds: bool
) -> RouterGraph:
    notes = [f"{file.path.name}: {note}" for note in dict.fromkeys(file.notes)]
    names, values = file.node_names(), edge_values(file, chosen, units, notes)
    backbone = RouterGraph(dict.fromkeys(names.values()), notes=notes)
    backbone.hosts = [names[key] for key in file.hosts]
    for name, node in zip(backbone.routers, file.nodes, strict=True):
        # The Zoo marks other operators' networks, and labels mere junctions "None".
        attributes = node.attributes
        junction = attributes.get("hyperedge") == "1" or attributes.get("label") == "None"
        if junction or attributes.get("internal") == "0":
            backbone.transit.add(name)
    ends = [
        (file.edge_end(edge, "source", names), file.edge_end(edge, "target", names))
        for edge in file.edges
    ]
    _place(file, backbone, ends, values, units.get("coordinates"))

    ways: dict[Pair, dict[Pair, list[Values]]] = {}  # each link's edges, by their direction
    for (a, b), edge, own in zip(ends, file.edges, values, strict=True):
        if a == b:
            notes.append(f"dropped the link from {a} to itself")
            continue
        if "distance" in own:
            own.setdefault("delay", fibre_delay(own.pop("distance")))
        if speed := file.number(edge, NUMBER, "linkspeedraw"):
            own["speed"] = speed
        pair = backbone.pair(a, b)
        backbone.links[pair] = LinkSettings()
        ways.setdefault(pair, {}).setdefault((a, b) if file.directed else pair, []).append(own)
    for pair, directions in ways.items():
        _set_link(backbone, pair, list(directions.values()), link_speeds)
    if not link_speeds and any("speed" in own for own in values):
        notes.append("the file's link speeds are not applied; `link_speeds: true` does so")
    return backbone


def _set_link(
    backbone: RouterGraph, pair: Pair, directions: list[list[Values]], link_speeds: bool
) -> None:
    name = " – ".join(pair)
    if (count := max(map(len, directions))) > 1:
        backbone.notes.append(f"merged the {count} parallel links {name} into one")
    merged = [_in_parallel(edges) for edges in directions]
    link = merged[-1] | merged[0]
    for kind in link:
        if not isclose(link[kind], back := merged[-1].get(kind, link[kind])):
            link[kind] = fmean((link[kind], back))
            backbone.notes.append(f"took the mean {kind} of the two directions of {name}")
    speed, cost = link.pop("speed", None), link.pop("cost", None)
    whole = {"queue": round(link["queue"])} if "queue" in link else {}
    backbone.from_file[pair] = replace(both_ways(**link | whole), cost=cost)
    if link_speeds and speed:
        backbone.links[pair] = both_ways(bandwidth=speed)
    elif link_speeds and "bandwidth" not in link:
        backbone.notes.append(f"the file gives no speed for {name}")


def _in_parallel(edges: list[Values]) -> Values:
    """Rates add up, if all are known. The rest is that of the edge with the least delay."""
    link = min(edges, key=lambda edge: edge.get("delay", float("inf"))).copy()
    for kind in ("bandwidth", "speed"):
        link.pop(kind, None)
        if all(kind in edge for edge in edges):
            link[kind] = sum(edge[kind] for edge in edges)
    return link


def _place(
    file: GraphFile, backbone: RouterGraph, ends: list[Pair], values: list[Values], unit: str | None
) -> None:
    """Degrees become the routers' places. Lengths on a plane become the edges' distances."""
    if unit == "none":
        return
    for keys in (("longitude", "latitude"), ("pos",), ("x", "y")):
        found = zip(backbone.routers, (_point(file, n, keys[0]) for n in file.nodes), strict=True)
        if points := {name: point for name, point in found if point}:
            break
    else:
        return
    placed = [
        (own, points[a], points[b])
        for (a, b), own in zip(ends, values, strict=True)
        if a in points and b in points
    ]
    if unit in ("km", "m"):
        for own, here, there in placed:
            own.setdefault("distance", dist(here, there) * (file_units.kilometres(unit) or 1))
        return
    outside = [name for name, (x, y) in points.items() if not (-180 <= x <= 360 and abs(y) <= 90)]
    example = f"{quote(outside[0])} is at {points[outside[0]]}" if outside else ""
    if outside and unit:
        raise file.error(0, f"{example}, which is not in degrees: correct it, or change `units`")
    # Drawing programs write x and y, and networkx's layouts lie between -1 and 1.
    tiny = all(abs(x) <= 1 and abs(y) <= 1 for x, y in points.values())
    is_drawing = not unit and (keys[0] == "x" or (keys[0] == "pos" and tiny))
    needed = any("delay" not in own and "distance" not in own for own, _, _ in placed)
    if not outside and not is_drawing:
        backbone.routers |= points
        if needed and keys[0] == "pos" and not unit:
            backbone.notes.append(
                f"{file.path.name}: took the nodes' positions as longitude and latitude. "
                "If they are not, set `units: {coordinates: ...}` to km, m or none"
            )
    elif needed:
        backbone.notes.append(
            f"{file.path.name}: the nodes' positions give no delays, since "
            f"{f'they are not degrees ({example})' if outside else 'they may be only a drawing'}. "
            "To use them, set `units: {coordinates: ...}` to degrees, km or m"
        )
    elif outside and placed and all(_is_great_circle(*each) for each in placed):
        backbone.notes.append(
            f"{file.path.name}: its distances mean nothing, since they treat positions as degrees "
            f"and {example}. `attributes: {{distance: none}}` leaves them out"
        )


def _is_great_circle(own: Values, here: Point, there: Point) -> bool:
    return isclose(own.get("distance", -1), great_circle_km(here, there), rel_tol=0.01)


def _point(file: GraphFile, node: Element, first_key: str) -> Point | None:
    if first_key == "pos":
        parts = re.findall(r"[^\s,()\[\]!]+", node.attributes.get("pos", ""))
        try:
            return (_COORDINATE(parts[0]), _COORDINATE(parts[1])) if len(parts) == 2 else None
        except BadValue:
            return None
    keys = (
        (["x"], ["y"]) if first_key == "x" else (["longitude", "lon", "lng"], ["latitude", "lat"])
    )
    try:
        x, y = (file.number(node, _COORDINATE, *each) for each in keys)
    except InputError:
        if first_key != "x":
            raise
        return None
    return None if x is None or y is None else (x, y)
