import pytest
from helpers.builders import videos

from vodbed.nodes.player import Arrival, play, play_at_once

(VIDEO,) = videos(duration=10.0, bitrate=188 * 8 * 100.0)  # 100 TS packets a second


def stalls(time_of, buffer=1.0, ts_packets=range(1000)):
    arrivals = [
        Arrival(ts_packet, ts_packet + 1, time_of(ts_packet / 100)) for ts_packet in ts_packets
    ]
    return [stall.length for stall in play(arrivals, VIDEO, 0.0, buffer)]


def test_video_that_is_early_or_just_in_time_never_stalls():
    assert stalls(lambda position: position - 0.3) == []
    assert stalls(lambda position: position) == []


def test_an_outage_is_one_stall_that_lasts_until_the_buffer_is_full():
    assert stalls(lambda p: p + 2 * (p >= 4)) == pytest.approx([2.99])


def test_a_link_at_half_the_rate_gives_a_few_long_stalls():
    # A second of video takes two to come, and then lasts for two while more of it comes.
    lengths = stalls(lambda position: 2 * position + 0.001)
    assert lengths == pytest.approx([2] * 5 + [0.1], abs=0.11)
    assert len(stalls(lambda position: 2 * position + 0.001, buffer=0)) == 1000


def test_near_the_end_the_player_waits_only_for_the_rest():
    assert stalls(lambda p: 12.0 if p >= 9.5 else 0.0, buffer=5) == pytest.approx([2.5])


def test_a_hole_is_skipped_and_not_waited_for():
    ts_packets = [*range(300), *range(600, 1000)]
    assert stalls(lambda position: position, ts_packets=ts_packets) == []
    assert stalls(lambda p: p + (p >= 2.5), ts_packets=ts_packets) == pytest.approx([1.49])


def test_the_first_copy_of_a_ts_packet_counts():
    arrivals = [Arrival(0, 1000, 50.0), Arrival(0, 500, -1.0), Arrival(400, 1000, 4.5)]
    assert play(arrivals, VIDEO, 0.0, 1.0) == []


def test_a_live_player_starts_on_a_full_buffer_which_then_covers_that_much_lateness():
    def arrivals(gap):
        return [Arrival(n, n + 1, 7.5 + n / 100 + gap * (n >= 300)) for n in range(1000)]

    assert play_at_once(arrivals(1.005), VIDEO, 7.0, 1.0) == (pytest.approx(1.49), [])
    _, (stall,) = play_at_once(arrivals(1.2), VIDEO, 7.0, 1.0)
    assert stall == pytest.approx((11.49, 0.19, 1.2))
    assert play_at_once([], VIDEO, 7.0, 1.0) == (None, [])
