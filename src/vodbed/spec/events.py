"""Timed changes to links, turned into each link's whole state after each change."""

from dataclasses import dataclass
from math import inf

from vodbed.domain.topology import ORIGIN, Link, LinkEvent, Topology
from vodbed.spec.keys import REQUIRED, Key, Keys, ListOf, Section
from vodbed.spec.links import CHANGEABLE, LinkSettings, read_link
from vodbed.spec.node import Node, canonical, quote
from vodbed.spec.routers import two_ends
from vodbed.spec.units import SPAN, TIME, OneOf, find_index, find_name

MAX_CHANGES = 10_000
MAX_CHANGES_OF_LINK = 500
EVENT = Keys(
    Key("time", TIME, REQUIRED, "When the change begins, in video time."),
    Key("for", SPAN, None, "How long it lasts. By default, to the end."),
    Key("link", ListOf(str), None, "The link that changes: its two ends, or `origin`."),
    Key("proxy", str, None, "The proxy whose own link changes: a name, a number, or `all`."),
    Key("lan", str, None, "The proxy whose LAN changes: a name, a number, or `all`."),
    Key("state", OneOf("down", "up"), None, "Cuts the link, or restores it."),
    *CHANGEABLE,
)


@dataclass(frozen=True)
class _Change:
    start: float
    end: float
    settings: LinkSettings
    working: bool | None


def read_events(
    section: Section, topology: Topology, settings: dict[str, LinkSettings]
) -> tuple[LinkEvent, ...]:
    """`settings` holds how each link and LAN starts, by id."""
    changes: dict[str, tuple[Link, list[_Change]]] = {}
    count = 0
    for event in section.get("events") or ():
        change = _read_change(event)
        for link in _targets(event, topology):
            changes.setdefault(link.id, (link, []))[1].append(change)
            count += 1
            if count > MAX_CHANGES or len(changes[link.id][1]) > MAX_CHANGES_OF_LINK:
                raise event.error(
                    f"events make at most {MAX_CHANGES:,} changes, and {MAX_CHANGES_OF_LINK} "
                    "to one link: use a `trace` for a varying rate"
                )
    events = [
        event for link, own in changes.values() for event in _states(link, settings[link.id], own)
    ]
    return tuple(sorted(events, key=lambda event: event.time))


def _read_change(event: Section) -> _Change:
    start, state, settings = event.get("time"), event.get("state"), read_link(event)
    end = round(start + (event.get("for") or inf), 9)
    if state is None and not (settings.down or settings.up):
        raise event.error("this event changes nothing: add `state: down`, or a link setting")
    return _Change(start, end, settings, None if state is None else state == "up")


def _states(link: Link, initial: LinkSettings, changes: list[_Change]) -> list[LinkEvent]:
    """At any time, the changes in force apply in the order in which they began."""
    waiting = sorted(changes, key=lambda change: change.start)[::-1]
    times = sorted({time for change in changes for time in (change.start, change.end)} - {inf})
    in_force: list[tuple[_Change, LinkSettings, bool]] = []  # each with the state after it
    events = [LinkEvent(-inf, link)]
    for time in times:
        ended = (n for n, (change, _, _) in enumerate(in_force) if change.end <= time)
        kept = next(ended, len(in_force))
        due = [change for change, _, _ in in_force[kept:] if change.end > time]
        del in_force[kept:]
        while waiting and waiting[-1].start <= time:
            due.append(waiting.pop())
        _, settings, working = in_force[-1] if in_force else (None, initial, True)
        for change in due:
            settings = change.settings.over(settings)
            working = working if change.working is None else change.working
            in_force.append((change, settings, working))
        event = LinkEvent(time, settings.link(link.a, link.b), working)
        if (event.link, event.working) != (events[-1].link, events[-1].working):
            events.append(event)
    return events[1:]


def _targets(event: Section, topology: Topology) -> list[Link]:
    given = [key for key in ("link", "proxy", "lan") if key in event]
    if len(given) != 1:
        raise event.error("say which link changes, with one of `link`, `proxy` and `lan`")
    node = event[given[0]]
    if given == ["link"]:
        return [_link(node, topology)]
    proxies = set(_proxies(node, topology))
    if given == ["lan"]:
        return [lan for lan in topology.lans if lan.a in proxies]
    return [link for link in topology.links if link.b in proxies]


def _proxies(node: Node, topology: Topology) -> tuple[str, ...]:
    names = [topology.names[proxy] for proxy in topology.proxies]
    if node.text not in names and canonical(node.text) == "all":
        return topology.proxies
    return (topology.proxies[node.parse(lambda text: find_index(text, names, "proxy"))],)


def _link(node: Node, topology: Topology) -> Link:
    if isinstance(node.value, str) and canonical(node.value) == ORIGIN:
        return topology.links[0]
    ids = {topology.names[each]: each for each in (ORIGIN, *topology.proxies, *topology.routers)}
    a, b = (end.parse(lambda text: find_name(text, ids, "node")) for end in two_ends(node))
    for link in topology.links:
        if {link.a, link.b} == {ids[a], ids[b]}:
            return link
    near = [
        topology.names[link.b if link.a == ids[a] else link.a]
        for link in topology.links
        if ids[a] in (link.a, link.b)
    ]
    raise node.error(
        f"no link joins {quote(a)} and {quote(b)}: {quote(a)} has links to {', '.join(near[:20])}"
    )
