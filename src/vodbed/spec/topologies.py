"""Reads `topology`: a backbone, with the origin, the proxies and their LANs attached."""

from dataclasses import replace
from itertools import pairwise
from math import prod
from pathlib import Path

from vodbed.domain.topology import ORIGIN, Channel, Link, Topology, client_id, proxy_id
from vodbed.routing.trees import Edge, Graph
from vodbed.spec import routers
from vodbed.spec.events import EVENT, read_events
from vodbed.spec.file_routers import ATTRIBUTES, UNITS, from_file
from vodbed.spec.graph_file import is_graph_file
from vodbed.spec.graph_formats.elements import MAX_LINKS, MAX_ROUTERS, TOO_LARGE
from vodbed.spec.hosts import attach_hosts, host_links
from vodbed.spec.include import included
from vodbed.spec.keys import Key, Keys, ListOf, Reading, Section, find_file
from vodbed.spec.links import LINK, LINK_WITH_DEFAULTS, Direction, LinkSettings, milliseconds
from vodbed.spec.node import Node
from vodbed.spec.proxies import PROXIES, Proxy, default_origin, proxies_of_graph, proxies_of_shape
from vodbed.spec.routers import NODE, ROUTER_LINK, RouterGraph
from vodbed.spec.units import OneOf, flag, whole

TOPOLOGY = Keys(
    Key("base", str, None, "Another topology, by name or path, that these keys change."),
    Key("shape", OneOf("star", "tree", "graph"), None, "How the routers are laid out."),
    Key("fanout", whole(2, 1000), 2, "How many children each router of a tree has."),
    Key("file", Path, None, "A file that holds the graph, such as GraphML or an edge list."),
    Key("attributes", ATTRIBUTES, None, "Which of the file's attributes or columns holds what."),
    Key("units", UNITS, None, "The units of the file's numbers, where it gives none."),
    Key("topo", str, None, "Which topology of a Mininet file to build, as for `mn --topo`."),
    Key("link_speeds", flag, False, "Whether the file's link speeds set the bandwidths."),
    Key("nodes", ListOf(NODE), None, "The routers of a graph."),
    Key("links", ListOf(ROUTER_LINK), None, "The links between routers, or changes to them."),
    Key("origin", str, None, "The origin's router. By default, the one with the most links."),
    Key("proxies", PROXIES, None, "A number of proxies or a list. By default 4; in a graph, all."),
    Key("wan", LINK_WITH_DEFAULTS, {}, "Settings of the path from the origin to each proxy."),
    Key("lan", LINK_WITH_DEFAULTS, {}, "Settings of the LAN between each proxy and its viewers."),
    Key("backbone", LINK, None, "Settings of each link between routers."),
    Key("origin_link", LINK, None, "Settings of the origin's own link."),
    Key("events", ListOf(EVENT), None, "Changes to links at given times."),
    folder="topologies",
)


def read_topology(node: Node, reading: Reading) -> Topology:
    reading.notes.clear()
    path = find_file(node) if isinstance(node.value, str) else None
    if path and is_graph_file(path):
        node = reading.expand(node, "file")
    section = Section(included(node, TOPOLOGY, reading), TOPOLOGY, reading)
    wan = section.get("wan")
    is_graph = "file" in section or "nodes" in section or "links" in section
    shape = section.get("shape", "graph" if is_graph else "star")
    if shape != "tree":
        section.refuse(["fanout"], "only `shape: tree` has a fanout")
    if "file" not in section:
        section.refuse(["link_speeds"], "link speeds come from a `file`")
        section.refuse(["attributes", "units", "topo"], "there is no `file` to describe")
    if shape == "graph":
        backbone, origin, proxies = _graph(section)
    else:
        section.refuse(["file", "nodes", "origin"], f"a {shape} lays itself out")
        backbone, origin, proxies = _star(section) if shape == "star" else _tree(section, wan)
    return _assemble(section, backbone, origin, proxies, wan)


def _star(section: Section) -> tuple[RouterGraph, str, list[Proxy]]:
    section.refuse(["backbone", "links"], "a star has one router, and so no links between routers")
    proxies = [replace(proxy, router="hub") for proxy in proxies_of_shape(section)]
    return RouterGraph({"hub": None}), "hub", proxies


def _tree(section: Section, wan: LinkSettings) -> tuple[RouterGraph, str, list[Proxy]]:
    proxies = proxies_of_shape(section)
    backbone, leaves, hops = routers.tree(len(proxies), section.get("fanout"))
    share = LinkSettings(_share(wan.down, hops), _share(wan.up, hops), place=wan.place)
    _set_links(section, backbone, share)
    if len(backbone.links) >= len(backbone.routers):
        raise section["links"].error("a tree takes no more links: write it as a graph instead")
    placed = zip(proxies, leaves, strict=True)
    return backbone, "root", [replace(proxy, router=router) for proxy, router in placed]


def _share(total: Direction, hops: int) -> Direction:
    """One of so many equal hops that add up to the total."""
    share: Direction = {key: total[key] / hops for key in ("delay", "jitter") if key in total}
    if total.get("loss"):
        share |= {"loss": 1 - (1 - total["loss"]) ** (1 / hops), "burst": total.get("burst")}
    return share


