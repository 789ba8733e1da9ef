"""The segments that viewers will ask nginx for."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence

from vodbed.domain.errors import InputError
from vodbed.domain.experiment import Experiment
from vodbed.domain.hls import SegmentedVideo
from vodbed.domain.plan import Plan, SchemePlan
from vodbed.domain.records import Viewer
from vodbed.emulation.expected_traffic import ExpectedTraffic

_MOST_SEGMENTS = 200_000
_MEMORY_SHARE = 0.4  # the sandbox's folder can take half

Segments = Counter[tuple[int, int]]  # how often, by video and segment


def segmented(experiment: Experiment, scheme: SchemePlan) -> list[SegmentedVideo]:
    length = float(scheme.choice.parameters["segment"])
    return [SegmentedVideo(video, length) for video in experiment.videos]


def segments_asked(videos: Sequence[SegmentedVideo], expected: ExpectedTraffic) -> list[Segments]:
    """By proxy."""
    return [
        Counter((v.video, index) for v in viewers for _, index in videos[v.video].asked_by(v))
        for viewers in viewers_by_proxy(expected)
    ]


def check_memory(plan: Plan, scheme: SchemePlan, expected: ExpectedTraffic) -> None:
    """The segments are files in memory, and a cache may hold all it was asked for until trimmed."""
    videos, place = segmented(plan.experiment, scheme), scheme.choice.place
    if (count := sum(map(len, videos))) > _MOST_SEGMENTS:
        raise InputError(
            f"{place}: nginx serves at most {_MOST_SEGMENTS:,} segments, and these videos have "
            f"{count:,}: lengthen `segment`, or use fewer videos"
        )
    needed = sum(video.size for video in plan.experiment.videos)
    needed += sum(videos[v].size(i) for asked in segments_asked(videos, expected) for v, i in asked)
    most = _MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > most:
        raise InputError(
            f"{place}: nginx may need {needed / 1e9:.1f} GB of memory for the videos and the "
            f"caches, and can have {most / 1e9:.1f} GB here: lower the bitrate, or use fewer "
            "videos or proxies"
        )


def viewers_by_proxy(expected: ExpectedTraffic) -> list[tuple[Viewer, ...]]:
    """A segment cache makes nobody wait, so these follow from the requests alone."""
    return [
        tuple(record for record in records if isinstance(record, Viewer))
        for records in expected.trace.proxies
    ]
