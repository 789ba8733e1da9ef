"""The video that each WAN link carries, on the trees that the controller would build."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from vodbed.domain.experiment import Experiment
from vodbed.domain.records import Route, Stream
from vodbed.domain.video import Video
from vodbed.routing.link_loads import Flow, Links, audiences, crossings, tree_measures
from vodbed.simulation.flows import Flows
from vodbed.simulation.parity import parity_bytes
from vodbed.simulation.trace import Floats, Member, between_leaves
from vodbed.simulation.traffic import Traffic

MEASURES = ("backbone_bytes", "link_cost", "beta", "exponent")


class LinkResults(NamedTuple):
    columns: dict[str, float | None]
    tables: dict[str, pd.DataFrame]
    backbone: Flows | None  # each counted once for every link that it crosses, with its parity


class _Crossed(NamedTuple):
    video: Floats  # bytes, by link and bin
    parity: Floats  # bytes, by link
    backbone: Flows


def origin_flows(
    videos: Sequence[Video],
    streams: Iterable[Stream],
    members: Mapping[Stream, list[Member]],
) -> list[Flow]:
    """Those of the streams that leave the origin, each with the proxies that it goes to."""
    flows = []
    for stream in streams:
        video, offset = videos[stream.video], stream.offset
        if stream.route is Route.GROUP:
            whole = stream.start, stream.end
            for start, end, joins in between_leaves(stream, members.get(stream, [])):
                flows.append(Flow(video, offset, start, end, joins=joins, part_of=whole))
        elif stream.route is Route.BROADCAST:
            flows.append(Flow(video, offset, stream.start, stream.end))
        elif stream.route in (Route.FETCH, Route.REFILL):
            flows.append(Flow(video, offset, stream.start, stream.end, stream.owner))
    return flows


def link_results(experiment: Experiment, traffic: Traffic, edges: Floats) -> LinkResults:
    """Multicast on a tree of unknown shape gives no figures."""
    topology, videos = experiment.topology, experiment.videos
    flows = origin_flows(videos, traffic.streams, traffic.members)
    multicasts = [flow for flow in flows if flow.proxy is None]
    if multicasts and experiment.emulation.tree is None:
        return LinkResults(dict.fromkeys(MEASURES), {}, None)
    unicasts = [flow for flow in flows if flow.proxy is not None]
    (unicast, unicast_parity, on_paths), (multicast, multicast_parity, on_trees) = (
        _bytes_by_link_and_bin(experiment, traffic, each, edges) for each in (unicasts, multicasts)
    )
    ids = [link.id for link in topology.links]
    measures = tree_measures(
        topology,
        dict(zip(ids, unicast.sum(axis=1).tolist(), strict=True)),
        dict(zip(ids, multicast.sum(axis=1).tolist(), strict=True)),
        audiences(topology, multicasts),
    )
    sizes = unicast + multicast
    totals = sizes.sum(axis=1).round().astype(np.int64)
    parity = (unicast_parity + multicast_parity).astype(np.int64)
    links = {
        "link": ids,
        "a": [link.a for link in topology.links],
        "b": [link.b for link in topology.links],
        "video_bytes": totals,
        "parity_bytes": parity,
    }
    rates = {
        "time_s": np.tile(edges[:-1], len(ids)),
        "link": np.repeat(ids, len(edges) - 1),
        "bps": (sizes * 8 / np.diff(edges)).round().ravel(),
    }
    return LinkResults(
        {"backbone_bytes": int(totals.sum() + parity.sum()), **measures._asdict()},
        {"links": pd.DataFrame(links), "link_rates": pd.DataFrame(rates)},
        on_paths + on_trees,
    )


def _bytes_by_link_and_bin(
    experiment: Experiment, traffic: Traffic, flows: list[Flow], edges: Floats
) -> _Crossed:
    topology = experiment.topology
    paths: dict[Links, int] = {}
    rows = np.fromiter(
        (
            (
                paths.setdefault(links, len(paths)),
                flow.video.index,
                start,
                end,
                flow.offset,
                *flow.whole,
            )
            for links, flow, start, end in crossings(
                topology, experiment.emulation.tree or "shortest-path", flows
            )
        ),
        "i8, i8, f8, f8, f8, f8, f8",
    )
    path, video, start, end, offset, *stream = (rows[f"f{column}"] for column in range(7))
    crossing = Flows(traffic.scenes, video, start, end, offset, np.ones(len(rows)))
    by_path = crossing.bytes_by_group_and_bin(edges, path, len(paths))
    places = {link.id: place for place, link in enumerate(topology.links)}
    sizes = np.zeros((len(places), len(edges) - 1))
    weights = np.array([len(links) for links in paths], float)[path]
    parity, parity_by_path = np.zeros(len(places)), np.zeros(len(paths))
    if fec := experiment.emulation.fec:
        beside = parity_bytes(fec, crossing, *stream)
        parity_by_path += np.bincount(path, beside, len(paths))
        weights *= 1 + beside / np.maximum(crossing.sizes, 1e-9)
    for links, row, row_parity in zip(paths, by_path, parity_by_path, strict=True):
        crossed = [places[link] for link in links]
        sizes[crossed] += row
        parity[crossed] += row_parity
    return _Crossed(sizes, parity, crossing.times(weights))
