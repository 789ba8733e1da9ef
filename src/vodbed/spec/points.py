"""The top-level keys of an experiment, read at each point of a sweep.

Points share their common parts: a section that no sweep changes is read only once.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from vodbed.domain.experiment import Cost, Emulation, Experiment, Player
from vodbed.domain.video import Video
from vodbed.spec.caches import CACHE
from vodbed.spec.keys import Key, Keys, ListOf, Section
from vodbed.spec.log_counts import counts_filler
from vodbed.spec.media import MEDIA, SEED, read_media
from vodbed.spec.network import NETWORK
from vodbed.spec.node import Node
from vodbed.spec.programs import PROGRAM, read_programs
from vodbed.spec.schemes import SCHEME, read_schemes
from vodbed.spec.sweeps import NEVER_SWEPT
from vodbed.spec.topologies import TOPOLOGY, read_topology
from vodbed.spec.units import NUMBER, TIME, Unless, flag, short_text, whole
from vodbed.spec.workloads import WORKLOAD, read_workload

MAX_REPEATS = 10_000
MAX_LINKS_IN_SWEEP = 500_000
MAX_VIDEOS_IN_SWEEP = 10_000_000


def _speedup(text: str) -> float:
    return NUMBER.within("0.01", "10000")(text.rstrip("xX× "))


def _read_cost(cost: Section) -> Cost:
    if not any([cost.get("server"), cost.get("client")]):
        raise cost.error("both prices are 0, so nothing has a cost: raise `server` or `client`")
    if cost.get("beta") is None:
        return Cost(**cost.values())
    cost.refuse(["exponent"], "`beta` already prices a multicast")
    return Cost(**cost.values(key for key in _COST if key.name != "exponent"))


_FRACTION = NUMBER.within(high="1")
_BETA = Unless("none", replace(_FRACTION, positive=True))
_COST = Keys(
    Key("server", NUMBER, 1, "The price of a stream from the origin to one proxy."),
    Key("client", NUMBER, 0, "The price of a stream on a proxy's LAN."),
    Key("beta", _BETA, None, "In place of `exponent`: it costs max(1, beta × n) unicasts."),
    Key("exponent", _FRACTION, 0.8, "A multicast to n proxies costs n^exponent unicasts."),
    build=_read_cost,
)
_BUFFER = TIME.within(high="10min")
_PLAYER = Keys(
    Key("buffer", _BUFFER, "1s", "How much video a stalled player waits for.", added_later=True),
    build=Player,
)
# A key of this table that has a field of its name in Experiment needs no code to read it.
EXPERIMENT = Keys(
    Key("name", short_text, None, "The title of the results. By default, the file's name."),
    Key("repeats", whole(1, MAX_REPEATS), 1, "How many times each point is run, on new requests."),
    Key("seed", SEED, 1, "Seeds the random requests and the links' losses."),
    Key("speedup", Unless("auto", _speedup), "auto", "Seconds of video that `run` plays a second."),
    Key("topology", TOPOLOGY, {}, "The network: its keys, a built-in name, or a file."),
    Key("media", MEDIA, {}, "The videos: their keys, a built-in name, or a file."),
    Key("workload", WORKLOAD, {}, "The requests: drawn at random, or read from a log."),
    Key("cache", CACHE, {}, "How much each proxy can store, and how that is shared out."),
    Key("cost", _COST, {}, "Prices for the `cost` column and for choosing `auto` settings."),
    Key("schemes", ListOf(SCHEME), ["unicast", "mpatch"], "The ways of delivery to compare."),
    Key("search", flag, True, "Whether the simulator refines `auto` settings.", added_later=True),
    Key("network", NETWORK, {}, "How `run` emulates the network."),
    Key("player", _PLAYER, {}, "How viewers play the video, in `run`.", added_later=True),
    Key("programs", ListOf(PROGRAM), None, "Commands that `run` starts on the emulated hosts."),
)
_OF_EACH_POINT = [key for key in EXPERIMENT if key.name not in NEVER_SWEPT]


def point_reader(root: Section, trees: list[Node], name: str) -> Callable[[Node], Experiment]:
    """A function that reads any of `trees`, the documents of the sweep's points."""
    reading, once = root.reading, root.reading.once
    unswept = {key.name: root[key.name] for key in _OF_EACH_POINT if key.default is not None}

    def parts_of(tree: Node) -> dict[str, Node]:
        assert isinstance(tree.value, dict)
        return unswept | tree.value

    topologies = len({parts_of(tree)["topology"] for tree in trees})
    catalogues = len({parts_of(tree)["media"] for tree in trees})

    @cache
    def videos_of(media: Node) -> tuple[Video, ...]:
        videos = read_media(media, reading)
        scenes = sum(len(video.scene_bitrates) for video in videos)
        if len(videos) * len(trees) + scenes * catalogues > MAX_VIDEOS_IN_SWEEP:
            raise media.error(
                f"the sweep's points have over {MAX_VIDEOS_IN_SWEEP:,} videos and scenes in all: "
                "split it"
            )
        return videos

    @cache  # by the `media` node, since a large catalogue is too slow to compare at each point
    def with_videos(read: Callable[..., object], media: Node, proxies: int, *own: Node) -> object:
        return read(*own, proxies, videos_of(media), reading)

    fill_counts = counts_filler(reading)

    def read_point(tree: Node) -> Experiment:
        parts = parts_of(tree)
        counted = fill_counts(parts)
        written, media = parts.pop("topology"), parts.pop("media")
        topology = once(read_topology, written, reading)
        if len(topology.links) * topologies > MAX_LINKS_IN_SWEEP:
            raise written.error(
                f"the sweep's topologies have over {MAX_LINKS_IN_SWEEP:,} links in all: split it"
            )
        shared = media, len(topology.lans)
        fields: dict[str, Any] = {
            "workload": with_videos(read_workload, *shared, parts.pop("workload")),
            "schemes": with_videos(read_schemes, *shared, parts.pop("schemes"), parts.pop("cache")),
        }
        if counted:
            fields["workload"] = replace(fields["workload"], counted=counted)
        if programs := parts.pop("programs", None):
            fields["programs"] = read_programs(programs, topology, reading)
        for key in _OF_EACH_POINT:
            if key.name in parts:
                fields[key.field or key.name] = once(reading.value, parts[key.name], key.kind)
        emulation = Emulation(speedup=fields.pop("speedup"), **fields.pop("network"))
        if emulation.live and emulation.speedup not in (None, 1):
            raise parts["speedup"].error(
                "live timing plays in real time: remove `speedup`, or write "
                "`network: {timing: scheduled}`"
            )
        return Experiment(
            name, topology=topology, videos=videos_of(media), emulation=emulation, **fields
        )

    return read_point
