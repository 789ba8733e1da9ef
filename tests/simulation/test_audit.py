"""The audit can fail: schemes that cheat, and sound traces with one thing taken away."""

from math import inf
from random import Random

import pytest
from helpers.builders import choice, plan, videos

from vodbed.domain.records import Hold, ProxySetup, Route, Stream
from vodbed.schemes import Limits
from vodbed.schemes.machinery.registry import load_scheme
from vodbed.simulation.audit import violations
from vodbed.simulation.event_loop import simulate_trace
from vodbed.simulation.supply import Arrival, Supply
from vodbed.simulation.trace import Trace


def traced(scheme, arrivals, **settings):
    planned = plan(arrivals, choice(scheme, **settings))
    return simulate_trace(planned, planned.schemes[0]), planned.schemes[0].proxies


def problems(trace, scheme, setups):
    return [str(each) for each in sorted(violations(trace, scheme, videos(), setups))]


@pytest.mark.parametrize(
    ("scheme", "arrivals", "settings"),
    [
        ("mpatch", [0, 4, 25], {"prefix": 10, "threshold": 30}),
        ("mmpatch-buffered", [(0, 0), (15, 1), (28, 1)], {"prefix": 10, "threshold": 30}),
        ("ring-cache", [5, 15, 45], {"slot": 10, "prefix": 10, "window": 40}),
        ("patch-cache", [5, 45, 75], {"slot": 10, "prefix": 10, "window": 80}),
    ],
)
def test_every_fetch_join_hold_and_tuning_is_missed(scheme, arrivals, settings):
    trace, setups = traced(scheme, arrivals, **settings)
    assert not problems(trace, load_scheme(scheme), setups)
    for proxy, records in enumerate(trace.proxies):
        for record in records:
            sent = isinstance(record, Stream) and record.route is not Route.FETCH
            if not sent and type(record).__name__ != "Viewer":
                rest = [[each for each in those if each is not record] for those in trace.proxies]
                assert problems(Trace(trace.origin, rest), load_scheme(scheme), setups), (
                    proxy,
                    record,
                )


@pytest.mark.parametrize("shift", [-0.001, 0.001])
def test_a_fetch_a_millisecond_early_or_late_is_caught(shift):
    trace, setups = traced("unicast", [3], prefix=10)
    trace.at(0, Stream)[-1].offset += shift
    (problem,) = problems(trace, load_scheme("unicast"), setups)
    assert problem.startswith("at 13 s at proxy 1, viewer 1 (video 1, asked at 3 s) is sent")


def test_a_late_patch_is_a_stall():
    trace, setups = traced("upatch", [0, 20], prefix=10, threshold=30)
    trace.at(0, Stream)[-1].offset = 20.5
    assert any(
        problem.startswith("at 40 s") and "viewer 2" in problem and "stalls" in problem
        for problem in problems(trace, load_scheme("upatch"), setups)
    )


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (Limits(streams=1), "receives 2 streams at once"),
        (Limits(buffer=19.99), "buffers 20 s"),
        (Limits(wait=4.99), "waits 5 s"),
    ],
)
def test_limits_are_enforced(limits, words):
    trace, setups = traced("obp", [6, 25], slot=10, window=40)
    strict = type("Strict", (load_scheme("obp"),), {"limits": staticmethod(lambda *_: limits)})
    (problem,) = problems(trace, strict, setups)
    assert "viewer 2" in problem
    assert words in problem


def test_capacity_is_enforced_whatever_the_holds_claim():
    trace, (setup,) = traced("ring-cache", [5, 15], slot=10, prefix=10, window=40)
    for hold in trace.at(0, Hold):
        hold.size = 0
    smaller = [ProxySetup(setup.settings, videos()[0].bytes_before(29))]
    assert problems(trace, load_scheme("ring-cache"), smaller) == [
        "at 20 s at proxy 1, the cache holds 750000 bytes of 725000"
    ]


def present(position, time, arrivals, holds, preloaded):
    """The rule itself, for one position."""
    times = [a.offset + position for a in arrivals if a.start < position < a.end]
    times += [0] * (position < preloaded)
    covers = [
        (h.since, h.until)
        if h.offset is None
        else (max(h.since, h.offset + position), min(h.until, h.offset + position + h.length))
        for h in holds
        if h.start < position < h.end
    ]
    for reached in (arrived for arrived in times if arrived <= time):
        for since, until in sorted(covers):
            reached = max(reached, until) if since <= reached <= until else reached
        if reached >= time:
            return True
    return False


def test_supply_agrees_with_the_rule_applied_position_by_position():
    random = Random(1)

    def span():
        return (0, 6) if random.random() < 0.6 else sorted(random.sample(range(7), 2))

    def hold():
        since = random.choice([0, random.randint(0, 8)])
        until = random.choice([inf, since + random.randint(0, 9)])
        sliding = (random.randint(0, 5), random.randint(1, 4)) if random.random() < 0.6 else ()
        return Hold(0, 0, *span(), since, until, 0, *sliding)

    verdicts = []
    for _ in range(1500):
        arrivals = [Arrival(random.randint(0, 5), *span()) for _ in range(random.randint(1, 3))]
        holds, preloaded = [hold() for _ in range(random.randint(1, 6))], random.choice([0, 2])
        supply = Supply(arrivals, holds, preloaded, 6)
        for _ in range(3):
            stream = Stream(0, 0, Route.UNICAST, 0, *span(), random.randint(0, 8))
            positions = [cell + 0.5 for cell in range(stream.start, stream.end)]
            verdicts.append(
                all(present(p, stream.offset + p, arrivals, holds, preloaded) for p in positions)
            )
            assert (supply.lacking(stream) is None) == verdicts[-1], (arrivals, holds, stream)
    assert 0.25 < sum(verdicts) / len(verdicts) < 0.75
