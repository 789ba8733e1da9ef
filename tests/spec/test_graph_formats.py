"""Each format of graph file gives the same network, and a doubtful file says what settles it."""

import json
from random import Random

import networkx as nx
import pytest
from helpers.damage import damaged

from vodbed.cli.main import main
from vodbed.domain.errors import InputError
from vodbed.spec.load import load_any

NODES = [{"id": number, "name": name} for number, name in enumerate("ABC")]
EDGES = [(0, 1, 7, 10), (1, 2, 3, 20)]
GRAPH = nx.Graph()
GRAPH.add_edge("A", "B", delay="7ms", bandwidth="10Mbit")
GRAPH.add_edge("B", "C", delay="3ms", bandwidth="20Mbit")
# All of these are A - B at 7 ms and 10 Mbit/s, and B - C at 3 ms and 20 Mbit/s.
SAME = {
    "nx.graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "nx.gexf": "\n".join(nx.generate_gexf(GRAPH)),
    "nx.gml": "\n".join(nx.generate_gml(GRAPH)),
    "nx.edgelist": "\n".join(nx.generate_edgelist(GRAPH)),
    "new.json": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "directed.json": json.dumps(nx.node_link_data(GRAPH.to_directed(), edges="links")),
    "networkx-1.json": json.dumps(
        {
            "graph": [],
            "nodes": [{"id": name} for name in "ABC"],
            "links": [{"source": a, "target": b, "latency": d, "bw": r} for a, b, d, r in EDGES],
        }
    ),
    "distances.json": json.dumps(
        {
            "nodes": [node | {"pos": [500, 900]} for node in NODES],
            "edges": [
                {"source": a, "target": b, "dist": 200 * d, "capacity": r * 1e6}
                for a, b, d, r in EDGES
            ],
        }
    ),
    "headings.csv": "Our links\n\nFrom,To,Delay (s),bw_kbps\nA,B,0.007,10000\nB,C,.003,2e4\n",
    "german.csv": "sep=;\nid;src;dst;delay_ms;Capacity [Gbps]\n1;A;B;7,0;0,01\n2;B;C;3;0,02\n;;\n",
    "comment.txt": "# source target delay bw\nA B 7 10\nB  C\t3 20 # the last\n",
    "units.txt": "A B 10Mbit 7ms\nB C 20Mbit 3ms\n",
}
SNDLIB_XML = """<network xmlns="http://example.org/network"><networkStructure>
<nodes coordinatesType="geographical">
<node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
<node id="B"><coordinates><x>10</x><y>0</y></coordinates></node></nodes>
<links><link id="L"><source>A</source><target>B</target>
<preInstalledModule><capacity>40.0</capacity><cost>1</cost></preInstalledModule>
<additionalModules><addModule><capacity>160</capacity></addModule></additionalModules></link>
</links></networkStructure>
<demands><demand id="D"><source>B</source><target>B</target></demand></demands></network>"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
# <node_id> [(<longitude>, <latitude>)]
NODES (
  A ( 0.00 0.00 )
  B ( 10.00 0.00 )
)
LINKS (
  L ( A B ) 40.00 0.00 0.00 0.00 ( 160.00 3.00 )
)
DEMANDS (
  D ( B B ) 1 5.00 UNLIMITED
)
"""
ROCKETFUEL = """1 @New+York,+NY + bb\t(2) &1 -> <2> <3> {-9} =a.example r0
2 @Boston,+MA  \t(1) -> <1>  =b.example! r0
3 @? (1) -> <1> =c.example r1
-9 =192.0.2.1 r1
"""
LATENCIES = "Aa,+X1 Bb,+Y2 7\nBb,+Y2 Aa,+X1 7\nBb,+Y2 Cc3 3\nCc3 Bb,+Y2 3\n"


