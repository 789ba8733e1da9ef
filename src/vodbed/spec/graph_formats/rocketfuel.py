"""Reads Rocketfuel's router maps (.cch). Its weights and latencies are edge lists.

A router's line is `ID @PLACE [+] [bb] (COUNT) [&COUNT] -> <ID> <ID> {-ID} =NAME rN`. Negative ids
are routers of other networks.
"""

import re

from vodbed.spec.graph_formats.elements import Element, GraphFile
from vodbed.spec.node import quote
from vodbed.spec.text_table import content_lines

_ROUTER = re.compile(r"([0-9]+)\s+@(\S+)\s[^>]*->([^=]*)=.*")
_EXTERNAL = re.compile(r"-[0-9]+\s.*")


def is_rocketfuel_map(text: str) -> bool:
    return bool(re.search(r"^[ \t]*[0-9]+[ \t]+@[^\n>]*->", text, re.MULTILINE))


def read_rocketfuel_map(text: str, graph: GraphFile) -> None:
    graph.directed = True
    for number, line in content_lines(text):
        if router := _ROUTER.fullmatch(line.strip()):
            key, place, neighbours = router.groups()
            label = f"{place.replace('+', ' ')} {key}"
            graph.add_node(Element(number, {"id": key, "label": label}))
            for neighbour in re.findall(r"<([0-9]+)>", neighbours):
                graph.add_edge(Element(number, {"source": key, "target": neighbour}))
        elif not _EXTERNAL.fullmatch(line.strip()):
            raise graph.error(
                number,
                f"{quote(line)} is not a router of a Rocketfuel map: "
                "write ID @PLACE (COUNT) -> <ID> ... =NAME rN",
            )
    graph.add_missing_nodes()  # a map cut to a radius names neighbours that it does not list
