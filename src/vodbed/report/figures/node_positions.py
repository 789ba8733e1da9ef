"""Where to draw each node of a topology."""

from collections.abc import Mapping, Sequence
from itertools import chain
from math import cos, radians, tau
from statistics import fmean

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from vodbed.domain.topology import ORIGIN

Positions = dict[str, NDArray[np.float64]]

MOST_LEAVES_IN_A_COLUMN = 16
MOST_NODES_FOR_SPRINGS = 200  # their cost grows with the square of the nodes


def arrange(
    ends: Sequence[tuple[str, str]], places: Mapping[str, Sequence[float]]
) -> tuple[Positions, bool]:
    """Each node's position, scaled into a square of side 1, and whether they form a map."""
    graph = nx.Graph(ends)
    routers = nx.subgraph_view(graph, filter_node=is_router)
    placed = {node: places[node] for node in routers if node in places}
    geographic = len(set(map(tuple, placed.values()))) >= max(2, len(routers) / 2)
    if geographic:
        positions = _normalised(_projected(placed))
        # A router without a place goes among its neighbours, a little off their centre.
        for node in chain.from_iterable(nx.bfs_layers(routers, list(placed))):
            if node not in placed:
                near = [positions[each] for each in routers[node] if each in positions]
                positions[node] = np.mean(near, axis=0) + 0.04 * _direction(2.4 * len(positions))
        positions = _with_hosts(_apart(positions), graph)
    elif len(ends) >= len(graph) and len(routers) <= MOST_NODES_FOR_SPRINGS:
        positions = _with_hosts(nx.kamada_kawai_layout(routers), graph)
    else:
        positions = _tree(nx.bfs_tree(graph, ORIGIN))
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


def _with_hosts(routers: Positions, graph: nx.Graph) -> Positions:
    """Fan out the origin and the proxies in the widest gap between their router's links."""
    routers = _normalised(routers)
    positions = dict(routers)
    for router, centre in routers.items():
        hosts = [node for node in graph[router] if node not in routers]
        spokes = [routers[node] - centre for node in graph[router] if node in routers]
        angles = np.sort([np.arctan2(y, x) for x, y in spokes] or [0.0])
        gaps = np.diff(angles, append=angles[0] + tau)
        widest = np.argmax(gaps)
        for number, host in enumerate(hosts, start=1):
            angle = angles[widest] + gaps[widest] * number / (len(hosts) + 1)
            positions[host] = centre + 0.06 * _direction(angle)
    return positions


def _tree(tree: nx.DiGraph) -> Positions:
    """Leaves evenly spaced: in a column if they are few, otherwise round the origin's router."""
    depth = nx.shortest_path_length(tree, ORIGIN)
    order = list(nx.dfs_postorder_nodes(tree, ORIGIN))
    leaves = [node for node in order if not tree[node]]
    middle = {leaf: (place + 0.5) / len(leaves) for place, leaf in enumerate(leaves)}
    for node in filter(tree.out_degree, order):
        middle[node] = fmean(middle[child] for child in tree[node])
    deepest = max(depth.values())
    if len(leaves) <= MOST_LEAVES_IN_A_COLUMN:
        return {node: np.array([depth[node] / deepest, -0.7 * middle[node]]) for node in order}
    # A wedge on the left stays free for the origin.
    positions = {
        node: (depth[node] - 1) * _direction(0.92 * tau * (0.5 - middle[node])) for node in order
    }
    return positions | {ORIGIN: np.array([1.0 - deepest, 0.0])}


def _direction(angle: float | NDArray[np.floating]) -> NDArray[np.float64]:
    return np.array([np.cos(angle), np.sin(angle)])
