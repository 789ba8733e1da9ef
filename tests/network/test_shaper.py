import random
from itertools import groupby

import pytest

from vodbed.domain.topology import Burst, Channel
from vodbed.network.links.shaper import Shaper


def departures(channel, arrivals, size=1514, seed="1"):
    shaper = Shaper(channel, seed, now=0)
    return [shaper.departure(arrival, size) for arrival in arrivals]


def test_a_queue_holds_its_length_beside_the_frame_being_sent():
    channel = Channel(delay=10, bandwidth=8000, queue=2)
    times = departures(channel, [0, 0, 0, 0, 1, 1, 50], size=1000)
    assert times == [11, 12, 13, None, 14, None, 61]


def test_a_trace_repeats_and_its_unused_chances_are_wasted():
    times = departures(Channel(trace=(2, 2, 5)), [0, 0, 0, 0, 0.011, 0.011])
    assert times == pytest.approx([0.002, 0.002, 0.005, 0.007, 0.012, 0.012])


def millisecond_by_millisecond(trace, arrivals, sizes):
    times, left = [], sizes[0]
    for now in (lap * trace[-1] + time for lap in range(10_000) for time in trace):
        room = 1500
        while room and arrivals[len(times)] <= now:
            moved = min(room, left)
            room, left = room - moved, left - moved
            if not left:
                times.append(now)
                if len(times) == len(sizes):
                    return times
                left = sizes[len(times)]
    raise AssertionError("the trace is too slow")


@pytest.mark.parametrize("seed", range(20))
def test_packets_share_and_span_a_traces_chances(seed):
    rng = random.Random(seed)
    trace = (*sorted(rng.choices(range(10), k=4)), 10)
    arrivals = sorted(rng.randrange(300) + 0.5 for _ in range(200))
    sizes = [rng.choice([40, 700, 1356, 1500]) for _ in arrivals]
    shaper = Shaper(Channel(trace=trace), "1", now=0)
    times = [shaper.departure(ms / 1000, n + 14) for ms, n in zip(arrivals, sizes, strict=True)]
    assert [round(t * 1000) for t in times] == millisecond_by_millisecond(trace, arrivals, sizes)


def test_bursts_have_the_models_rate_and_length():
    burst = Burst(to_bad=0.01, to_good=0.25)
    lost = [time is None for time in departures(Channel(burst=burst), range(200_000))]
    runs = [len(list(run)) for is_lost, run in groupby(lost) if is_lost]
    assert sum(lost) / len(lost) == pytest.approx(burst.mean_loss, rel=0.1)
    assert sum(runs) / len(runs) == pytest.approx(4, rel=0.1)


def test_both_states_can_lose_a_share():
    burst = Burst(to_bad=0.1, to_good=0.3, loss_bad=0.5, loss_good=0.05)
    lost = departures(Channel(burst=burst), range(100_000)).count(None)
    assert lost / 100_000 == pytest.approx(0.1625, rel=0.05)


def test_the_seed_alone_picks_the_lost_frames():
    def lost(channel, seed):
        return [time is None for time in departures(channel, range(200), seed=seed)]

    lossy = Channel(loss=0.2)
    assert lost(lossy, "a") == lost(Channel(1, 0.5, loss=0.2), "a") != lost(lossy, "b")


def test_a_new_rate_applies_to_the_frames_that_wait():
    shaper = Shaper(Channel(bandwidth=8000), "1", now=0)
    assert [shaper.departure(0, 1000) for _ in range(5)] == [1, 2, 3, 4, 5]
    assert shaper.change(Channel(bandwidth=8000, delay=1), 0.5) == 0
    assert shaper.change(Channel(bandwidth=16000), 1.5) == 3  # the second is being sent
    assert [shaper.queue(1.5, 1000) for _ in range(3)] == [2.5, 3, 3.5]
    assert shaper.change(Channel(), 2.2) == 2
    assert [shaper.queue(2.2, 1000), shaper.departure(2.3, 1000)] == [2.5, 2.5]
