"""WANs made by hand or at random, for the tests of trees, loads and the controller."""

import random

from vodbed.domain.topology import ORIGIN, Channel, Link, Topology, client_id, proxy_id
from vodbed.routing.link_loads import crossings
from vodbed.routing.trees import epochs


def wan(edges, proxies_at, events=()):
    """Edges are (a, b, delay in ms, cost), with routers as numbers. The origin is at router 1."""
    routers = sorted({1, *proxies_at, *(end for edge in edges for end in edge[:2])})
    links = [Link(ORIGIN, "s1")]
    for a, b, delay_ms, cost in edges:
        channel = Channel(delay=delay_ms / 1000)
        links.append(Link(f"s{a}", f"s{b}", channel, channel, cost))
    links += [Link(f"s{router}", proxy_id(index)) for index, router in enumerate(proxies_at)]
    lans = tuple(Link(proxy_id(index), client_id(index)) for index in range(len(proxies_at)))
    return Topology(tuple(f"s{n}" for n in routers), tuple(links), lans, {}, tuple(events))


def random_wan(seed, routers=8, extra_links=5, proxies=6):
    """Connected, with cycles, and with many equal and zero delays and costs."""
    rng = random.Random(seed)
    pairs = {(rng.randint(1, n - 1), n) for n in range(2, routers + 1)}
    pairs |= {tuple(sorted(rng.sample(range(1, routers + 1), 2))) for _ in range(extra_links)}
    edges = [(a, b, rng.choice([0, 1, 1, 2, 5]), rng.randint(0, 4)) for a, b in sorted(pairs)]
    return wan(edges, [rng.randint(1, routers) for _ in range(proxies)])


def detour_wan(events=()):
    """Alone, p1 and p2 are cheapest to reach directly. Together, p2 is cheapest through p1."""
    return wan([(1, 2, 10, 3), (1, 3, 10, 4), (2, 3, 15, 2)], [2, 3], events)


def link_named(topology, name):
    return next(link for link in topology.links if link.id == name)


def unicast_paths(topology):
    epoch = next(epochs(topology))
    return {proxy: epoch.path(proxy) for proxy in topology.proxies}


def link_loads(topology, tree, flows):
    """The bytes predicted for each WAN link."""
    loads = dict.fromkeys((link.id for link in topology.links), 0.0)
    for links, flow, start, end in crossings(topology, tree, flows):
        for link in links:
            loads[link] += flow.video.bytes_between(start, end)
    return loads