@pytest.fixture
def read(experiment, tmp_path):
    """The links between routers as (delay, bandwidth), and the notes."""

    def read(name, content, keys=""):
        (tmp_path / name).write_text(content, encoding="utf-8")
        written = f"{{file: {name}, {keys}}}" if keys else name
        topology = experiment(f"topology: {written}").topology
        links = {
            tuple(sorted(topology.names[end] for end in (link.a, link.b))): link
            for link in topology.links
            if {link.a, link.b} <= set(topology.routers)
        }
        read.links, read.notes = links, "\n".join(topology.notes)
        return {ends: (link.down.delay, link.down.bandwidth) for ends, link in links.items()}

    return read


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_links(read, name):
    assert read(name, SAME[name]) == {("A", "B"): (0.007, 1e7), ("B", "C"): (0.003, 2e7)}
    has_no_units = name in ("networkx-1.json", "distances.json", "comment.txt")
    assert read.notes.count("gives no unit") == 2 * has_no_units
    assert "parallel" not in read.notes


@pytest.mark.parametrize(("name", "content"), [("a.xml", SNDLIB_XML), ("a.txt", SNDLIB)], ids=str)
def test_sndlib_gives_the_installed_capacity(read, name, content):
    assert read(name, content) == {("A", "B"): (0.00556, 4e7)}
    assert "'capacity' to be in Mbit/s" in read.notes
    assert read(name, content.replace("40.0", "0.0")) == {("A", "B"): (0.00556, None)}


def test_coordinates_need_not_be_degrees(read):
    plane = SNDLIB.replace("10.00 0.00", "600 800")
    assert read("a.txt", plane)["A", "B"][0] == 0.005
    assert "not degrees ('B' is at (600.0, 800.0))" in read.notes
    plane = plane.replace("600 800", "300 400")
    assert read("a.txt", plane, "units: {coordinates: km}")["A", "B"][0] == 0.0025
    assert read("a.xml", SNDLIB_XML.replace("geographical", "pixel"))["A", "B"][0] == 0.005
    assert "only a drawing" in read.notes


def test_rocketfuel(read):
    assert list(read("1.cch", ROCKETFUEL)) == [
        ("Boston, MA 2", "New York, NY 1"),
        ("? 3", "New York, NY 1"),
    ]
    assert [delay for delay, _ in read("latencies.intra", LATENCIES).values()] == [0.007, 0.003]
    assert "column 3 as each link's delay" in read.notes
    assert "to be in ms" in read.notes
    assert [delay for delay, _ in read("weights.intra", LATENCIES).values()] == [0.005, 0.005]
    assert [link.cost for link in read.links.values()] == [7, 3]


@pytest.mark.parametrize(
    ("content", "ends"),
    [
        ("Node 1,Node 2,7.5\n", ("Node 1", "Node 2")),
        ("A B 7,5\n", ("A", "B")),
        ("1, 2, 7.5\n", ("1", "2")),
        ('"New York" Rome 7.5\n', ("New York", "Rome")),
        ("Paris, TX\tRome\t7.5\n", ("Paris, TX", "Rome")),
        ("node1 node2 7.5\n", ("node1", "node2")),
        ("routerA routerB 7.5ms\n", ("routerA", "routerB")),
    ],
)
def test_separators_within_names_and_numbers(read, content, ends):
    assert read("a.txt", content) == {ends: (0.0075, None)}


def test_the_experiments_keys_win_over_the_file(read):
    keys = "backbone: {delay: 1ms}, links: [{between: [A, B], bandwidth: 5Mbit}]"
    expected = {("A", "B"): (0.001, 5e6), ("B", "C"): (0.001, 2e7)}
    assert read("a.txt", SAME["units.txt"], keys) == expected


def test_parallel_and_opposite_edges(read):
    content = "from to delay_ms bw_mbps\nA B 4 1\nA B 2 2\nB A 6 3\n"
    assert read("a.txt", content) == {("A", "B"): (0.004, 3e6)}
    assert "2 parallel links" in read.notes
    assert "mean delay" in read.notes


