from itertools import pairwise
from math import prod

import networkx as nx
import pytest
from helpers.networks import unicast_paths

from vodbed.domain.topology import Burst, Channel


@pytest.fixture
def topology(experiment):
    return lambda text: experiment(f"topology: {text}").topology


def paths(topology):
    """The links from the origin to each proxy."""
    links = {(link.a, link.b): link for link in topology.links}
    return [[links[hop] for hop in pairwise(path)] for path in unicast_paths(topology).values()]


def by_name(topology):
    return {topology.describe(link): link for link in topology.links}


@pytest.mark.parametrize("shape", ["star", "tree", "tree, fanout: 3"])
@pytest.mark.parametrize("proxies", [1, 5, 9])
def test_wan_is_the_total_from_origin_to_each_proxy(topology, shape, proxies):
    wan = "{delay: 30ms, jitter: 6ms, loss: 2%, bandwidth: 5Mbit, upstream: {loss: 0%}}"
    built = topology(f"{{shape: {shape}, proxies: {proxies}, wan: {wan}}}")
    assert built.links[0].down == built.links[0].up == Channel()
    assert len(paths(built)) == proxies
    assert built.notes == ()
    for path in paths(built):
        assert sum(link.down.delay for link in path) == pytest.approx(0.030)
        assert sum(link.up.jitter for link in path) == pytest.approx(0.006)
        assert prod(1 - link.down.loss for link in path) == pytest.approx(0.98)
        assert not any(link.up.loss for link in path)
        assert [link.down.bandwidth for link in path] == [None] * (len(path) - 1) + [5e6]


def test_a_tree_spreads_delay_evenly(topology):
    built = topology("tree")
    assert len(built.routers) == 7
    assert [link.down.delay for link in built.links[1:]] == pytest.approx([0.010] * 14)
    assert by_name(built)["root.2.1 – proxy 6"].b == "p6"


def test_geography_gives_delay(topology):
    # A degree of the equator is 111.195 km, and light in fibre covers 200 km a millisecond.
    nodes = "[{name: A, latitude: 0, longitude: 179}, {name: B, latitude: 0, longitude: -171}]"
    built = topology(f"{{nodes: {nodes}, links: [[B, A]], origin: A}}")
    assert by_name(built)["A – B"].down.delay == 0.005560
    assert (built.places["s1"], built.notes) == ((179, 0), ())


def test_a_graph_is_topped_up_to_wan_and_says_where_it_is_over(topology):
    links = "[{between: [A, B], delay: 4ms}, {between: [B, C], delay: 8ms}]"
    built = topology(f"{{links: {links}, origin: A, wan: {{delay: 10ms}}}}")
    totals = [sum(link.down.delay for link in path) for path in paths(built)]
    assert totals == pytest.approx([0.010, 0.012])
    assert built.notes == ("the path to C has a delay of 12 ms, more than wan's 10 ms",)


def test_downstream_is_away_from_the_origin(topology):
    link = "{between: [Far, Near], delay: 1ms, downstream: {loss: 1%}, cost: 3}"
    built = by_name(topology(f"{{links: [{link}], origin: Near}}"))["Near – Far"]
    assert (built.down, built.up, built.cost) == (Channel(0.001, loss=0.01), Channel(0.001), 3)


def test_no_one_link_cuts_the_shipped_backbone(topology):
    built = topology("backbone")
    graph = nx.Graph((link.a, link.b) for link in built.links).subgraph(built.routers)
    assert not nx.has_bridges(graph)
    assert built.notes == ()


def test_changes_on_top_of_a_base(topology):
    links = "[{between: [paris, london], loss: 1%}, [Rome, Madrid]]"
    before, after = topology("backbone"), topology(f"{{base: backbone, links: {links}}}")
    assert set(by_name(after)) - set(by_name(before)) == {"Rome – Madrid"}
    changed, original = (by_name(each)["Paris – London"].down for each in (after, before))
    assert changed == Channel(original.delay, loss=0.01)


def test_proxies_by_count_go_far_apart_and_then_double_up(topology):
    line = "links: [[A, B], [B, C], [C, D], [D, E]], origin: A, backbone: {delay: 1ms}"
    built = topology(f"{{{line}, proxies: 5}}")
    assert [built.names[proxy] for proxy in built.proxies] == ["E #1", "C", "B", "D", "E #2"]


def test_one_proxys_own_links(topology):
    proxies = "[near, {name: far, wan: {delay: 50ms}, lan: {loss: 1%}}]"
    built = topology(f"{{proxies: {proxies}, wan: {{delay: 5ms, queue: 9}}, lan: {{delay: 1ms}}}}")
    assert [link.up for link in built.links[1:]] == [Channel(d, queue=9) for d in (0.005, 0.05)]
    assert [lan.down for lan in built.lans] == [Channel(0.001), Channel(0.001, loss=0.01)]


