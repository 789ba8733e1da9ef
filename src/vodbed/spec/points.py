"""Reads the experiment at each point of a sweep. Points share their common parts."""

from __future__ import annotations

from dataclasses import replace

from vodbed.catalogue import Video
from vodbed.experiment import Cost, Experiment, LoggedWorkload, Player, RandomWorkload, SchemeChoice
from vodbed.spec.caches import CacheReader
from vodbed.spec.choices import read_schemes
from vodbed.spec.media import SEED, read_media
from vodbed.spec.network import read_emulation
from vodbed.spec.node import Node
from vodbed.spec.section import Reading, Section
from vodbed.spec.topologies import read_topology
from vodbed.spec.units import NUMBER, TIME, unless
from vodbed.spec.workloads import read_workload

KEYS = (
    *("name", "seed", "repeats", "speedup", "topology", "media", "workload"),
    *("cache", "cost", "schemes", "network", "player"),
)
_DEFAULTS = {
    "seed": 1,
    "speedup": "auto",
    "topology": {},
    "media": {},
    "workload": {},
    "cache": {},
    "cost": {},
    "schemes": ["unicast", "mpatch"],
    "network": {},
    "player": {},
}
MAX_LINKS_IN_SWEEP = 500_000
MAX_VIDEOS_IN_SWEEP = 10_000_000


class PointReader:
    def __init__(self, root: Section, trees: list[Node], name: str) -> None:
        self._reading = root.reading
        self._name = name
        self._points = len(trees)
        self._unswept = {key: root.child(key, default) for key, default in _DEFAULTS.items()}
        self._topologies = len({self._parts(tree)["topology"] for tree in trees})
        self._catalogues = len({self._parts(tree)["media"] for tree in trees})

    def read(self, tree: Node) -> Experiment:
        parts, reading = self._parts(tree), self._reading
        topology = reading.once(read_topology, parts["topology"], reading)
        if len(topology.links) * self._topologies > MAX_LINKS_IN_SWEEP:
            raise parts["topology"].error(
                f"the sweep's topologies have over {MAX_LINKS_IN_SWEEP:,} links in all: split it"
            )
        media, proxies = parts["media"], len(topology.lans)
        return Experiment(
            name=self._name,
            seed=parts["seed"].parse(SEED),
            topology=topology,
            videos=reading.once(self._videos, media),
            workload=reading.once(self._workload, parts["workload"], media, proxies),
            schemes=reading.once(self._schemes, parts["schemes"], parts["cache"], media, proxies),
            cost=reading.once(_read_cost, parts["cost"], reading),
            emulation=reading.once(read_emulation, parts["network"], parts["speedup"], reading),
            player=reading.once(_read_player, parts["player"], reading),
        )

    def _parts(self, tree: Node) -> dict[str, Node]:
        assert isinstance(tree.value, dict)
        return self._unswept | tree.value

    def _videos(self, media: Node) -> tuple[Video, ...]:
        videos = read_media(media, self._reading)
        scenes = sum(len(video.scene_bitrates) for video in videos)
        if len(videos) * self._points + scenes * self._catalogues > MAX_VIDEOS_IN_SWEEP:
            raise media.error(
                f"the sweep's points have over {MAX_VIDEOS_IN_SWEEP:,} videos and scenes in all: "
                "split it"
            )
        return videos

    def _workload(self, node: Node, media: Node, proxies: int) -> RandomWorkload | LoggedWorkload:
        return read_workload(node, proxies, self._reading.once(self._videos, media), self._reading)

    def _schemes(
        self, node: Node, cache: Node, media: Node, proxies: int
    ) -> tuple[SchemeChoice, ...]:
        videos = self._reading.once(self._videos, media)
        caches = CacheReader(proxies, sum(video.size for video in videos), self._reading)
        return read_schemes(node, videos, caches, caches.shared(cache))


def _read_player(node: Node, reading: Reading) -> Player:
    player = Section(node, ("buffer",), reading)
    return Player(player.get("buffer", TIME.within(high="10min"), "1s"))


def _read_cost(node: Node, reading: Reading) -> Cost:
    cost = Section(node, ("server", "client", "beta", "exponent"), reading)
    server, client = cost.get("server", NUMBER, 1), cost.get("client", NUMBER, 0)
    if not server and not client:
        raise node.error("both prices are 0, so nothing has a cost: raise `server` or `client`")
    fraction = NUMBER.within(high="1")
    beta = cost.optional("beta", unless("none", replace(fraction, positive=True)))
    if beta is None:
        return Cost(server, client, exponent=cost.get("exponent", fraction, Cost.exponent))
    cost.refuse(["exponent"], "`beta` already prices a multicast")
    return Cost(server, client, beta)
