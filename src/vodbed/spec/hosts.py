"""A Mininet topology's hosts, which become the origin and the proxies.

They are placed as routers are. Then each host gives its link to what was placed on it, and goes.
"""

from collections import Counter

from vodbed.spec.links import LinkSettings
from vodbed.spec.proxies import Proxy
from vodbed.spec.routers import Pair, RouterGraph


def host_links(backbone: RouterGraph) -> dict[str, Pair]:
    """Of the hosts that hang from a router by one link. The others forward, as routers do."""
    degrees = Counter(end for pair in backbone.links for end in pair)
    leaves = {host for host in backbone.hosts if degrees[host] == 1}
    return {
        end: pair
        for pair in backbone.links
        for end in pair
        if end in leaves and not leaves.issuperset(pair)
    }


def attach_hosts(
    backbone: RouterGraph, origin: str, proxies: list[Proxy]
) -> tuple[str, LinkSettings]:
    """Moves proxies to their hosts' routers. Returns the origin's router, and its own link."""
    uses = Counter([origin, *(proxy.router for proxy in proxies)])
    moved: dict[str, tuple[str, LinkSettings]] = {}
    for host, pair in host_links(backbone).items():
        if uses[host] <= 1:
            moved[host] = pair[pair[0] == host], backbone.links.pop(pair)
            del backbone.routers[host]
    for proxy in proxies:
        proxy.router, proxy.link = moved.get(proxy.router, (proxy.router, proxy.link))
    if origin in moved:
        backbone.notes.append(f"the host {origin} is the origin; `origin` chooses it")
    return moved.get(origin, (origin, LinkSettings()))
