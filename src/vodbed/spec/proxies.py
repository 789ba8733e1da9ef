"""The proxies: where they and the origin attach, and how a list divides them into groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice

from vodbed.spec.keys import Key, Keys, ListOf, Section
from vodbed.spec.links import LINK, LinkSettings
from vodbed.spec.node import BadValue, Node, canonical, quote
from vodbed.spec.routers import RouterGraph
from vodbed.spec.units import SHARE, OneOf, Unless, short_text, whole

MAX_PROXIES = 2000
_COUNT = whole(1, MAX_PROXIES)
_PROXY = Keys(
    Key("name", short_text, None, "What request logs and results call this proxy."),
    Key("wan", LINK, None, "Changes to the topology's `wan` for this proxy."),
    Key("lan", LINK, None, "Changes to the topology's `lan` for this proxy."),
    short="name",
)
_AT = Key("at", str, None, "In a graph, the router that this proxy is attached to.")
_PROXY_IN_GRAPH = Keys(_AT, *_PROXY, short="at")
PROXIES = (Unless("all", OneOf("auto", other=_COUNT)), ListOf(_PROXY_IN_GRAPH))
GROUP_SIZE = Key("proxies", str, None, "How many proxies are in this group: a number or a share.")


@dataclass
class Proxy:
    name: str = ""
    router: str = ""
    wan: LinkSettings = field(default_factory=LinkSettings)
    lan: LinkSettings = field(default_factory=LinkSettings)
    link: LinkSettings = field(default_factory=LinkSettings)  # of its host in a Mininet file
    entry: Node | None = None  # where the user listed it


def proxies_of_shape(topology: Section) -> list[Proxy]:
    """The proxies of a star or a tree, still without their routers."""
    written = topology.child("proxies", 4)
    if isinstance(written.value, list):
        proxies = _listed(topology, None)
    else:
        _refuse_auto(written, False)
        proxies = [Proxy() for _ in range(written.parse(_COUNT))]
    for number, proxy in enumerate(proxies, 1):
        proxy.name = proxy.name or f"proxy {number}"
    _refuse_shared_names(proxies)
    return proxies


def _refuse_auto(written: Node, is_name: bool) -> None:
    """An experiment's own `auto` has been replaced by what its log names."""
    if not is_name and canonical(written.text) == "auto":
        raise written.error("`auto` counts a log's proxies: write it in the experiment's file")


def default_origin(backbone: RouterGraph) -> str:
    """The router with the most links, in the largest connected part."""
    degrees = Counter(router for pair in backbone.links for router in pair)
    ranked = sorted(backbone.routers, key=lambda name: (name in backbone.transit, -degrees[name]))
    best, largest, seen = ranked[0], 1, set[str]()
    for router in ranked:
        if router not in seen and degrees[router]:
            part = backbone.reached_from(router).neighbours
            seen.update(part)
            if len(part) > largest:
                best, largest = router, len(part)
    return best


def proxies_of_graph(topology: Section, backbone: RouterGraph, origin: str) -> list[Proxy]:
    """Drops the routers that the origin cannot reach, and fills in the delays of the rest."""
    written = topology.child("proxies", "all")
    by_name = isinstance(written.value, list) or written.text.strip() in backbone.routers
    by_name = by_name and not (isinstance(written.value, str) and written.value.isdigit())
    proxies = _listed(topology, backbone) if by_name else []
    count = None if by_name else topology.get("proxies", "all")
    _refuse_auto(written, by_name)
    if count and written.place.keys[-2:-1] == ("proxies",) and written.text in backbone.routers:
        raise written.error(
            f"{written.text} may be a number of proxies or a node's name: place proxies with "
            f"[{{at: {written.text}}}, ...], or sweep their number with {{sweep: [{count}, ...]}}"
        )

    reached = backbone.reached_from(origin).neighbours
    wanted = [(proxy.router, proxy.entry or written) for proxy in proxies]
    if not by_name and count is None and "file" not in topology:
        wanted = [(router, written) for router in backbone.routers]
    for router, entry in wanted:
        if router not in reached:
            raise entry.error(
                f"no path joins the proxy at {quote(router)} to the origin at {quote(origin)}: "
                "add a link, or list the proxies without it"
            )
    if "file" in topology and "origin" not in topology:
        _refuse_a_fraction(topology, backbone, origin, len(reached))
    backbone.keep_only(reached)
    backbone.fill_in_delays()

    proxies = proxies or [Proxy(router=site) for site in _default_sites(backbone, origin, count)]
    sharing = Counter(proxy.router for proxy in proxies if not proxy.name)
    numbers: Counter[str] = Counter()
    for proxy in proxies:
        if not proxy.name:
            numbers[proxy.router] += 1
            alone = sharing[proxy.router] == 1
            proxy.name = proxy.router if alone else f"{proxy.router} #{numbers[proxy.router]}"
    _refuse_shared_names(proxies)
    return proxies


