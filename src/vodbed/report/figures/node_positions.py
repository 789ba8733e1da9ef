"""Where to draw each node of a topology."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import cos, radians, tau

import numpy as np
from numpy.typing import NDArray

from vodbed.domain.topology import ORIGIN

Positions = dict[str, NDArray[np.float64]]
Neighbours = dict[str, list[str]]

MOST_LEAVES_IN_A_COLUMN = 16
MOST_NODES_FOR_SPRINGS = 200  # their cost grows with the square of the nodes


def arrange(
    ends: Sequence[tuple[str, str]], places: Mapping[str, Sequence[float]]
) -> tuple[Positions, bool]:
    """Each node's position, scaled into a square of side 1, and whether they form a map."""
    neighbours: Neighbours = {}
    for a, b in ends:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    routers = [node for node in neighbours if is_router(node)]
    placed = {node: places[node] for node in routers if node in places}
    geographic = len(set(map(tuple, placed.values()))) >= max(2, len(routers) / 2)
    if geographic:
        positions = _with_unplaced(_projected(placed), routers, neighbours)
        positions = _with_hosts(_apart(positions), neighbours)
    elif len(ends) >= len(neighbours) and len(routers) <= MOST_NODES_FOR_SPRINGS:
        positions = _with_hosts(_springs(routers, ends), neighbours)
    else:
        positions = _tree(neighbours)
    return _normalised(positions), geographic


def is_router(node: str) -> bool:
    return node.startswith("s")


def _normalised(positions: Positions) -> Positions:
    points = np.array(list(positions.values()))
    corner, side = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
    return {node: (point - corner) / side for node, point in positions.items()}


def _projected(places: Mapping[str, Sequence[float]]) -> Positions:
    """Equirectangular, cut at the widest gap so that a Pacific network stays in one piece."""
    longitudes = np.sort([place[0] % 360 for place in places.values()])
    west = longitudes[np.argmax(np.diff(longitudes, prepend=longitudes[-1] - 360))]
    squeeze = cos(radians(np.mean([place[1] for place in places.values()])))
    return {
        node: np.array([(longitude % 360 - west) % 360 * squeeze, latitude])
        for node, (longitude, latitude) in places.items()
    }


def _with_unplaced(positions: Positions, routers: list[str], neighbours: Neighbours) -> Positions:
    """Put each router that has no place among its neighbours, a little off their centre."""
    positions = _normalised(positions)
    reached = list(positions)
    unplaced = set(routers) - set(positions)
    for node in reached:
        for other in neighbours[node]:
            if other in unplaced:
                unplaced.remove(other)
                near = [positions[each] for each in neighbours[other] if each in positions]
                positions[other] = np.mean(near, axis=0) + 0.04 * _direction(2.4 * len(reached))
                reached.append(other)
    return positions


def _apart(positions: Positions) -> Positions:
    """Nudge apart routers in one city, whose links would otherwise hide each other."""
    if len(positions) > MOST_NODES_FOR_SPRINGS:
        return positions
    least = min(0.07, 0.3 / len(positions) ** 0.5)
    points = np.array(list(positions.values()))
    points += 1e-4 * _direction(2.4 * np.arange(len(points))).T
    for _ in range(20):
        offsets = points[:, None] - points[None]
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-12
        points += 0.3 * (offsets / distances * np.maximum(least - distances, 0)).sum(axis=1)
    return dict(zip(positions, points, strict=True))


def _springs(routers: list[str], ends: Sequence[tuple[str, str]]) -> Positions:
    import networkx as nx  # slow to import, and most topologies do without

    return dict(nx.kamada_kawai_layout(nx.Graph(ends).subgraph(routers).copy()))


def _with_hosts(routers: Positions, neighbours: Neighbours) -> Positions:
    """Fan out the origin and the proxies in the widest gap between their router's links."""
    routers = _normalised(routers)
    positions = dict(routers)
    for router, centre in routers.items():
        hosts = [node for node in neighbours[router] if node not in routers]
        spokes = [routers[node] - centre for node in neighbours[router] if node in routers]
        angles = np.sort([np.arctan2(y, x) for x, y in spokes] or [0.0])
        gaps = np.diff(angles, append=angles[0] + tau)
        widest = np.argmax(gaps)
        for number, host in enumerate(hosts, start=1):
            angle = angles[widest] + gaps[widest] * number / (len(hosts) + 1)
            positions[host] = centre + 0.06 * _direction(angle)
    return positions


def _tree(neighbours: Neighbours) -> Positions:
    """Leaves evenly spaced: in a column if they are few, otherwise round the origin's router."""
    depth, parent, order = {ORIGIN: 0}, {}, [ORIGIN]
    for node in order:
        for other in neighbours[node]:
            if other not in depth:
                depth[other], parent[other] = depth[node] + 1, node
                order.append(other)
    leaves = dict.fromkeys(order, 0)
    for node in reversed(order[1:]):
        leaves[node] = leaves[node] or 1
        leaves[parent[node]] += leaves[node]
    next_leaf, middle = {ORIGIN: 0}, {ORIGIN: 0.5}
    for node in order[1:]:
        next_leaf[node] = next_leaf[parent[node]]
        next_leaf[parent[node]] += leaves[node]
        middle[node] = (next_leaf[node] + leaves[node] / 2) / leaves[ORIGIN]
    deepest = max(depth.values())
    if leaves[ORIGIN] <= MOST_LEAVES_IN_A_COLUMN:
        return {node: np.array([depth[node] / deepest, -0.7 * middle[node]]) for node in order}
    # A wedge on the left stays free for the origin.
    positions = {
        node: (depth[node] - 1) * _direction(0.92 * tau * (0.5 - middle[node])) for node in order
    }
    return positions | {ORIGIN: np.array([1.0 - deepest, 0.0])}


def _direction(angle: float | NDArray[np.floating]) -> NDArray[np.float64]:
    return np.array([np.cos(angle), np.sin(angle)])
