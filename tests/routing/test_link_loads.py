import math
import random
from collections import Counter
from dataclasses import replace

import pytest
from helpers.builders import star
from helpers.networks import detour_wan, link_loads, link_named, random_wan, wan

from vodbed.domain.topology import LinkEvent
from vodbed.domain.video import Video
from vodbed.routing.link_loads import Flow, audiences, tree_measures
from vodbed.routing.trees import TREES, epochs, shortest_path_tree

VIDEO = Video(0, "one byte a second", 100, 8)


def used(topology, tree, *flows):
    return {link: size for link, size in link_loads(topology, tree, flows).items() if size}


def measures(topology, *flows):
    multicast = link_loads(topology, "shortest-path", flows)
    return tree_measures(topology, {}, multicast, audiences(topology, flows))


def test_a_link_carries_a_group_from_the_first_join_behind_it():
    topology = wan([(1, 2, 1, 1)], [2, 2, 1])
    flow = Flow(VIDEO, 0, 10, 100, joins=[(1, 40), (0, 20), (0, 60)])
    expected = {"origin-s1": 90, "s1-s2": 80, "s2-p1": 80, "s2-p2": 60}
    assert used(topology, "shortest-path", flow) == expected
    assert audiences(topology, [flow]) == {1: 20, 2: 60}


def test_a_steiner_tree_changes_shape_as_it_grows():
    loads = used(detour_wan(), "steiner", Flow(VIDEO, 0, 0, 100, joins=[(1, 0), (0, 30)]))
    assert (loads["s1-s3"], loads["s1-s2"], loads["s2-s3"]) == (30, 70, 70)


def test_a_stream_follows_a_link_that_fails_and_returns():
    direct = link_named(detour_wan(), "s1-s3")
    topology = detour_wan([LinkEvent(50, direct, working=False), LinkEvent(70, direct)])
    expected = {"origin-s1": 100, "s1-s3": 80, "s1-s2": 20, "s2-s3": 20, "s3-p2": 100}
    assert used(topology, "shortest-path", Flow(VIDEO, 5, 0, 100, proxy=1)) == expected


def second_by_second(topology, tree, flow):
    loads, history = Counter(), list(epochs(topology))
    joins = [(proxy, 0) for proxy in range(len(topology.lans))]
    joins = flow.joins if flow.joins is not None else joins
    build = TREES[tree]
    if flow.proxy is not None:
        joins, build = [(flow.proxy, 0)], shortest_path_tree
    for position in range(flow.start, flow.end):
        epoch = [epoch for epoch in history if epoch.start <= flow.offset + position][-1]
        members = {f"p{proxy + 1}" for proxy, start in joins if start <= position}
        hops = {proxy: epoch.routers[proxy] for proxy in members & set(epoch.routers)}
        hops |= build(epoch.graph, set(hops.values()))
        if frozenset(("origin", "s1")) in epoch.links:
            hops["origin"] = "s1"
        loads.update(epoch.link(a, b).id for a, b in hops.items())
    return loads


@pytest.mark.parametrize("tree", TREES)
@pytest.mark.parametrize("seed", range(25))
def test_loads_equal_a_count_second_by_second(tree, seed):
    rng, topology = random.Random(seed), random_wan(seed)
    times = sorted(rng.choices(range(120), k=8))
    events = [LinkEvent(time, rng.choice(topology.links), rng.random() < 0.4) for time in times]
    topology = replace(topology, events=tuple(events))
    joins = [(rng.randrange(6), rng.choice([0, 10, rng.randrange(100)])) for _ in range(6)]
    for receivers in ({"proxy": rng.randrange(6)}, {"joins": joins}, {"joins": []}, {}):
        flow = Flow(VIDEO, rng.randrange(30), 10, 90, **receivers)
        assert used(topology, tree, flow) == second_by_second(topology, tree, flow)


def test_beta_and_the_exponent_of_a_star():
    # Nine proxies: the tree has 10 links, and nine unicasts cross 18.
    cost, beta, exponent = measures(star(9), Flow(VIDEO, 0, 0, 100))
    assert (cost, beta) == (1000, pytest.approx(10 / 18))
    assert exponent == pytest.approx(math.log(5) / math.log(9))


def test_the_exponent_fits_groups_of_every_size_at_once():
    flows = Flow(VIDEO, 0, 0, 100), Flow(VIDEO, 0, 0, 50, joins=[(0, 0), (1, 0), (2, 0)])
    cost, _, exponent = measures(star(9), *flows)
    assert 2 * (100 * 9**exponent + 50 * 3**exponent) == pytest.approx(cost)


def test_measures_that_nothing_determines_are_none():
    assert measures(star(3), Flow(VIDEO, 0, 0, 100, joins=[(1, 0)])) == (200, 1, None)
    assert tree_measures(star(1), {"origin-s1": 7, "s1-p1": 7}, {}, {}) == (14, None, None)