def test_bursts_by_length_and_by_chances(topology):
    burst = topology("{wan: {loss: 2%, burst: 4}}").links[1].down.burst
    assert (burst.mean_loss, burst.to_good) == (pytest.approx(0.02), 0.25)
    channel = topology("{lan: {burst: {to_bad: 1%, to_good: 20%, loss_bad: 50%}}}").lans[0].down
    assert channel == Channel(burst=Burst(0.01, 0.2, 0.5, 0))


@pytest.mark.parametrize(
    "content",
    [
        b"1\n1\n1200\n",
        "1\r\n1\r\n\r\n1200".encode("utf-16"),
        b'time (ms)\n"1",\n1.0 # again\n1.2E+03\n',
    ],
)
def test_a_trace_replaces_the_bandwidth(topology, tmp_path, content):
    (tmp_path / "cell.down").write_bytes(content)
    link = topology("{wan: {bandwidth: 1Mbit, downstream: {trace: cell.down}}}").links[1]
    assert (link.down, link.up) == (Channel(trace=(1, 1, 1200)), Channel(bandwidth=1e6))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("5\n3\n", "line 2: 3 comes after 5"),
        ("1\n2.5\n", "line 2: '2.5' is not a time"),
        ("1\n1.200\n", "line 2: '1.200' is not a time"),
        ("1\n#DIV/0!\n", "line 2: '#DIV/0!' is not a time"),
        ("NaN\n1\n", "line 1: 'NaN' is not a time"),
        ("0\n0\n", "lasts no time"),
    ],
)
def test_malformed_traces(refusal, tmp_path, content, message):
    (tmp_path / "t").write_text(content)
    assert message in refusal("topology: {wan: {trace: t}}")


def test_events_give_each_links_whole_state(topology):
    built = topology("""
  proxies: 2
  wan: {delay: 5ms}
  events:
    - {time: 20s, proxy: 1, loss: 1%}
    - {time: 10s, for: 30s, link: [proxy 1, hub], delay: 9ms}
    - {time: 30s, for: 20s, proxy: proxy 1, state: down}
    - {time: 1min, lan: all, downstream: {bandwidth: 1Mbit}}
    - {time: 2min, link: origin, state: down}
    - {time: 3min, link: origin, state: up}
""")
    assert [(e.time, e.link.id, e.link.down, e.working) for e in built.events] == [
        (10, "s1-p1", Channel(0.009), True),
        (20, "s1-p1", Channel(0.009, loss=0.01), True),
        (30, "s1-p1", Channel(0.009, loss=0.01), False),
        (40, "s1-p1", Channel(0.005, loss=0.01), False),
        (50, "s1-p1", Channel(0.005, loss=0.01), True),
        (60, "p1-c1", Channel(bandwidth=1e6), True),
        (60, "p2-c2", Channel(bandwidth=1e6), True),
        (120, "origin-s1", Channel(), False),
        (180, "origin-s1", Channel(), True),
    ]


def test_an_unreachable_router_without_a_proxy_is_dropped(topology):
    built = topology("{nodes: [A, B, C], links: [[A, B]], proxies: B}")
    assert built.notes == (
        "only 2 of the graph's 3 nodes are joined to the origin",
        "dropped the node C: no path joins it to the origin",
        "guessed a delay of 5 ms (a default) for A – B: no coordinates for A or B",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{links: [[A, B], [C, D]]}", "no path joins the proxy at 'C' to the origin at 'A'"),
        ("{nodes: [A, B], origin: A, proxies: [B]}", "proxies[1]: no path joins the proxy at 'B'"),
        ("{nodes: [Paris, B], links: [[Pariss, B]]}", "did you mean 'Paris'"),
        ("{nodes: [A, A]}", "the node 'A' is listed twice"),
        ("{links: [[A, B], [B, A]]}", "is listed twice"),
        ("{links: [[A, A]]}", "to itself"),
        ("{links: [[A, B, C]]}", "a link has two ends"),
        ("{nodes: [{name: A, latitude: 91, longitude: 0}]}", "the most is 90"),
        ("{nodes: [{name: A, latitude: 9}]}", "'longitude' is missing"),
        ("{shape: graph}", "the graph is empty"),
        ("{shape: tree, links: [[root.1, root.2]]}", "a tree takes no more links"),
        ("{wan: {loss: 80%, burst: 2}}", "lengthen `burst`"),
        ("{wan: {loss: 1%, burst: {to_bad: 1%, to_good: 9%}}}", "remove `loss`"),
        ("{events: [&e {time: 1s, lan: 1, loss: 1%}" + ", *e" * 500 + "]}", "500 to one link"),
        ("{events: [{time: 1s, proxy: 1}]}", "changes nothing"),
        ("{events: [{time: 1s, state: down}]}", "say which link"),
        ("{events: [{time: 1s, proxy: 5, state: down}]}", "the most is 4"),
        ("{base: backbone, events: {time: 1s, link: [Rome, Paris], state: down}}", "Milan, Vienna"),
    ],
)
def test_malformed_topologies(refusal, text, message):
    assert message in refusal(f"topology: {text}")
