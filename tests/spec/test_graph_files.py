from pathlib import Path

import networkx as nx
import pytest

from vodbed.domain.errors import InputError
from vodbed.spec.graph_file import read_graph_file
from vodbed.spec.load import load_any

SAMPLES = sorted((Path(__file__).resolve().parents[3] / "shared/data/zoo").glob("*ml"))
GML = """\
# Repeated labels, parallel edges, a loop, an island, and nodes without coordinates.
graph [
  node [ id 0 label "K&#246;ln" Longitude 0 Latitude 0 ]
  node [ id 1 label "Twin" Longitude 10 Latitude 0 ]
  node [ id 2 label "Twin" ]
  node [ id 3 label "Peer [AS 1]" Internal 0 graphics [ x 1 ] ]
  node [ id 4 label "Island" ]
  edge [ source 0 target 1 LinkSpeedRaw 1e6 ]
  edge [ source 1 target 0 LinkSpeedRaw 2e6 ]
  edge [ source 0 target 2 ]
  edge [ source 0 target 3 ]
  edge [ source 2 target 2 ]
]
"""
GRAPHML = """\
<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="a" for="node" attr.name="label"/> <key id="x" for="node" attr.name="Longitude"/>
  <key id="y" for="node" attr.name="Latitude"/> <key id="s" for="edge" attr.name="LinkSpeedRaw"/>
  <key id="i" for="node" attr.name="Internal"><default>1</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="a">Köln</data><data key="x">0</data><data key="y">0</data></node>
    <node id="1"><data key="a">Twin</data><data key="x">10</data><data key="y">0</data></node>
    <node id="2"><data key="a">Twin</data></node>
    <node id="3"><data key="a">Peer [AS 1]</data><data key="i">0</data></node>
    <node id="4"><data key="a">Island</data></node>
    <edge source="0" target="1"><data key="s">1e6</data></edge>
    <edge source="1" target="0"><data key="s">2e6</data></edge>
    <edge source="0" target="2"/> <edge source="0" target="3"/> <edge source="2" target="2"/>
  </graph>
</graphml>
"""
FILES = {
    "plain.gml": GML.encode(),
    "latin.gml": GML.replace("&#246;", "ö").encode("latin-1"),
    "plain.graphml": GRAPHML.encode(),
    "resaved.graphml": ("\n" + GRAPHML).encode("utf-16"),
    "declared.graphml": GRAPHML.replace("utf-8", "iso-8859-1").encode("latin-1"),
    "multibyte.graphml": GRAPHML.replace("utf-8", "gb18030").encode("gb18030"),
}


@pytest.mark.parametrize("name", FILES)
def test_quirks_are_resolved_and_reported(experiment, tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    topology = experiment(f"topology: {{file: {name}, link_speeds: true}}").topology
    links = {topology.describe(link): link.down for link in topology.links}
    assert list(links) == [
        *("origin – Köln", "Köln – Twin 1", "Köln – Twin 2", "Köln – Peer [AS 1]"),
        *("Twin 1 – its proxy", "Twin 2 – its proxy"),
    ]
    assert links["Köln – Twin 1"].bandwidth == 3e6
    assert links["Köln – Twin 1"].delay == links["Köln – Twin 2"].delay == 0.00556
    notes = "\n".join(topology.notes)
    assert notes.count("guessed a delay of 5.56 ms") == 2
    for said in ("dropped the node Island", "2 parallel links", "from Twin 2 to itself"):
        assert said in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GML.replace("target 2 ]", "target 9 ]"), "line 10: this edge's target, '9', is no node"),
        (GML.replace("id 4", "id 3"), "line 7: the id '3' is used twice"),
        (GML.replace("Longitude 10", "Longitude NaN"), "line 4: longitude: 'NaN' is not a finite"),
        (GML.replace('"Island" ]', '"Island"'), "line 8: this edge is not directly in `graph`"),
        (GML[:-2], "line 2: `graph [` is never closed"),
        ("a [ " * 1000, "only one flat graph"),
        ("graph [ ]", "no nodes"),
        (GRAPHML[:-30], "not valid XML"),
        (GRAPHML.replace("<graphml", '<!DOCTYPE g [<!ENTITY e "x">]><graphml'), "line 2: XML ent"),
        ("<graphml>" * 1000, "levels deep"),
    ],
    ids=range(10),
)
def test_malformed_graphs(tmp_path, content, message):
    (tmp_path / "net.gml").write_text(content, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_any(tmp_path / "net.gml")
    assert message in str(caught.value)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_a_zoo_sample_agrees_with_networkx(path):
    if path.suffix == ".gml":
        text = path.read_text().replace("graph [", "graph [ multigraph 1", 1)
        reference = nx.parse_gml(text, label="id")
    else:
        reference = nx.read_graphml(path, force_multigraph=True)
    file, topology = read_graph_file(path), load_any(path)
    assert (len(file.nodes), len(file.edges)) == (len(reference), reference.number_of_edges())

    largest = nx.Graph(reference.subgraph(max(nx.connected_components(reference), key=len)))
    routers = nx.Graph((link.a, link.b) for link in topology.links).subgraph(topology.routers)
    assert nx.is_isomorphic(routers, largest)
    placed = {node for node, data in largest.nodes(data=True) if "Latitude" in data}
    notes = "\n".join(topology.notes)
    assert notes.count("dropped the node") == len(reference) - len(largest)
    assert notes.count("guessed") == sum(not placed >= set(edge) for edge in largest.edges)
    assert len({topology.names[router] for router in topology.routers}) == len(largest)
