"""Reads `media`: the catalogue of videos."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil
from random import Random

from vodbed.catalogue import SCENE_S, Video
from vodbed.spec.include import included
from vodbed.spec.node import Node, quote
from vodbed.spec.section import Reading, Section
from vodbed.spec.units import BITRATE, SHARE, TIME, Quantity, short_text, whole
from vodbed.video.probe import probe

MAX_VIDEOS = 100_000
MAX_SCENES = 2_000_000
SEED = whole(0, 2**63 - 1)
_COUNT = whole(1, MAX_VIDEOS)
_DURATION = TIME.within("1s", "7d")
_VARIATION = SHARE.within(high="90%")
_RECIPE_KEYS = ("duration", "bitrate", "variation")
KEYS = ("base", "videos", "files", *_RECIPE_KEYS, "seed")
_VIDEO_KEYS = ("name", "count", "file", *_RECIPE_KEYS, "scene_bitrates")

Bounds = tuple[float, float]


@dataclass(frozen=True)
class _Recipe:
    duration: Bounds | None = None  # None: that of the footage
    bitrate: Bounds = (0.0, 0.0)
    variation: float = 0.0
    name: str | None = None
    count: int = 1
    file: str | None = None
    scene_bitrates: tuple[float, ...] = ()


def read_media(node: Node, reading: Reading) -> tuple[Video, ...]:
    media = Section(included(node, "media", reading), KEYS, reading)
    seed = media.get("seed", SEED, 1)
    videos: list[Video] = []
    names: set[str] = set()
    scenes = 0
    for entry, recipe in _recipes(media):
        if len(videos) + recipe.count > MAX_VIDEOS:
            raise entry.error(f"a catalogue has at most {MAX_VIDEOS:,} videos: take fewer")
        for number in range(1, recipe.count + 1):
            index = len(videos)
            name = recipe.name or f"video {index + 1}"
            name = f"{name} {number}" if recipe.name and recipe.count > 1 else name
            if name.casefold() in names:
                raise entry.error(f"two videos are called {quote(name)}: give each its own `name`")
            names.add(name.casefold())
            videos.append(_video(recipe, index, name, seed))
            scenes += len(videos[-1].scene_bitrates)
            if scenes > MAX_SCENES:
                raise entry.error(
                    f"the catalogue has more than {MAX_SCENES:,} scenes of {SCENE_S:g} s: "
                    "take fewer or shorter variable-rate videos"
                )
    return tuple(videos)


def _recipes(media: Section) -> list[tuple[Node, _Recipe]]:
    shared = _Recipe(
        _bounds(media["duration"], _DURATION, media) if "duration" in media else None,
        _bounds(media.child("bitrate", "200kbit"), BITRATE, media),
        media.get("variation", _VARIATION, "0%"),
    )
    if "files" in media:
        media.refuse(["videos"], "`files` already lists the videos")
        key, short_form = "files", "file"
    else:
        key, short_form = "videos", "name"
        written = media.child(key, 1)
        if not isinstance(written.value, list):
            duration = _bounds(media.child("duration", "100s"), _DURATION, media)
            return [(written, replace(shared, duration=duration, count=written.parse(_COUNT)))]
    if not media.items(key):
        raise media[key].error("the list is empty: give at least one video")
    return [
        (entry, _listed(media.reading.expand(entry, short_form), shared, media.reading))
        for entry in media.items(key)
    ]


def _listed(node: Node, shared: _Recipe, reading: Reading) -> _Recipe:
    video = Section(node, _VIDEO_KEYS, reading)
    name, duration, file = video.optional("name", short_text), shared.duration, None
    scenes = tuple(rate.parse(BITRATE) for rate in video.items("scene_bitrates"))
    if scenes:
        video.refuse(["bitrate", "variation"], "`scene_bitrates` already sets the rate")
    if "file" in video:
        length = round(reading.load(video["file"], probe).duration, 3)
        path = reading.file(video["file"])
        name, duration, file = name or path.stem, duration or (length, length), str(path)
    if "duration" in video or duration is None:
        default = f"{len(scenes) * SCENE_S}s" if scenes else "100s"
        duration = _bounds(video.child("duration", default), _DURATION, video)
    if len(scenes) > ceil(duration[0] / SCENE_S):
        raise video["scene_bitrates"].error(
            f"{len(scenes)} scenes of {SCENE_S:g} s do not fit in {duration[0]:g} s: "
            "list fewer, or lengthen `duration`"
        )
    bitrate = _bounds(video["bitrate"], BITRATE, video) if "bitrate" in video else shared.bitrate
    variation = video.optional("variation", _VARIATION)
    variation = shared.variation if variation is None else variation
    count = video.optional("count", _COUNT) or 1
    return _Recipe(duration, bitrate, variation, name, count, file, scenes)


def _bounds(node: Node, parser: Quantity, parent: Section) -> Bounds:
    if not isinstance(node.value, dict):
        return node.parse(parser), node.parse(parser)
    section = Section(node, ("min", "max"), parent.reading)
    low, high = section["min"].parse(parser), section["max"].parse(parser)
    if low > high:
        raise node.error("`min` is more than `max`: swap them")
    return low, high


def _video(recipe: _Recipe, index: int, name: str, seed: int) -> Video:
    """Each video has its own random stream, so a longer catalogue starts with the same videos."""
    assert recipe.duration
    draw = Random(f"{seed}/{index}").random  # Python keeps this sequence the same across versions
    duration = _between(recipe.duration, draw(), digits=0)
    bitrate = _between(recipe.bitrate, draw(), digits=-3)
    count = ceil(duration / SCENE_S)
    if recipe.scene_bitrates:
        scenes = (recipe.scene_bitrates * ceil(count / len(recipe.scene_bitrates)))[:count]
        return Video(index, name, duration, _mean(scenes, duration), scenes, recipe.file)
    if not recipe.variation or count == 1:
        return Video(index, name, duration, bitrate, (), recipe.file)
    swings = tuple(2 * draw() - 1 for _ in range(count))
    middle = _mean(swings, duration)
    scale = recipe.variation / max(abs(swing - middle) for swing in swings)
    scenes = tuple(bitrate * (1 + (swing - middle) * scale) for swing in swings)
    return Video(index, name, duration, bitrate, scenes, recipe.file)


def _between(bounds: Bounds, fraction: float, digits: int) -> float:
    low, high = bounds
    return min(max(round(low + (high - low) * fraction, digits), low), high)


def _mean(scenes: tuple[float, ...], duration: float) -> float:
    """Over time: the last scene may be short."""
    last = duration - SCENE_S * (len(scenes) - 1)
    return (SCENE_S * sum(scenes[:-1]) + last * scenes[-1]) / duration
