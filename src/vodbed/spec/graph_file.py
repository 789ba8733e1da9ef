"""Tells the formats of graph files apart, by their content, and reads them."""

import re
from pathlib import Path

from vodbed.domain.errors import InputError
from vodbed.spec.files import UNDECODED, decode, read_bytes
from vodbed.spec.graph_formats.edge_list import read_edge_list
from vodbed.spec.graph_formats.elements import GraphFile
from vodbed.spec.graph_formats.gml import read_gml
from vodbed.spec.graph_formats.mininet_topo import read_mininet_topo
from vodbed.spec.graph_formats.node_link import read_node_link
from vodbed.spec.graph_formats.rocketfuel import is_rocketfuel_map, read_rocketfuel_map
from vodbed.spec.graph_formats.sndlib import is_sndlib, read_sndlib
from vodbed.spec.graph_formats.xml_graphs import read_xml
from vodbed.spec.text_table import content_lines

MAX_MEGABYTES = 20
_GML = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE | re.IGNORECASE)
_YAML = re.compile(r"""\s*(?:---|\{|["']?[\w -]+["']?[:：])""")
_NODE_LINK = re.compile(r'"(?:source|multigraph)"\s*:', re.IGNORECASE)


def is_graph_file(path: Path) -> bool:
    """As against a topology or an experiment in vodbed's own keys, which may be written as JSON."""
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml", ".gml", ".graphml", ".xml", ".py"):
        return suffix not in (".yaml", ".yml")
    if not path.is_file():  # a pipe can be read only once
        return False
    text = decode(read_bytes(path, MAX_MEGABYTES), path)
    first = next(content_lines(text), (0, "{"))[1]
    return not _YAML.match(first) or bool(_NODE_LINK.search(text)) or suffix in (".csv", ".tsv")


def read_graph_file(
    path: Path, topo: str | None = None, ends: tuple[str, str] | None = None
) -> GraphFile:
    """`topo` chooses among a Mininet file's topologies, and `ends` among an edge list's columns."""
    data = read_bytes(path, MAX_MEGABYTES)
    graph = GraphFile(path)
    text = decode(data, path, legacy="latin-1")  # which GML prescribes
    suffix = path.suffix.lower()
    if suffix == ".py":
        read_mininet_topo(text, graph, topo)
    elif text.lstrip().startswith("<"):
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", text)
        read_xml(_strictly(data, graph, declared[1] if declared else None), graph)
    elif text.lstrip().startswith(("{", "[")) or suffix == ".json":
        read_node_link(_strictly(data, graph), graph)
    elif is_sndlib(text):
        read_sndlib(_strictly(data, graph), graph)
    elif suffix == ".gml" or _GML.search(text):
        read_gml(text, graph)
    elif is_rocketfuel_map(text):
        read_rocketfuel_map(_strictly(data, graph), graph)
    else:
        read_edge_list(_strictly(data, graph), graph, ends)
    if not graph.nodes:
        raise InputError(f"{path}: no nodes were found: name a file that holds a graph")
    return graph


def _strictly(data: bytes, graph: GraphFile, declared: str | None = None) -> str:
    text = decode(data, graph.path, legacy=declared)
    if UNDECODED in text:
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise graph.error(line, "this line is in an undeclared encoding: save it as UTF-8")
    return text
