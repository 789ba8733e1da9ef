"""Reads `workload`: a request log, or the laws that requests are drawn from."""

import re
from dataclasses import replace
from itertools import pairwise
from math import fsum
from pathlib import Path

from vodbed.domain.experiment import (
    DailyCycle,
    Demand,
    FlashCrowd,
    Interaction,
    LoggedWorkload,
    PopularityShift,
    RandomWorkload,
)
from vodbed.domain.video import Video
from vodbed.spec.keys import REQUIRED, Key, Keys, ListOf, MapOf, Reading, Section
from vodbed.spec.media import MAX_VIDEOS
from vodbed.spec.node import BadValue, Node, canonical, quote
from vodbed.spec.proxies import GROUP_SIZE, group_sizes
from vodbed.spec.units import NUMBER, RATE, SHARE, SPAN, TIME, OneOf, find_index, short_text, whole


def _encoding(text: str) -> str:
    try:
        "".encode(text.strip())
    except (LookupError, ValueError):
        raise BadValue(
            f"{quote(text)} is not an encoding: write one such as utf-8, cp1252 or shift_jis"
        ) from None
    return text.strip()


def _separator(text: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
    if not re.fullmatch(r'[^"\0\r\n\ud800-\udfff]{1,8}', separator):
        raise BadValue(f"{quote(text)} cannot separate cells: write tab, space, or one like '::'")
    return separator


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise BadValue(f"{quote(text)} is not a regular expression ({error}): correct it") from None
    return text


def _retention(points: list[tuple[float, float, Node]]) -> tuple[tuple[float, float], ...]:
    """All viewers start. Beyond the last point nobody leaves."""
    points = sorted(points, key=lambda point: point[0])
    if points and points[0][0] == 0 and points[0][1] != 1:
        raise points[0][2].error("every viewer is there at the start: write 100%")
    for (before, more, _), (place, share, node) in pairwise(points):
        if place == before:
            raise node.error("this share of the video is given twice: keep one")
        if share > more:
            raise node.error(f"viewers who have left do not return: write {100 * more:g}% or less")
    if all(share == 1 for _, share, _ in points):
        return ()
    curve = {0.0: 1.0} | {place: share for place, share, _ in points}
    return tuple((curve | {1.0: points[-1][1]}).items())


def _interaction(viewers: Section) -> Interaction | None:
    made = Interaction(**viewers.values())
    return None if made == Interaction(mean_pause=made.mean_pause) else made


_ROLES = ("time", "date", "proxy", "video", "viewer", "action", "position")
_HTTP_ROLES = ("status", "method", "query", "host", "agent")
_COLUMNS = Keys(
    *(
        Key(role, short_text, None, f"The heading, or number from 1, of the log's {role} column.")
        for role in (*_ROLES, *_HTTP_ROLES)
    ),
    build=Section.given,
)
_FORMAT = OneOf("table", "common", "combined", "w3c", "squid", "json", "time-id-size", "movielens")
_SEGMENT = OneOf("auto", "none", other=TIME.within("0.1s", "10min"))
_LOG = Keys(
    Key("log", Path, None, "A file of requests, in place of random ones."),
    Key("columns", _COLUMNS, None, "Which column of the log is which, if its headings do not say."),
    Key("date_format", short_text, None, "How the log's dates are written, if in doubt."),
    Key("encoding", _encoding, None, "The log's text encoding, if it is not detected."),
    Key("format", _FORMAT, None, "The log's layout, if it is not detected."),
    Key("separator", _separator, None, "What separates a table's cells, if it is not detected."),
    Key("spread", OneOf("client", "random"), None, "Spreads one site's log over the proxies."),
    Key("video_pattern", _pattern, None, "A regular expression that finds the video in a URL."),
    Key("segment", _SEGMENT, None, "How long an HLS or DASH segment of the log lasts."),
    Key("session_gap", TIME, None, "The longest silence between the requests of one viewing."),
)
_DEMAND = Keys(
    Key("rate", RATE, "6/min", "How often requests arrive at each proxy, over all videos."),
    Key("zipf_theta", NUMBER.within("-10", "1"), 0.271, "1 is even popularity; 0, Zipf's law."),
    Key("popularity", ListOf(str), None, "In place of `zipf_theta`: a weight for each video."),
    Key("most_popular", str, None, "The video that gets the largest share, by name or number."),
)
_DAILY = Keys(
    Key("period", SPAN, "24h", "The length of one cycle."),
    Key("swing", SHARE, "50%", "How far the rate rises above its mean, and falls below it."),
    Key("peak", TIME, "0s", "When in the cycle the rate is highest."),
    build=DailyCycle,
)
_FLASH_CROWD = Keys(
    Key("start", TIME, REQUIRED, "When the crowd arrives."),
    Key("duration", SPAN, REQUIRED, "How long it lasts."),
    Key("video", str, "all", "The video that it asks for, by name or number."),
    Key("factor", NUMBER.within(high="1e6"), 10, "How many times as often that is requested."),
)
_SHIFT = Keys(
    Key("every", SPAN, REQUIRED, "The time between shifts."),
    Key("by", whole(0, MAX_VIDEOS), 1, "How many places each share moves down the catalogue."),
    build=PopularityShift,
    short="every",
)
_HOW_OFTEN = replace(RATE, high="1/s")
_VIEWERS = Keys(
    Key("pause", _HOW_OFTEN, "0/h", "How often a playing viewer pauses.", field="pause_rate"),
    Key("seek", _HOW_OFTEN, "0/h", "How often a playing viewer seeks.", field="seek_rate"),
    Key("leave", _HOW_OFTEN, "0/h", "How often a playing viewer leaves.", field="leave_rate"),
    Key(
        "retention",
        MapOf(SHARE, SHARE, _retention),
        None,
        "For shares of the video, the share of viewers still watching: {10%: 50%, 100%: 20%}.",
    ),
    Key("mean_pause", SPAN, "30s", "The mean length of a pause."),
    build=_interaction,
)
_OPTIONS = Keys(  # each fills a field of RandomWorkload
    Key("daily", _DAILY, None, "Makes the rate rise and fall in a cycle."),
    Key("shift", _SHIFT, None, "Moves popularity from video to video as time passes."),
    Key("viewers", _VIEWERS, None, "Makes viewers pause, seek and leave.", field="interaction"),
)
_RANDOM = Keys(
    *_DEMAND,
    Key("classes", ListOf(Keys(GROUP_SIZE, *_DEMAND)), None, "Groups of proxies that differ."),
    Key("flash_crowds", ListOf(_FLASH_CROWD), None, "Short spells of many more requests."),
    *_OPTIONS,
)
_DURATION = Key("duration", SPAN, "10min", "How long requests arrive. A log's default is its span.")
WORKLOAD = Keys(_DURATION, *_LOG, *_RANDOM, short="log")


def read_logged(node: Node, reading: Reading) -> LoggedWorkload | None:
    """None if the requests are random."""
    workload = Section(node, WORKLOAD, reading)
    if "log" not in workload:
        return None
    workload.refuse(_RANDOM.by_name, "the requests come from `log`")
    if workload.get("format") not in (None, "table", "time-id-size", "movielens"):
        workload.refuse(["separator"], "this `format` has its own")
    return LoggedWorkload(**workload.values(_LOG), **workload.given([_DURATION]))


def read_workload(
    node: Node, proxies: int, videos: tuple[Video, ...], reading: Reading
) -> RandomWorkload | LoggedWorkload:
    workload = Section(node, WORKLOAD, reading)
    if "log" in workload and (logged := read_logged(node, reading)):
        return logged
    workload.refuse(_LOG.by_name, "there is no `log`")
    duration, demands = workload.get("duration"), _demands(workload, proxies, videos)
    crowds = [_flash_crowd(each, duration, videos) for each in workload.get("flash_crowds") or ()]
    options = workload.values(_OPTIONS)
    return RandomWorkload(duration, demands, flash_crowds=tuple(crowds), **options)


def _demands(workload: Section, proxies: int, videos: tuple[Video, ...]) -> tuple[Demand, ...]:
    classes = workload.get("classes")
    if not classes:
        return (_demand([workload], videos),) * proxies
    overridden = [key for key in _DEMAND.by_name if all(key in each for each in classes)]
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
        shares = law.reading.once(_zipf, law.get("zipf_theta"), len(videos))
    if "most_popular" in (ranking := source("most_popular")):
        places = _video_index(ranking["most_popular"], videos) - shares.index(max(shares))
        shares = shares[-places:] + shares[:-places]
    return Demand(source("rate").get("rate"), shares)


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
    return node.parse(lambda text: find_index(text, [video.name for video in videos], "video"))


def _flash_crowd(crowd: Section, workload_duration: float, videos: tuple[Video, ...]) -> FlashCrowd:
    fields = crowd.values()
    if fields["start"] >= workload_duration:
        raise crowd["start"].error(
            f"the workload ends at {workload_duration:g} s: start earlier, or lengthen it"
        )
    is_all = canonical(fields["video"]) == "all"
    fields["video"] = None if is_all else _video_index(crowd["video"], videos)
    return FlashCrowd(**fields)