def test_a_weight_is_used_only_when_named(read):
    content = "source,target,weight\nA,B,7\n"
    assert read("a.csv", content)["A", "B"][0] == 0.005
    assert "did not use the links' 'weight'" in read.notes
    assert read("a.csv", content, "attributes: {delay: weight}")["A", "B"][0] == 0.007


@pytest.mark.parametrize(
    ("content", "message", "keys"),
    [
        ("A B 7 10\n", "what column 3 and column 4 hold", "attributes: {delay: 3, bandwidth: 4}"),
        ("A B 0.007\n", "from 0.007 to 0.007, has no unit", "units: {delay: s}"),
        ("from,to,delay,latency\nA,B,7,9\n", "both 'delay' and", "attributes: {delay: delay}"),
        ("from,to,delay,bw\nA,B,7,fast\n", "line 2: bw: 'fast'", "attributes: {bandwidth: none}"),
        ("von,nach,delay\nA,B,7\n", "line 1: 'von,nach", "attributes: {source: von, target: nach}"),
        ("A B 7\nC D 7\nE F 7\n", "only 2 of its 6 nodes", "origin: A"),
    ],
)
def test_a_doubtful_file_names_the_key_that_settles_it(read, content, message, keys):
    with pytest.raises(InputError) as caught:
        read("a.txt", content)
    assert message in str(caught.value)
    assert f"`{keys.split(':')[0]}" in str(caught.value)
    assert read("a.txt", content, keys)["A", "B"][0] == 0.007


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xml", '<osm><node id="1"/></osm>', "XML of another kind"),
        ("a.xml", SNDLIB_XML.replace("link", "other"), "only 1 of its 2 nodes"),
        ("a.json", '{"source": 1}', "JSON of another kind"),
        ("a.txt", "0.0 2.5\n0.5 3.1\n", "not two nodes"),
        ("a.csv", "time,proxy,video\n0,1,1\n", "not two nodes"),
        ("a.txt", "3 2\n0 1 5\n1 2 7\n", "line 1: '3 2' does not fit"),
        ("a.txt", SNDLIB[: SNDLIB.index(")\nDEMANDS")], "never closed"),
        ("a.csv", 'from,to\nA,"B\nC"\n', "line 2: a quotation starts"),
        ("a.csv", "from;to;delay;bw\nA;B;7,5;1.000\n", "line 2: the point in"),
        ("a.py", "raise SystemExit", "does not use Mininet"),
        ("a.txt", "".join(f"hub {n}\n" for n in range(2000)), "at most 2,000 nodes"),
        ("a.txt", "A B\n" * 40_001, "20,000 links"),
    ],
    ids=range(12),
)
def test_a_file_of_another_kind_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_any(tmp_path / name)


def test_a_graph_that_lost_nodes_is_not_called_ok(tmp_path, capsys):
    (tmp_path / "a.txt").write_text("A B\nB C\nD E\n")
    assert main(["check", str(tmp_path / "a.txt")]) == 0
    said = capsys.readouterr().out
    assert "a.txt: partial, a topology of 3 routers" in said
    assert "only 3 of the graph's 5 nodes" in said


def test_a_topology_in_our_own_keys_may_still_be_json(read):
    content = '{"links": [{"between": ["A", "B"], "delay": "7ms"}]}'
    assert read("own.json", content) == {("A", "B"): (0.007, None)}


SEEDS = SAME | {"s.xml": SNDLIB_XML, "s.txt": SNDLIB, "r.cch": ROCKETFUEL, "r.intra": LATENCIES}


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files_are_loaded_or_refused(tmp_path, name):
    random, path = Random(name), tmp_path / name
    for _ in range(40):
        path.write_bytes(damaged(SEEDS[name].encode(), random))
        try:
            topology = load_any(path)
        except InputError as error:
            assert name in str(error)
        else:
            assert all(0 <= link.down.delay <= 10 for link in topology.links)
