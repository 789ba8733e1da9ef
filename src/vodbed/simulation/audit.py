"""Checks a trace against physics and the scheme's own promises, trusting none of its bookkeeping.

Each admitted viewer gets every position by its deadline, within the scheme's limits. A proxy sends
only what it holds or is receiving, and never sets aside more than its capacity.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple

from vodbed.domain.ranges import SLACK, without
from vodbed.domain.records import Hold, Join, ProxySetup, Route, Stream, Tuning, Viewer
from vodbed.domain.video import TS_PACKET_BYTES, Video
from vodbed.schemes.machinery.base import Scheme
from vodbed.schemes.machinery.parameters import Limits
from vodbed.simulation.supply import Arrival, Supply
from vodbed.simulation.trace import Trace


class Violation(NamedTuple):
    time: float
    proxy: int
    problem: str

    def __str__(self) -> str:
        return f"at {_seconds(self.time)} at proxy {self.proxy + 1}, {self.problem}"


def violations(
    trace: Trace, scheme: type[Scheme], videos: Sequence[Video], setups: Sequence[ProxySetup]
) -> Iterator[Violation]:
    for proxy, setup in enumerate(setups):
        tunings: defaultdict[Viewer, list[Tuning]] = defaultdict(list)
        for tuning in trace.at(proxy, Tuning):
            tunings[tuning.viewer].append(tuning)
        limits = {
            video: _loosest_limits(scheme, videos[video], setup)
            for video in {viewer.video for viewer in trace.at(proxy, Viewer)}
        }
        for viewer in trace.at(proxy, Viewer):
            if found := _check_viewer(viewer, tunings[viewer], limits[viewer.video]):
                yield Violation(found[0], proxy, f"{_name(viewer)} {found[1]}")
        yield from _check_sources(trace, proxy, videos, setup)
        yield from _check_capacity(trace.at(proxy, Hold), proxy, videos, setup.capacity)


def _loosest_limits(scheme: type[Scheme], video: Video, setup: ProxySetup) -> Limits:
    """A viewer may be served under the settings of any allocation."""
    allocations = [setup.settings, *(settings for _, settings in setup.revisions)]
    each = [scheme.limits(settings[video.index], video) for settings in allocations]
    return Limits(
        max(limits.streams for limits in each),
        max(limits.buffer for limits in each),
        max(limits.wait for limits in each),
    )


def _check_viewer(
    viewer: Viewer, tunings: list[Tuning], limits: Limits
) -> tuple[float, str] | None:
    if viewer.blocked or viewer.end <= viewer.start:
        return None
    if viewer.offset == inf:
        return viewer.time, "is neither served nor blocked"
    missing = [(viewer.start, viewer.end)]
    for tuning in tunings:
        stream = tuning.stream
        if tuning.kept and stream.video == viewer.video and stream.offset <= viewer.offset + SLACK:
            missing = without(missing, tuning.start, min(tuning.end, stream.end))
    if missing:
        start, end = missing[0]
        return viewer.offset + start, f"stalls: {_range(start, end)} comes late or never"
    wait = viewer.offset + viewer.start - viewer.time
    if wait > limits.wait + SLACK:
        return viewer.time, f"waits {_seconds(wait)}, and the limit is {_seconds(limits.wait)}"
    return _check_load(viewer, tunings, limits)


def _check_load(viewer: Viewer, tunings: list[Tuning], limits: Limits) -> tuple[float, str] | None:
    events: list[tuple[float, int, int, float]] = []  # time, streams, playing, seconds dropped
    for tuning in tunings:
        offset, start = tuning.stream.offset, max(tuning.start, viewer.start)
        end = min(tuning.end, tuning.stream.end, viewer.end + max(viewer.offset - offset, 0))
        if start < end:
            events += [(offset + start, 1, 0, 0.0), (offset + end - SLACK / 8, -1, 0, 0.0)]
            if tuning.kept:
                events += [(viewer.offset + start, 0, 1, 0.0), (viewer.offset + end, 0, -1, 0.0)]
            else:
                events.append((offset + tuning.end, 0, 0, end - start))
    streams = playing = 0
    buffer, last = 0.0, viewer.time
    for time, joined, started, dropped in sorted(events):
        buffer += (streams - playing) * (time - last)
        streams, playing, last = streams + joined, playing + started, time
        if buffer > limits.buffer + SLACK * len(tunings):
            return time, f"buffers {_seconds(buffer)}, and the limit is {_seconds(limits.buffer)}"
        if streams > limits.streams:
            return time, f"receives {streams} streams at once, and the limit is {limits.streams:g}"
        buffer -= dropped
    return None


def _check_sources(
    trace: Trace, proxy: int, videos: Sequence[Video], setup: ProxySetup
) -> Iterator[Violation]:
    arrivals: defaultdict[int, list[Arrival]] = defaultdict(list)
    holds: defaultdict[int, list[Hold]] = defaultdict(list)
    sent: defaultdict[int, list[Stream]] = defaultdict(list)
    for stream in (*trace.at(proxy, Stream), *trace.origin):
        if stream.route in (Route.UNICAST, Route.MULTICAST):
            sent[stream.video].append(stream)
        elif stream.route is not Route.GROUP:
            arrivals[stream.video].append(Arrival(stream.offset, stream.start, stream.end))
    for join in trace.at(proxy, Join):
        end = min(join.end, join.stream.end)
        arrivals[join.stream.video].append(Arrival(join.stream.offset, join.start, end))
    for hold in trace.at(proxy, Hold):
        holds[hold.video].append(hold)
    first_viewer = {tuning.stream: tuning.viewer for tuning in reversed(trace.at(proxy, Tuning))}
    for video, streams in sent.items():
        preloaded = setup.settings[video].get("prefix", 0.0)
        supply = Supply(arrivals[video], holds[video], preloaded, videos[video].duration)
        for stream in streams:
            if gap := supply.lacking(stream):
                viewer = first_viewer.get(stream)
                receiver = _name(viewer) if viewer else f"a multicast of video {video + 1}"
                yield Violation(
                    stream.offset + gap[0],
                    proxy,
                    f"{receiver} is sent {_range(*gap)}, which the proxy neither holds nor is "
                    "receiving: fetch it just in time, or hold it from its arrival",
                )


def _check_capacity(
    holds: list[Hold], proxy: int, videos: Sequence[Video], capacity: float
) -> Iterator[Violation]:
    events = []
    for hold in holds:
        video = videos[hold.video]
        size = video.bytes_between(hold.start, hold.end)
        if hold.offset is not None:
            size = min(size, hold.length * video.peak_bitrate / 8)
        if hold.since < hold.until:
            events += [(hold.since, size, hold.video), (hold.until, -size, hold.video)]
    events.sort()
    by_video: defaultdict[int, float] = defaultdict(float)
    charges = []
    for _, size, index in events:
        before, whole = by_video[index], videos[index].size
        by_video[index] += size
        charges.append(min(before + size, whole) - min(before, whole))
    # Positions are rounded to microseconds, and the proxy stores whole cells.
    allowed = capacity + TS_PACKET_BYTES + sum(video.peak_bitrate / 8 for video in videos) * 1e-6
    for (time, _, _), used in zip(events, accumulate(charges), strict=True):
        if used > allowed:
            yield Violation(time, proxy, f"the cache holds {used:.0f} bytes of {capacity:.0f}")
            return


def _name(viewer: Viewer) -> str:
    return (
        f"viewer {viewer.person + 1} (video {viewer.video + 1}, asked at {_seconds(viewer.time)})"
    )


def _seconds(value: float) -> str:
    return f"{round(value, 5):.12g} s"


def _range(start: float, end: float) -> str:
    return f"the video from {_seconds(start)} to {_seconds(end)}"