def _graph(section: Section) -> tuple[RouterGraph, str, list[Proxy]]:
    backbone = RouterGraph()
    if "file" in section:
        backbone = from_file(section)
    routers.add_nodes(backbone, section)
    _set_links(section, backbone, LinkSettings())
    if not backbone.routers:
        raise section.error("the graph is empty: give a `file`, or `nodes` and `links`")
    if len(backbone.routers) > MAX_ROUTERS or len(backbone.links) > MAX_LINKS:
        raise section.error(TOO_LARGE)
    if hosts := host_links(backbone):
        backbone.transit |= backbone.routers.keys() - hosts.keys()
    origin = backbone.router(section.child("origin", default_origin(backbone)))
    return backbone, origin, proxies_of_graph(section, backbone, origin)


def _set_links(section: Section, backbone: RouterGraph, under: LinkSettings) -> None:
    """A link's own settings come first, then `backbone`, then its file's or `under`."""
    routers.add_links(backbone, section)
    shared, of_hosts = section.get("backbone") or LinkSettings(), set(host_links(backbone).values())
    for pair, own in backbone.links.items():
        beneath = backbone.from_file.get(pair, under)
        backbone.links[pair] = own.over(beneath if pair in of_hosts else shared.over(beneath))


def _assemble(
    section: Section, backbone: RouterGraph, origin: str, proxies: list[Proxy], wan: LinkSettings
) -> Topology:
    origin, host_link = attach_hosts(backbone, origin, proxies)
    ids = {name: f"s{number}" for number, name in enumerate(backbone.routers, 1)}
    names = {ORIGIN: ORIGIN} | {router: name for name, router in ids.items()}
    settings: dict[str, LinkSettings] = {}

    def link(a: str, b: str, own: LinkSettings) -> Link:
        made = own.link(a, b)
        settings[made.id] = own
        return made

    delays = {pair: own.down.get("delay", 0.0) for pair, own in backbone.links.items()}
    graph = Graph(ids[origin], (Edge(ids[a], ids[b], d, d) for (a, b), d in delays.items()))
    distance, _ = graph.cheapest_from(graph.root)
    origin_link = (section.get("origin_link") or LinkSettings()).over(host_link)
    links = {(ORIGIN, graph.root): link(ORIGIN, graph.root, origin_link)}
    for pair, own in backbone.links.items():
        near, far = sorted((ids[name] for name in pair), key=distance.__getitem__)
        links[near, far] = link(near, far, own)

    lan, lans, notes = section.get("lan"), [], list(backbone.notes)
    for index, proxy in enumerate(proxies):
        host, router = proxy_id(index), ids[proxy.router]
        names |= {host: proxy.name, client_id(index): f"viewers of {proxy.name}"}
        path = [links[hop] for hop in pairwise([ORIGIN, *graph.path(router)])]
        total = proxy.wan.over(wan)
        down, down_excess = _remainder(total.down, [hop.down for hop in path])
        up, up_excess = _remainder(total.up, [hop.up for hop in path])
        notes += [
            f"the path to {proxy.name} has {excess}"
            for excess in dict.fromkeys(down_excess + up_excess)
        ]
        own = replace(total, down=down, up=up)
        if proxy.link.down:  # `wan` changes only what it sets to other than the default
            own = replace(own, down=_changed(down), up=_changed(up)).over(proxy.link)
        links[router, host] = link(router, host, own)
        lans.append(link(host, client_id(index), proxy.lan.over(lan)))

    topology = Topology(
        routers=tuple(ids.values()),
        links=tuple(links.values()),
        lans=tuple(lans),
        names=names,
        places={ids[name]: place for name, place in backbone.routers.items() if place},
        dropped_routers=backbone.dropped,
    )
    if topology.is_partial:  # said first, since the terminal shows only a few notes
        nodes = len(ids) + backbone.dropped
        notes.insert(
            0, f"only {len(ids):,} of the graph's {nodes:,} nodes are joined to the origin"
        )
    events = read_events(section, topology, settings)
    return replace(topology, events=events, notes=(*dict.fromkeys(section.reading.notes), *notes))


def _changed(direction: Direction) -> Direction:
    return {key: value for key, value in direction.items() if value != getattr(Channel(), key)}


def _remainder(total: Direction, path: list[Channel]) -> tuple[Direction, list[str]]:
    """What a proxy's own link adds to reach the `wan` totals, and how the path exceeds them."""
    rest, excess = dict(total), []
    for key in ("jitter", "delay"):
        wanted, spent = total.get(key, 0.0), sum(getattr(hop, key) for hop in path)
        rest[key] = max(round(wanted - spent, 12), 0.0)
        if key == "delay" and total.get("jitter", 0.0) <= wanted:
            rest[key] = max(rest[key], rest["jitter"])  # no delay may be negative
        if wanted and spent + rest[key] > wanted + 1e-9:
            reached = milliseconds(spent + rest[key])
            excess.append(f"a {key} of {reached}, more than wan's {milliseconds(wanted)}")
    wanted, delivered = total.get("loss", 0.0), prod(1 - hop.mean_loss for hop in path)
    if wanted and delivered < 1:
        rest["loss"] = max(round(1 - (1 - wanted) / delivered, 15), 0.0) if delivered else 0.0
        if 1 - delivered > wanted + 1e-12:
            excess.append(
                f"a loss of {100 * (1 - delivered):.3g}%, more than wan's {100 * wanted:g}%"
            )
    return rest, excess
