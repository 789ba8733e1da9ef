"""The video that each WAN link carries, on the trees that the controller would build."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vodbed.experiment import Experiment
from vodbed.network.loads import Flow, Links, audiences, crossings, tree_measures
from vodbed.schemes.records import Route
from vodbed.simulation.flows import Flows
from vodbed.simulation.trace import Floats
from vodbed.simulation.traffic import Traffic

MEASURES = ("link_cost", "beta", "exponent")


def link_results(
    experiment: Experiment, traffic: Traffic, edges: Floats
) -> tuple[dict[str, float | None], dict[str, pd.DataFrame]]:
    """Summary columns and tables. Multicast on a tree of unknown shape gives none."""
    topology, videos = experiment.topology, experiment.videos
    multicasts = [
        Flow(
            videos[stream.video],
            stream.offset,
            stream.start,
            stream.end,
            joins=traffic.members.get(stream, []) if stream.route is Route.GROUP else None,
        )
        for stream in traffic.streams
        if stream.route is Route.GROUP or stream.route is Route.BROADCAST
    ]
    if multicasts and experiment.emulation.tree is None:
        return dict.fromkeys(MEASURES), {}
    unicasts = (
        Flow(videos[stream.video], stream.offset, stream.start, stream.end, stream.owner)
        for stream in traffic.streams
        if stream.route is Route.FETCH or stream.route is Route.REFILL
    )
    unicast, multicast = (
        _bytes_by_link_and_bin(experiment, traffic, flows, edges)
        for flows in (unicasts, iter(multicasts))
    )
    ids = [link.id for link in topology.links]
    measures = tree_measures(
        topology,
        dict(zip(ids, unicast.sum(axis=1).tolist(), strict=True)),
        dict(zip(ids, multicast.sum(axis=1).tolist(), strict=True)),
        audiences(topology, multicasts),
    )
    sizes = unicast + multicast
    links = {
        "link": ids,
        "a": [link.a for link in topology.links],
        "b": [link.b for link in topology.links],
        "video_bytes": sizes.sum(axis=1).round().astype(np.int64),
    }
    rates = {
        "time_s": np.tile(edges[:-1], len(ids)),
        "link": np.repeat(ids, len(edges) - 1),
        "bps": (sizes * 8 / np.diff(edges)).round().ravel(),
    }
    return measures._asdict(), {"links": pd.DataFrame(links), "link_rates": pd.DataFrame(rates)}


def _bytes_by_link_and_bin(
    experiment: Experiment, traffic: Traffic, flows: Iterator[Flow], edges: Floats
) -> Floats:
    topology = experiment.topology
    paths: dict[Links, int] = {}
    rows = np.fromiter(
        (
            (paths.setdefault(links, len(paths)), flow.video.index, start, end, flow.offset)
            for links, flow, start, end in crossings(
                topology, experiment.emulation.tree or "shortest-path", flows
            )
        ),
        "i8, i8, f8, f8, f8",
    )
    path, video, start, end, offset = (rows[f"f{column}"] for column in range(5))
    crossing = Flows(traffic.scenes, video, start, end, offset, np.ones(len(rows)))
    by_path = crossing.bytes_by_group_and_bin(edges, path, len(paths))
    places = {link.id: place for place, link in enumerate(topology.links)}
    sizes = np.zeros((len(places), len(edges) - 1))
    for links, row in zip(paths, by_path, strict=True):
        sizes[[places[link] for link in links]] += row
    return sizes
