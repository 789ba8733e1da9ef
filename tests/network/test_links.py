"""Real frames across real interfaces. Where the kernel has netem, it is measured as well."""

import json
from dataclasses import asdict
from statistics import median, quantiles

import pytest
from helpers import link_scenarios as scenarios
from helpers.sandboxed import sandboxed
from scipy.stats import binom

from vodbed.domain.topology import Burst, Channel

pytestmark = pytest.mark.emulation
EMULATORS = [scenarios.across_relay, *([scenarios.across_netem] if scenarios.has_netem() else [])]
either = pytest.mark.parametrize("across", EMULATORS)


def delays(received):
    return [arrived - sent for _, sent, arrived in received]


def numbers(received):
    return [number for number, _, _ in received]


def bits_per_second(received):
    return (len(received) - 1) * scenarios.FRAME_BYTES * 8 / (received[-1][2] - received[0][2])


@either
def test_200_ms_at_100_megabits_drops_nothing(across):
    received, report = sandboxed(across, Channel(delay=0.2, bandwidth=100e6), 9800, 9800)
    assert numbers(received) == list(range(9800))
    assert report["lost"] == report["queue_dropped"] == report.get("overflow", 0) == 0
    assert median(delays(received)) == pytest.approx(0.2, rel=0.05)


@either
def test_jitter_is_uniform_about_the_delay(across):
    received, _ = sandboxed(across, Channel(delay=0.02, jitter=0.004), 2000, 4000)
    assert quantiles(delays(received)) == pytest.approx([0.018, 0.020, 0.022], abs=0.001)


@either
def test_bandwidth_holds_and_the_queue_drops_the_rest(across):
    received, report = sandboxed(across, Channel(bandwidth=10e6, queue=100), 3000, 2000)
    assert bits_per_second(received) == pytest.approx(10e6, rel=0.05)
    assert median(delays(received)) == pytest.approx(0.1, rel=0.05)
    assert (report["lost"], report["queue_dropped"]) == (0, 3000 - len(received))


@either
def test_a_tenth_of_a_percent_is_lost(across):
    received, report = sandboxed(across, Channel(loss=0.001), 30_000, 20_000)
    low, high = binom.interval(1 - 1e-6, 30_000, 0.001)
    assert 0 < low <= 30_000 - len(received) == report["lost"] <= high


def test_each_direction_has_its_own_delay():
    down, up = sandboxed(scenarios.each_way, Channel(delay=0.02), Channel(delay=0.001))
    assert median(delays(down)) == pytest.approx(0.02, abs=0.001)
    assert median(delays(up)) == pytest.approx(0.001, abs=0.001)


def test_a_trace_sets_the_rate_and_is_read_back():
    channel = Channel(trace=(1, 1, 4), queue=50)
    received, report = sandboxed(scenarios.across_relay, channel, 2000, 2000)
    assert bits_per_second(received) == pytest.approx(channel.capacity, rel=0.05)
    assert report["settings"] == json.loads(json.dumps(asdict(channel)))


def test_a_reset_repeats_the_same_losses():
    channel = Channel(burst=Burst(0.05, 0.3))
    first, second, report = sandboxed(scenarios.twice_with_reset, channel)
    assert numbers(first) == numbers(second)
    assert 0 < report["lost"] == 500 - report["passed"] == 500 - len(second)


def test_a_cut_link_loses_what_is_on_it_until_it_returns():
    in_flight, while_cut, after, report = sandboxed(scenarios.cut_and_restored)
    assert (in_flight, while_cut, numbers(after)) == ([], [], list(range(40)))
    assert (report["passed"], report["lost"], report["overflow"]) == (40, 30, 0)
    assert report["settings"]["delay"] == 0.01


def test_interfaces_can_go_down_and_up():
    while_down, after, report = sandboxed(scenarios.interface_bounced)
    assert (while_down, numbers(after)) == ([], list(range(20)))
    assert (report["passed"], report["lost"], report["overflow"]) == (20, 10, 0)


def test_a_relay_that_was_held_up_says_so():
    report = sandboxed(scenarios.frozen, 6000)
    assert 0 < report["overflow"] == 6000 - report["passed"]
    assert report["worst_late_s"] >= 0.2


def test_unusual_frames_pass_whole_or_are_counted():
    tagged = scenarios.HEADER[:12] + bytes.fromhex("8100 0005 88b5") + bytes(50)
    frames = [scenarios.HEADER, scenarios.HEADER.ljust(1514), tagged]
    report, status, received_bytes = sandboxed(scenarios.unusual_frames, frames)
    assert (report["passed"], report["overflow"], status) == (3, 1, 0)
    assert received_bytes == sum(map(len, frames))