def _refuse_a_fraction(topology: Section, backbone: RouterGraph, origin: str, kept: int) -> None:
    """A few strays are usual in real files. A graph in pieces is more likely to be misread."""
    nodes, linked = len(backbone.routers), len({end for pair in backbone.links for end in pair})
    if kept < nodes and (kept == 1 or kept <= linked / 2 or kept < nodes / 3):
        raise topology["file"].error(
            f"{topology.get('file')}: the largest connected part has only {kept:,} "
            f"of its {nodes:,} nodes: is it the right file? Join the parts with `links`, or use "
            f"one part by naming its `origin`, such as {quote(origin)}"
        )


def _default_sites(backbone: RouterGraph, origin: str, count: int | None) -> list[str]:
    """Each next proxy goes as far as it can from the origin and the earlier ones."""
    sites = [name for name in backbone.routers if name != origin and name not in backbone.transit]
    sites = sites or [origin]
    if count is None:
        return sites
    graph = backbone.reached_from(origin)
    from_origin, _ = graph.cheapest_from(origin)
    nearest = {site: from_origin[site] for site in sites}
    chosen: list[str] = []
    while nearest and len(chosen) < count:
        chosen.append(max(nearest, key=nearest.__getitem__))
        distances, _ = graph.cheapest_from(chosen[-1])
        del nearest[chosen[-1]]
        nearest = {site: min(distance, distances[site]) for site, distance in nearest.items()}
    return list(islice(cycle(chosen), count))


def _listed(topology: Section, graph: RouterGraph | None) -> list[Proxy]:
    """A bare entry is a router in a graph, and a name in a star or a tree."""
    entries = topology["proxies"].items()
    if not 1 <= len(entries) <= MAX_PROXIES:
        raise topology["proxies"].error(f"list between 1 and {MAX_PROXIES:,} proxies")
    proxies = []
    for entry in entries:
        proxy = Section(entry, _PROXY_IN_GRAPH if graph else _PROXY, topology.reading)
        router = graph.router(proxy["at"]) if graph else ""
        proxies.append(Proxy(router=router, entry=entry, **proxy.given(_PROXY)))
    return proxies


def _refuse_shared_names(proxies: list[Proxy]) -> None:
    seen: dict[str, Proxy] = {}
    for proxy in proxies:
        first = seen.setdefault(proxy.name.casefold(), proxy)
        if first is not proxy and proxy.entry:
            raise proxy.entry.error(
                f"two proxies are called {quote(proxy.name)}: give each its own `name`"
            )


def group_sizes(groups: Sequence[Section], proxies: int) -> list[int]:
    """Each entry's `proxies` is a count or a share. Entries without it split the rest evenly."""

    def size(text: str) -> int:
        if "%" not in text:
            return whole(0, MAX_PROXIES)(text)
        exact = SHARE(text) * proxies
        if abs(exact - round(exact)) > 0.005 * proxies:
            raise BadValue(f"{quote(text)} of {proxies} proxies is {exact:g}: give a whole number")
        return round(exact)

    given = [group["proxies"].parse(size) if "proxies" in group else None for group in groups]
    taken, open_ended = sum(filter(None, given)), given.count(None)
    rest = proxies - taken
    if rest < open_ended or (rest % open_ended if open_ended else rest):
        state = f"{open_ended} more cannot share the rest evenly" if open_ended else "no more"
        raise groups[-1].error(
            f"the topology has {proxies} proxies, but these entries take {taken} and {state}: "
            "give each entry its number of `proxies`"
        )
    return [rest // open_ended if count is None else count for count in given]
