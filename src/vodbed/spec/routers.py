"""The routers and the links between them: from a shape, a graph file, or lists of both."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import asin, cos, radians, sin, sqrt
from statistics import median

from vodbed.routing.trees import Edge, Graph
from vodbed.spec.keys import REQUIRED, Key, Keys, ListOf, Section
from vodbed.spec.links import LINK, LinkSettings, both_ways, milliseconds, read_link
from vodbed.spec.node import Node, quote
from vodbed.spec.units import NUMBER, find_name, short_text

GUESSED_DELAY_S = 0.005  # when no link of the graph has a known delay
_MOST_NOTES_OF_KIND = 20
_FIBRE_KM_PER_S = 200_000
_EARTH_RADIUS_KM = 6371.0
_LONGITUDE = NUMBER.within("-180", "360")
_LATITUDE = NUMBER.within("-90", "90")
NODE = Keys(
    Key("name", short_text, REQUIRED, "What links, proxies and events call this router."),
    Key("latitude", _LATITUDE, None, "Degrees north, for working out delays."),
    Key("longitude", _LONGITUDE, None, "Degrees east, for working out delays."),
    short="name",
)
ROUTER_LINK = Keys(
    Key("between", ListOf(str), REQUIRED, "The two routers that the link joins."),
    *LINK,
    short="between",
)

Pair = tuple[str, str]


@dataclass
class RouterGraph:
    """Routers go by the names that users see."""

    routers: dict[str, tuple[float, float] | None] = field(default_factory=dict)  # lon, lat
    links: dict[Pair, LinkSettings] = field(default_factory=dict)
    from_file: dict[Pair, LinkSettings] = field(default_factory=dict)  # beneath the user's own
    hosts: list[str] = field(default_factory=list)  # Mininet's, among `routers` until attached
    dropped: int = 0
    transit: set[str] = field(default_factory=set)  # never given the origin or a proxy by default
    notes: list[str] = field(default_factory=list)

    def router(self, node: Node) -> str:
        return node.parse(lambda text: find_name(text, self.routers, "node"))

    def pair(self, a: str, b: str) -> Pair:
        """The link's key, whichever way round it is asked for."""
        return (b, a) if (b, a) in self.links else (a, b)

    def reached_from(self, router: str) -> Graph:
        """The part that is connected to the router. Each link costs its delay."""
        delays = {pair: each.down.get("delay", 0.0) for pair, each in self.links.items()}
        return Graph(router, (Edge(a, b, delay, delay) for (a, b), delay in delays.items()))

    def keep_only(self, kept: Collection[str]) -> None:
        dropped = [name for name in self.routers if name not in kept]
        self.dropped = len(dropped)
        self._note(
            [f"dropped the node {name}: no path joins it to the origin" for name in dropped],
            f"dropped {len(dropped):,} of the {len(self.routers):,} nodes, such as "
            f"{', '.join(dropped[:3])}: no path joins them to the origin",
        )
        self.routers = {name: place for name, place in self.routers.items() if name in kept}
        self.links = {pair: settings for pair, settings in self.links.items() if pair[0] in kept}

    def fill_in_delays(self) -> None:
        """Give each link without a delay that of its length, or else a guess."""
        for (a, b), settings in self.links.items():
            here, there = self.routers[a], self.routers[b]
            if here and there:
                self.links[a, b] = settings.over(
                    both_ways(delay=fibre_delay(great_circle_km(here, there)))
                )
        known = [each.down["delay"] for each in self.links.values() if each.down.get("delay")]
        guess = round(median(known), 6) if known else GUESSED_DELAY_S
        basis = "the median of the known links" if known else "a default"
        notes = []
        for (a, b), settings in self.links.items():
            if "delay" not in settings.down or "delay" not in settings.up:
                self.links[a, b] = settings.over(both_ways(delay=guess))
                unplaced = " or ".join(name for name in (a, b) if not self.routers[name])
                notes.append(
                    f"guessed a delay of {milliseconds(guess)} ({basis}) for {a} – {b}: "
                    f"no coordinates for {unplaced}"
                )
        self._note(
            notes,
            f"guessed a delay of {milliseconds(guess)} ({basis}) for {len(notes):,} of the "
            f"{len(self.links):,} links: they have no delay, distance or coordinates",
        )

    def _note(self, one_each: list[str], summary: str) -> None:
        self.notes += one_each if len(one_each) <= _MOST_NOTES_OF_KIND else [summary]


def tree(proxies: int, fanout: int) -> tuple[RouterGraph, list[str], int]:
    """The shallowest such tree, each proxy's router, and the hops from root to proxy."""
    hops = 1
    while fanout**hops < proxies:
        hops += 1
    backbone, leaves = RouterGraph({"root": None}), []
    for proxy in range(proxies):
        parent = "root"
        for level in range(hops - 1, 0, -1):
            child = f"{parent}.{proxy // fanout**level % fanout + 1}"
            backbone.routers[child] = None
            backbone.links[parent, child] = LinkSettings()
            parent = child
        leaves.append(parent)
    return backbone, leaves, hops


def add_nodes(backbone: RouterGraph, topology: Section) -> None:
    """An entry for a node of the file or the base gives it coordinates."""
    listed: set[object] = set()
    for node in topology.get("nodes") or ():
        name = node.get("name")
        _list_once(node.node, name, listed, f"the node {quote(name)}")
        backbone.routers.setdefault(name, None)
        if "latitude" in node or "longitude" in node:
            place = node["longitude"].parse(_LONGITUDE), node["latitude"].parse(_LATITUDE)
            backbone.routers[name] = place


def add_links(backbone: RouterGraph, topology: Section) -> None:
    """An entry for a link of the shape, the file or the base changes its settings."""
    listed: set[object] = set()
    declares_nodes = not backbone.routers
    for link in topology.get("links") or ():
        ends = two_ends(link["between"])
        if declares_nodes:
            for end in ends:
                backbone.routers.setdefault(end.parse(short_text), None)
        a, b = map(backbone.router, ends)
        if a == b:
            raise link.error(f"this link joins {quote(a)} to itself: name two nodes")
        pair = backbone.pair(a, b)
        _list_once(link.node, pair, listed, f"the link between {quote(a)} and {quote(b)}")
        backbone.links[pair] = read_link(link).over(backbone.links.get(pair, LinkSettings()))


def two_ends(node: Node) -> list[Node]:
    if len(node.items()) != 2:
        raise node.error("a link has two ends: write them as [one node, the other]")
    return node.items()


def _list_once(entry: Node, thing: object, listed: set[object], description: str) -> None:
    within_list = (entry.place.keys[:-1], thing)
    if within_list in listed:
        raise entry.error(f"{description} is listed twice: keep one")
    listed.add(within_list)


def fibre_delay(kilometres: float) -> float:
    """To the microsecond."""
    return round(kilometres / _FIBRE_KM_PER_S, 6)


def great_circle_km(here: tuple[float, float], there: tuple[float, float]) -> float:
    lon1, lat1, lon2, lat2 = map(radians, (*here, *there))
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * asin(sqrt(min(max(haversine, 0.0), 1.0)))
