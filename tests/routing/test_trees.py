import random
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
from helpers.networks import detour_wan, link_named, random_wan, unicast_paths, wan

from vodbed.domain.topology import Channel, LinkEvent
from vodbed.routing.trees import (
    TREES,
    Graph,
    epochs,
    shortest_path_tree,
    steiner_tree,
    worst_path_delay,
)


def graph_of(topology):
    return next(epochs(topology)).graph


def edges_of(graph):
    return sorted({edge for near in graph.neighbours.values() for edge in near.values()})


def reference(graph):
    return nx.Graph((edge.a, edge.b, edge._asdict()) for edge in edges_of(graph))


def minimum_cost(graph, members):
    """By trying every set of routers that the tree might pass through."""
    whole, needed = reference(graph), {graph.root, *members}
    others = sorted(set(whole) - needed)
    extras = (extra for size in range(len(others) + 1) for extra in combinations(others, size))
    parts = (whole.subgraph({*needed, *extra}) for extra in extras)
    trees = (nx.minimum_spanning_tree(part, "cost") for part in parts if nx.is_connected(part))
    return min(tree.size("cost") for tree in trees)


@pytest.mark.parametrize("seed", range(20))
def test_paths_have_the_least_delay(seed):
    graph = graph_of(random_wan(seed))
    whole = reference(graph)
    for router, delay in nx.shortest_path_length(whole, "s1", weight="delay").items():
        assert nx.path_weight(whole, graph.path(router), "delay") == pytest.approx(delay)


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize("seed", range(20))
def test_a_tree_reaches_its_members_and_no_further_in_any_order(name, seed):
    rng, graph = random.Random(seed), graph_of(random_wan(seed))
    members = rng.sample(sorted(graph.parents), 4)
    tree = TREES[name](graph, members)
    drawn = nx.DiGraph((parent, child) for child, parent in tree.items())
    assert nx.is_arborescence(drawn)
    assert nx.descendants(drawn, "s1") >= set(members)
    assert set(tree) - set(tree.values()) <= set(members)
    shuffled = Graph("s1", rng.sample(edges_of(graph), len(edges_of(graph))))
    assert TREES[name](shuffled, members[::-1]) == tree


@pytest.mark.parametrize("seed", range(20))
def test_steiner_trees_keep_their_guarantee(seed):
    graph = graph_of(random_wan(seed))
    members = random.Random(seed).sample(sorted(graph.parents), 3)
    cost, least = graph.cost(steiner_tree(graph, members)), minimum_cost(graph, members)
    assert least <= cost <= min(1.5 * least, graph.cost(shortest_path_tree(graph, members)))


def test_a_steiner_tree_shares_a_detour():
    graph = graph_of(detour_wan())
    assert steiner_tree(graph, ["s3"]) == {"s3": "s1"}
    assert steiner_tree(graph, ["s2", "s3"]) == {"s2": "s1", "s3": "s2"}


def test_equal_delays_go_to_fewer_hops():
    topology = wan([(1, 2, 0.1, 1), (2, 3, 0.7, 1), (1, 3, 0.8, 1)], [3])
    assert unicast_paths(topology) == {"p1": ("origin", "s1", "s3", "p1")}


def test_the_worst_delay_covers_detours_jitter_and_both_directions():
    direct = link_named(detour_wan(), "s1-s3")
    assert worst_path_delay(detour_wan()) == pytest.approx(0.010)
    assert worst_path_delay(detour_wan(), "steiner") >= 0.025
    cut = LinkEvent(5, direct, working=False)
    assert worst_path_delay(detour_wan([cut])) == pytest.approx(0.025)
    slowed = LinkEvent(5, replace(direct, up=Channel(delay=0.1, jitter=0.02)))
    assert worst_path_delay(detour_wan([slowed])) == pytest.approx(0.12)
