"""Reads `media`: the catalogue of videos."""

from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from random import Random

from vodbed.domain.video import SCENE_S, Video
from vodbed.spec.include import included
from vodbed.spec.keys import REQUIRED, Key, Keys, Kind, ListOf, Reading, Section
from vodbed.spec.node import Node, quote
from vodbed.spec.units import BITRATE, SHARE, TIME, OneOf, Quantity, short_text, whole
from vodbed.video.probe import probe

MAX_VIDEOS = 100_000
MAX_SCENES = 2_000_000
SEED = whole(0, 2**63 - 1)

Bounds = float | tuple[float, float]  # one value, or the range that it is drawn from


def _value_or_range(quantity: Quantity) -> Kind:
    def read(bounds: Section) -> Bounds:
        if bounds.get("min") > bounds.get("max"):
            raise bounds.error("`min` is more than `max`: swap them")
        return bounds.get("min"), bounds.get("max")

    low = Key("min", quantity, REQUIRED, "The least value that a video may draw.")
    high = Key("max", quantity, REQUIRED, "The greatest value that a video may draw.")
    return quantity, Keys(low, high, build=read)


_COUNT = whole(1, MAX_VIDEOS)
_VIDEOS = OneOf("auto", other=_COUNT)
_DURATION = Key("duration", _value_or_range(TIME.within("1s", "7d")), "100s", "A video's length.")
_RATE = Keys(
    Key("bitrate", _value_or_range(BITRATE), "200kbit", "A video's mean bit rate."),
    Key("variation", SHARE.within(high="90%"), "0%", "How far a scene's rate is from the mean."),
)
_VIDEO = Keys(
    Key("name", short_text, None, "What request logs and results call this video."),
    Key("count", _COUNT, 1, "How many videos like this one there are."),
    Key("file", Path, None, "A file of your own footage."),
    _DURATION,
    *_RATE,
    Key("scene_bitrates", ListOf(BITRATE), None, "The rate of each 8 s scene, in a loop."),
    short="name",
)
MEDIA = Keys(
    Key("base", str, None, "Another catalogue, by name or path, that these keys change."),
    Key("videos", (_VIDEOS, ListOf(_VIDEO)), 1, "How many videos, a list, or auto for a log's."),
    Key("files", ListOf(Keys(*_VIDEO, short="file")), None, "Footage, in place of `videos`."),
    _DURATION,
    *_RATE,
    Key("seed", SEED, 1, "Seeds the lengths and rates that are drawn for videos."),
    folder="media",
)


@dataclass(frozen=True)
class _Recipe:
    bitrate: Bounds
    variation: float
    duration: Bounds = 0.0  # until the footage or the default gives it
    name: str | None = None
    count: int = 1
    file: Path | None = None
    scene_bitrates: tuple[float, ...] = ()


def read_media(node: Node, reading: Reading) -> tuple[Video, ...]:
    media = Section(included(node, MEDIA, reading), MEDIA, reading)
    seed = media.get("seed")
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
    shared = _Recipe(**media.values(_RATE), **media.given([_DURATION]))
    key = "files" if "files" in media else "videos"
    if key == "files":
        media.refuse(["videos"], "`files` already lists the videos")
    entries = media.get(key)
    if entries == "auto":  # an experiment's own has been replaced by the count
        raise media[key].error("`auto` counts a log's videos: write it in the experiment's `media`")
    if isinstance(entries, int):
        return [(media[key], replace(shared, duration=media.get("duration"), count=entries))]
    if not entries:
        raise media[key].error("the list is empty: give at least one video")
    return [(entry.node, _listed(entry, shared)) for entry in entries]


def _listed(video: Section, shared: _Recipe) -> _Recipe:
    if video.get("scene_bitrates"):
        video.refuse(["bitrate", "variation"], "`scene_bitrates` already sets the rate")
    recipe = replace(shared, **video.given())
    scenes, name, duration = recipe.scene_bitrates, recipe.name, recipe.duration
    if recipe.file:
        length = round(video.reading.load(video["file"], probe).duration, 3)
        name, duration = name or recipe.file.stem, duration or length
    elif not duration:
        duration = video.get("duration", f"{len(scenes) * SCENE_S}s" if scenes else None)
    shortest = duration[0] if isinstance(duration, tuple) else duration
    if len(scenes) > ceil(shortest / SCENE_S):
        raise video["scene_bitrates"].error(
            f"{len(scenes)} scenes of {SCENE_S:g} s do not fit in {shortest:g} s: "
            "list fewer, or lengthen `duration`"
        )
    return replace(recipe, name=name, duration=duration)


def _video(recipe: _Recipe, index: int, name: str, seed: int) -> Video:
    """Each video has its own random stream, so a longer catalogue starts with the same videos."""
    draw = Random(f"{seed}/{index}").random  # Python keeps this sequence the same across versions
    duration = _between(recipe.duration, draw(), digits=0)
    bitrate = _between(recipe.bitrate, draw(), digits=-3)
    count, file = ceil(duration / SCENE_S), str(recipe.file) if recipe.file else None
    if recipe.scene_bitrates:
        scenes = (recipe.scene_bitrates * ceil(count / len(recipe.scene_bitrates)))[:count]
        return Video(index, name, duration, _mean(scenes, duration), scenes, file)
    if not recipe.variation or count == 1:
        return Video(index, name, duration, bitrate, (), file)
    swings = tuple(2 * draw() - 1 for _ in range(count))
    middle = _mean(swings, duration)
    scale = recipe.variation / max(abs(swing - middle) for swing in swings)
    scenes = tuple(bitrate * (1 + (swing - middle) * scale) for swing in swings)
    return Video(index, name, duration, bitrate, scenes, file)


def _between(bounds: Bounds, fraction: float, digits: int) -> float:
    low, high = bounds if isinstance(bounds, tuple) else (bounds, bounds)
    return min(max(round(low + (high - low) * fraction, digits), low), high)


def _mean(scenes: tuple[float, ...], duration: float) -> float:
    """Over time: the last scene may be short."""
    last = duration - SCENE_S * (len(scenes) - 1)
    return (SCENE_S * sum(scenes[:-1]) + last * scenes[-1]) / duration
