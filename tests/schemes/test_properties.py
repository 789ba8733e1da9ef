"""Every registered scheme passes the audit on random, awkward workloads."""

from collections import defaultdict
from dataclasses import replace
from math import ceil, inf
from random import Random

import pandas as pd
import pytest
from helpers.builders import choice, plan

from vodbed.domain.plan import SchemePlan
from vodbed.domain.records import Hold, Join, ProxySetup, Request, Route, Stream, Tuning
from vodbed.domain.video import SCENE_S, Video
from vodbed.schemes.machinery.parameters import PREFIX_SLOT
from vodbed.schemes.machinery.registry import builtin_schemes
from vodbed.simulation.audit import violations
from vodbed.simulation.engine import simulate_scheme
from vodbed.simulation.event_loop import simulate_trace

HORIZON = 300


def a_time(random, most):
    """Round numbers make ties; the others have more digits than the drivers keep."""
    step = random.choice([10, 5, 1, 0.1, None])
    time = random.uniform(0, most)
    return time if step is None else time // step * step


def a_video(random, index):
    duration = random.choice([100, 60, 97.3, 200 / 3, 150])
    bitrate = random.choice([200_000, 1_500_000])
    scenes = [bitrate * random.uniform(0.5, 1.5) for _ in range(ceil(duration / SCENE_S))]
    return Video(index, "video", duration, bitrate, tuple(scenes) if random.random() < 0.3 else ())


def a_value(random, parameter, video):
    words = [word for word in parameter.words if word != "auto"]
    if words and (parameter.kind == "word" or random.random() < 0.3):
        return random.choice(words)
    if parameter.kind == "word":
        return random.choice([0, video.duration])
    if parameter.kind == "count":
        return random.choice([0, 1, 3, 8, 32])
    if parameter.name in ("slot", "segment"):
        rare = [0, video.duration] if parameter is PREFIX_SLOT else [video.duration]
        return random.choice([10, 10, 8, 4, 3.3, 10 / 3, 25, random.choice(rare)])
    return random.choice([0, video.duration, *(a_time(random, video.duration) for _ in range(5))])


def an_allocation(random, scheme, videos):
    allocation = []
    for video in videos:
        settings = {each.name: a_value(random, each, video) for each in scheme.parameters}
        if PREFIX_SLOT in scheme.parameters:
            settings["prefix"] = settings["slot"]
        allocation.append(settings)
    return tuple(allocation)


def a_setup(random, scheme, videos):
    allocations = [an_allocation(random, scheme, videos)]
    if scheme.interactive:
        allocations = [allocations[0][:1] * len(videos)]
    elif "prefix" in allocations[0][0] and random.random() < 0.5:
        allocations += [an_allocation(random, scheme, videos) for _ in range(random.randint(1, 6))]
    prefixes = max(
        sum(
            video.bytes_before(each.get("prefix", 0))
            for video, each in zip(videos, one, strict=True)
        )
        for one in allocations
    )
    spare = random.choice([0, 0.1, 0.3, 0.5, 0.8, 1, inf]) * sum(video.size for video in videos)
    times = sorted(a_time(random, HORIZON) for _ in allocations[1:])
    revisions = tuple(zip(times, allocations[1:], strict=True))
    return ProxySetup(allocations[0], prefixes + spare, revisions)


def some_requests(random, viewers_stop, proxies, videos):
    rows = []
    for person in range(random.choice([3, 12, 40])):
        time, proxy, video = (
            a_time(random, HORIZON),
            random.randrange(proxies),
            random.choice(videos),
        )
        rows.append((time, proxy, video.index, person, "play", 0.0))
        for _ in range(random.randint(0, 4) if viewers_stop else 0):
            time += a_time(random, 50)
            action = random.choice(["pause", "resume", "seek", "seek", "leave"])
            position = a_time(random, video.duration) if action == "seek" else 0.0
            rows.append((time, proxy, video.index, person, action, position))
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame([Request(number, *row) for number, row in enumerate(rows)])


