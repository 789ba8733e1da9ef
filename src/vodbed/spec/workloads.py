"""Reads `workload`: a request log, or the laws that requests are drawn from."""

from __future__ import annotations

from dataclasses import replace
from math import fsum

from vodbed.catalogue import Video
from vodbed.experiment import (
    DailyCycle,
    Demand,
    FlashCrowd,
    Interaction,
    LoggedWorkload,
    PopularityShift,
    RandomWorkload,
)
from vodbed.spec.backbone import find_name
from vodbed.spec.groups import group_sizes
from vodbed.spec.media import MAX_VIDEOS
from vodbed.spec.node import BadValue, Node, canonical, quote
from vodbed.spec.section import Reading, Section
from vodbed.spec.units import NUMBER, RATE, SHARE, SPAN, TIME, short_text, whole

_LOG_KEYS = ("log", "columns", "date_format", "encoding")
_DEMAND_KEYS = ("rate", "zipf_theta", "popularity", "most_popular")
_RANDOM_KEYS = (*_DEMAND_KEYS, "classes", "daily", "flash_crowds", "shift", "viewers")
KEYS = ("duration", *_LOG_KEYS, *_RANDOM_KEYS)
_COLUMNS = ("time", "date", "proxy", "video", "viewer", "action", "position")
_THETA = NUMBER.within("-10", "1")


def read_workload(
    node: Node, proxies: int, videos: tuple[Video, ...], reading: Reading
) -> RandomWorkload | LoggedWorkload:
    workload = Section(reading.expand(node, "log"), KEYS, reading)
    if "log" in workload:
        workload.refuse(_RANDOM_KEYS, "the requests come from `log`")
        return _logged(workload)
    workload.refuse(_LOG_KEYS, "there is no `log`")
    duration = workload.get("duration", SPAN, "10min")
    return RandomWorkload(
        duration,
        _demands(workload, proxies, videos),
        _daily(workload) if "daily" in workload else None,
        tuple(
            _flash_crowd(entry, duration, videos, reading)
            for entry in workload.items("flash_crowds")
        ),
        _shift(workload) if "shift" in workload else None,
        _interaction(workload) if "viewers" in workload else None,
    )


def _logged(workload: Section) -> LoggedWorkload:
    columns = {}
    if "columns" in workload:
        section = workload.section("columns", _COLUMNS)
        columns = {key: section[key].parse(short_text) for key in _COLUMNS if key in section}
    return LoggedWorkload(
        workload.reading.file(workload["log"]),
        columns,
        workload.optional("date_format", short_text),
        workload.optional("encoding", _encoding),
        workload.optional("duration", SPAN),
    )


def _encoding(text: str) -> str:
    try:
        "".encode(text.strip())
    except (LookupError, ValueError):
        raise BadValue(
            f"{quote(text)} is not an encoding: write one such as utf-8, cp1252 or shift_jis"
        ) from None
    return text.strip()


def _demands(workload: Section, proxies: int, videos: tuple[Video, ...]) -> tuple[Demand, ...]:
    if not workload.items("classes"):
        return (_demand([workload], videos),) * proxies
    keys = ("proxies", *_DEMAND_KEYS)
    classes = [Section(entry, keys, workload.reading) for entry in workload.items("classes")]
    overridden = [key for key in _DEMAND_KEYS if all(key in each for each in classes)]
    workload.refuse(overridden, "every class has its own")
    demands: list[Demand] = []
    for own, size in zip(classes, group_sizes(classes, proxies), strict=True):
        demands += [_demand([own, workload], videos)] * size
    return tuple(demands)


def _demand(layers: list[Section], videos: tuple[Video, ...]) -> Demand:
    """Each key comes from the first layer that has it; defaults belong to the last."""

    def source(*keys: str) -> Section:
        return next((layer for layer in layers if any(key in layer for key in keys)), layers[-1])

    law = source("zipf_theta", "popularity")
    if "popularity" in law:
        law.refuse(["zipf_theta"], "`popularity` already gives each video's share")
        shares = _listed_shares(law["popularity"], len(videos))
    else:
        shares = law.reading.once(_zipf, law.get("zipf_theta", _THETA, 0.271), len(videos))
    if "most_popular" in (ranking := source("most_popular")):
        places = _video_index(ranking["most_popular"], videos) - shares.index(max(shares))
        shares = shares[-places:] + shares[:-places]
    return Demand(source("rate").get("rate", RATE, "6/min"), shares)


def _zipf(theta: float, videos: int) -> tuple[float, ...]:
    return _shares([rank ** (theta - 1) for rank in range(1, videos + 1)])


def _listed_shares(node: Node, videos: int) -> tuple[float, ...]:
    items = node.items()
    parser = SHARE if any("%" in item.text for item in items) else NUMBER
    weights = [item.parse(parser) for item in items]
    if len(weights) != videos or not any(weights):
        raise node.error(f"give {videos} weights, one for each video and not all of them 0")
    return _shares(weights)


def _shares(weights: list[float]) -> tuple[float, ...]:
    total = fsum(weights)
    return tuple(weight / total for weight in weights)


def _video_index(node: Node, videos: tuple[Video, ...]) -> int:
    indices = {video.name: video.index for video in videos}
    if node.text not in indices and node.text.isdigit():
        return node.parse(whole(1, len(videos))) - 1
    return indices[node.parse(lambda text: find_name(text, indices, "video"))]


def _daily(workload: Section) -> DailyCycle:
    daily = workload.section("daily", ("period", "swing", "peak"))
    return DailyCycle(
        daily.get("period", SPAN, "24h"),
        daily.get("swing", SHARE, "50%"),
        daily.get("peak", TIME, "0s"),
    )


def _flash_crowd(
    node: Node, workload_duration: float, videos: tuple[Video, ...], reading: Reading
) -> FlashCrowd:
    crowd = Section(node, ("start", "duration", "factor", "video"), reading)
    start = crowd["start"].parse(TIME)
    if start >= workload_duration:
        raise crowd["start"].error(
            f"the workload ends at {workload_duration:g} s: start earlier, or lengthen it"
        )
    video = crowd.child("video", "all")
    return FlashCrowd(
        start,
        crowd["duration"].parse(SPAN),
        crowd.get("factor", NUMBER.within(high="1e6"), 10),
        None if canonical(video.text) == "all" else _video_index(video, videos),
    )


def _shift(workload: Section) -> PopularityShift:
    node = workload.reading.expand(workload["shift"], "every")
    shift = Section(node, ("every", "by"), workload.reading)
    return PopularityShift(shift["every"].parse(SPAN), shift.get("by", whole(0, MAX_VIDEOS), 1))


def _interaction(workload: Section) -> Interaction | None:
    viewers = workload.section("viewers", ("pause", "mean_pause", "seek", "leave"))
    rate = replace(RATE, high="1/s")
    pause, seek, leave = (viewers.get(key, rate, "0/h") for key in ("pause", "seek", "leave"))
    mean_pause = viewers.get("mean_pause", SPAN, "30s")
    return Interaction(pause, mean_pause, seek, leave) if pause or seek or leave else None