def a_plan(scheme, seed):
    random = Random(seed)
    videos = tuple(a_video(random, index) for index in range(random.randint(1, 3)))
    proxies = random.randint(1, 3) if scheme.origin_half else 1
    requests = some_requests(random, seed % 3, proxies, videos)
    setups = tuple(a_setup(random, scheme, videos) for _ in range(proxies))
    every = [settings for setup in setups for settings in setup.settings]
    if "channels" in every[0]:  # the origin has one set of them for all proxies
        channels = random.randint(1, 6)
        revised = [each for setup in setups for _, one in setup.revisions for each in one]
        for settings in every + revised:
            settings["channels"] = channels
    words = {key: word for each in every for key, word in each.items() if isinstance(word, str)}
    entry = choice(scheme.name, **{**every[0], **words})
    empty = plan([requests["time"].max()], entry, proxies=proxies, catalogue=videos)
    return replace(empty, requests=requests, schemes=(SchemePlan(entry, setups),))


@pytest.mark.parametrize("name", builtin_schemes())
def test_the_audit_finds_nothing(name):
    scheme = builtin_schemes()[name]
    for seed in range(600 if name == "cdc" else 90):
        planned = a_plan(scheme, seed)
        (scheme_plan,) = planned.schemes
        trace = simulate_trace(planned, scheme_plan)
        found = violations(trace, scheme, planned.experiment.videos, scheme_plan.proxies)
        assert not list(map(str, found)), f"seed {seed}"


@pytest.mark.parametrize("name", builtin_schemes())
def test_no_stream_runs_on_for_nobody(name):
    """Without a cache to fill, what comes from the origin ends with a stream on the LAN."""
    for seed in (seed for seed in range(18) if seed % 3):
        planned = a_plan(builtin_schemes()[name], seed)
        trace = simulate_trace(planned, planned.schemes[0])
        for proxy in range(len(trace.proxies)):
            wanted_until = defaultdict(float)
            for tuning in trace.at(proxy, Tuning):
                viewer, stream = tuning.viewer, tuning.stream
                until = min(stops_at(planned, viewer), stream.offset + tuning.end)
                wanted_until[stream] = max(wanted_until[stream], until)
            sent = [each for each in wanted_until if each.start < each.end]
            for stream in sent:
                assert stream.offset + stream.end <= wanted_until[stream] + 1e-5, f"seed {seed}"
            if any(hold.since > 0 for hold in trace.at(proxy, Hold)):
                continue
            ends = {(each.video, each.offset, each.end) for each in sent}
            fetches = [each for each in trace.at(proxy, Stream) if each.route is Route.FETCH]
            arrivals = [(each, each.start, each.end) for each in fetches]
            arrivals += [
                (j.stream, j.start, min(j.end, j.stream.end)) for j in trace.at(proxy, Join)
            ]
            for stream, start, end in arrivals:
                in_step = [e for v, o, e in ends if (v, o) == (stream.video, stream.offset)]
                assert end <= max([start, *in_step]) + 1e-5, f"seed {seed}"


def stops_at(planned, viewer):
    if not viewer.stopped:
        return inf
    rows = planned.requests.values.tolist()[viewer.id + 1 :]
    stops = (r for r in map(Request._make, rows) if r.viewer == viewer.person)
    return next(request.time for request in stops if request.action != "resume")


@pytest.mark.parametrize("name", builtin_schemes())
def test_the_measures_agree_with_each_other(name):
    for seed in range(5):
        planned = a_plan(builtin_schemes()[name], seed)
        (scheme_plan,) = planned.schemes
        outcome = simulate_scheme(planned, scheme_plan, simulate_trace(planned, scheme_plan))
        summary, tables = outcome.summary, outcome.tables
        rates, links = tables["rates"], tables["links"].set_index("link")["video_bytes"]
        for place in ("origin", "wan", "client"):
            binned = rates[f"{place}_bps"].sum() * rates["time_s"][1] / 8
            assert binned == pytest.approx(summary[f"{place}_bytes"], abs=100)
        assert links["origin-s1"] == pytest.approx(summary["origin_bytes"], abs=2)
        assert links.drop("origin-s1").sum() == pytest.approx(summary["wan_bytes"], abs=5)
        assert rates["origin_bps"].max() <= summary["origin_peak_bps"] + 1
        assert rates["cache_bytes"].max() <= summary["cache_peak_bytes"] + 1
        assert summary["cache_peak_bytes"] <= sum(each.capacity for each in scheme_plan.proxies) + 9
